#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace tmfuzz::stm::detail {

/// A hash set of addresses that empties in constant time. It cannot be iterated, so the real addresses that
/// it hashes never show in a TM's behaviour.
class AddressSet {
 public:
  bool contains(const void* address) const { return size_ != 0 && cells_[find(address)].era == era_; }

  /// False if it was there already.
  bool insert(const void* address) {
    if (2 * size_ >= cells_.size()) [[unlikely]] {
      grow();
    }
    Cell& cell = cells_[find(address)];
    if (cell.era == era_) return false;
    cell = {address, era_};
    ++size_;
    return true;
  }

  void clear() {
    ++era_;
    size_ = 0;
  }

 private:
  /// In use only while `era` is the set's.
  struct Cell {
    const void* address = nullptr;
    std::uint64_t era = 0;
  };

  std::size_t find(const void* address) const {
    std::size_t index = (reinterpret_cast<std::uintptr_t>(address) * 0x9e3779b97f4a7c15) >> shift_;
    while (cells_[index].era == era_ && cells_[index].address != address) {
      index = (index + 1) & (cells_.size() - 1);
    }
    return index;
  }

  void grow() {
    const auto old = std::exchange(cells_, std::vector<Cell>(std::max<std::size_t>(256, 2 * cells_.size())));
    shift_ = 64 - std::countr_zero(cells_.size());
    for (const Cell& cell : old) {
      if (cell.era == era_) cells_[find(cell.address)] = cell;
    }
  }

  std::vector<Cell> cells_;
  std::size_t size_ = 0;
  std::uint64_t era_ = 1;
  int shift_ = 0;
};

}  // namespace tmfuzz::stm::detail
