#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::oracles::detail {

/// A map from words that is cleared in constant time.
template <class T>
class WordMap {
 public:
  void clear(std::size_t words) {
    if (slots_.size() < words) slots_.resize(words);
    ++generation_;
  }
  const T* find(WordIndex word) const {
    return slots_[word].generation == generation_ ? &slots_[word].value : nullptr;
  }
  void set(WordIndex word, T value) { slots_[word] = {generation_, value}; }

 private:
  struct Slot {
    std::uint64_t generation = 0;
    T value{};
  };

  std::vector<Slot> slots_;
  std::uint64_t generation_ = 0;
};

}  // namespace tmfuzz::oracles::detail
