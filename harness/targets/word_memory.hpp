#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "tmfuzz/harness/programs/program.hpp"

namespace tmfuzz::detail {

/// The words of a program, placed so that the low 20 bits of word i's number are i. A TM that hashes
/// addresses thus behaves the same in every process.
class WordMemory {
 public:
  WordMemory() {
    void* start = storage_.get();
    std::size_t space = bytes;
    words_ = static_cast<std::uint64_t*>(std::align(alignment, bytes - alignment, start, space));
  }

  std::uint64_t* at(WordIndex word) const { return words_ + word; }
  void clear(WordIndex words) { std::fill_n(words_, words, 0); }
  void copy_to(std::span<Value> values) const { std::copy_n(words_, values.size(), values.begin()); }

 private:
  static constexpr std::size_t alignment = sizeof(std::uint64_t) << 20;
  static constexpr std::size_t bytes = alignment + sizeof(std::uint64_t) * max_words;

  /// Left uninitialized, so that the slack costs no real memory.
  // NOLINTNEXTLINE(modernize-avoid-c-arrays)
  std::unique_ptr<std::byte[]> storage_ = std::make_unique_for_overwrite<std::byte[]>(bytes);
  std::uint64_t* words_;
};

}  // namespace tmfuzz::detail
