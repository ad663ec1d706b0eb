#pragma once

#include <cstdint>
#include <initializer_list>
#include <iterator>

namespace tmfuzz::detail {

/// The finalizer of SplitMix64: a bijection that spreads each bit over all others.
constexpr std::uint64_t scramble(std::uint64_t value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

/// A hash of an ordered pair, such as the seed of run `second` in campaign `first`.
constexpr std::uint64_t combine(std::uint64_t first, std::uint64_t second) {
  return scramble(scramble(first + 0x9e3779b97f4a7c15) + second);
}

/// SplitMix64 (Steele, Lea and Flood, OOPSLA 2014), with distributions of its own because those of the
/// standard library differ between implementations.
///
/// Never draw twice in the arguments of one call or operator: compilers evaluate them in different orders.
class Random {
 public:
  explicit constexpr Random(std::uint64_t seed = 0) : state_(seed) {}

  constexpr std::uint64_t next() { return scramble(state_ += 0x9e3779b97f4a7c15); }

  /// Uniform in [0, bound), to within bound / 2^32. `bound` is at most 2^32.
  constexpr std::uint32_t below(std::uint64_t bound) {
    return static_cast<std::uint32_t>(((next() >> 32) * bound) >> 32);
  }

  /// Uniform in [low, high].
  constexpr std::uint32_t between(std::uint32_t low, std::uint32_t high) {
    return low + below(std::uint64_t{high} - low + 1);
  }

  constexpr bool one_in(std::uint32_t odds) { return below(odds) == 0; }

  /// In [1, 2^bits), with each order of magnitude equally likely.
  constexpr std::uint32_t log_uniform(unsigned bits) {
    const std::uint32_t low = std::uint32_t{1} << below(bits);
    return low + below(low);
  }

  template <class Items>
  constexpr decltype(auto) pick(Items& items) {
    return items[below(std::size(items))];
  }

  template <class T>
  constexpr T pick(std::initializer_list<T> items) {
    return items.begin()[below(items.size())];
  }

 private:
  std::uint64_t state_;
};

}  // namespace tmfuzz::detail
