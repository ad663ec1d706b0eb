#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace tmfuzz::oracles {

/// Knuth's MMIX generator: the same numbers under every standard library.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : state_(seed * 0x9e3779b97f4a7c15U) {}

  std::uint32_t below(std::size_t bound) {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return static_cast<std::uint32_t>(((state_ >> 32U) * bound) >> 32U);
  }
  bool one_in(std::uint32_t odds) { return below(odds) == 0; }

  template <class T>
  void shuffle(std::vector<T>& items) {
    for (std::size_t left = items.size(); left > 1; --left) std::swap(items[left - 1], items[below(left)]);
  }

 private:
  std::uint64_t state_;
};

}  // namespace tmfuzz::oracles
