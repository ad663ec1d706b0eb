#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "tmfuzz/stm/detail/log.hpp"

namespace tmfuzz::stm::detail {

/// A redo log: the newest value of each word written, in the order of the first writes. Addresses decide how
/// fast a word is found and nothing else, so they never show in a TM's behaviour.
template <class Word>
class WriteBuffer {
 public:
  struct Entry {
    Word* address;
    std::uint64_t value;
  };

  bool empty() const { return filter_ == 0; }
  std::size_t size() const { return entries_.size(); }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }

  /// Null if the word was not written.
  [[gnu::always_inline]] Entry* find(const Word* address) {
    if ((filter_ & filter_bit(address)) == 0) [[likely]] {
      return nullptr;
    }
    return search(address);
  }

  [[gnu::always_inline]] void put(Word* address, std::uint64_t value) {
    if (Entry* entry = find(address)) {
      entry->value = value;
      return;
    }
    entries_.push({address, value});
    filter_ |= filter_bit(address);
  }

  /// After this `find` cannot throw, until the next `put`.
  void prepare_searches() {
    if (size() > longest_scan) update_index();
  }

  void clear() {
    entries_.clear();
    filter_ = 0;
    indexed_ = 0;
  }

 private:
  static constexpr std::size_t longest_scan = 16;

  static std::uint64_t filter_bit(const Word* address) {
    return std::uint64_t{1} << (reinterpret_cast<std::uintptr_t>(address) / sizeof(Word) % 64);
  }

  [[gnu::noinline]] Entry* search(const Word* address) {
    if (size() <= longest_scan) {
      for (Entry& entry : entries_) {
        if (entry.address == address) return &entry;
      }
      return nullptr;
    }
    update_index();
    const std::uint32_t place = cell_of(address);
    return place == 0 ? nullptr : &entries_[place - 1];
  }

  /// The index is built only when a search needs it, so short transactions never pay for it.
  void update_index() {
    if (indexed_ == 0 || 2 * size() > cells_.size()) {
      cells_.assign(std::bit_ceil(4 * size()), 0);
      shift_ = 64 - std::countr_zero(cells_.size());
      indexed_ = 0;
    }
    for (; indexed_ < size(); ++indexed_) cell_of(entries_[indexed_].address) = indexed_ + 1;
  }

  std::uint32_t& cell_of(const Word* address) {
    std::size_t index = (reinterpret_cast<std::uintptr_t>(address) * 0x9e3779b97f4a7c15) >> shift_;
    while (cells_[index] != 0 && entries_[cells_[index] - 1].address != address) {
      index = (index + 1) & (cells_.size() - 1);
    }
    return cells_[index];
  }

  /// A Bloom filter with one hash, which answers most searches.
  std::uint64_t filter_ = 0;
  Log<Entry> entries_;
  /// An open hash table of the first `indexed_` entries' places, counted from 1.
  std::vector<std::uint32_t> cells_;
  std::uint32_t indexed_ = 0;
  int shift_ = 0;
};

}  // namespace tmfuzz::stm::detail
