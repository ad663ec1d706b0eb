#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <vector>

namespace tmfuzz::stm::detail {

/// The number of a word. The harness aligns its memory so that the low 20 bits are the same in every run;
/// a TM's behaviour must not depend on the higher ones.
template <class Word>
std::uintptr_t word_number(const Word* word) {
  return reinterpret_cast<std::uintptr_t>(word) / sizeof(Word);
}

/// Maps each word to one of 2^bits locks. Words 2^bits apart share a lock.
template <class Lock>
class LockTable {
 public:
  explicit LockTable(unsigned bits) : locks_(size_for(bits)), mask_(locks_.size() - 1) {}

  template <class Word>
  Lock& of(const Word* word) {
    return at(word_number(word));
  }

  Lock& at(std::uintptr_t number) { return locks_[number & mask_]; }

  std::span<Lock> all() { return locks_; }

 private:
  static std::size_t size_for(unsigned bits) {
    if (bits > 30) throw std::invalid_argument("lock_bits must be at most 30");
    return std::size_t{1} << bits;
  }

  std::vector<Lock> locks_;
  std::size_t mask_;
};

}  // namespace tmfuzz::stm::detail
