#pragma once

#include <bit>
#include <cstdint>

#include "tmfuzz/delay_injection/random.hpp"

namespace tmfuzz::detail {

using ThreadId = std::uint32_t;

/// Forks the top-level threads and reads the final memory. It only ever runs alone, so no strategy sees it.
inline constexpr ThreadId root_thread = 0;
/// With the root.
inline constexpr ThreadId max_threads = 64;

class ThreadSet {
 public:
  constexpr ThreadSet() = default;
  static constexpr ThreadSet of(ThreadId thread) { return ThreadSet(std::uint64_t{1} << thread); }

  constexpr bool empty() const { return bits_ == 0; }
  constexpr unsigned size() const { return static_cast<unsigned>(std::popcount(bits_)); }
  constexpr bool contains(ThreadId thread) const { return ((bits_ >> thread) & 1) != 0; }
  constexpr ThreadId first() const { return static_cast<ThreadId>(std::countr_zero(bits_)); }
  constexpr std::uint64_t bits() const { return bits_; }
  constexpr void insert(ThreadId thread) { bits_ |= of(thread).bits_; }
  constexpr void erase(ThreadId thread) { bits_ &= ~of(thread).bits_; }

  constexpr ThreadSet operator|(ThreadSet other) const { return ThreadSet(bits_ | other.bits_); }
  constexpr ThreadSet operator&(ThreadSet other) const { return ThreadSet(bits_ & other.bits_); }
  constexpr ThreadSet operator-(ThreadSet other) const { return ThreadSet(bits_ & ~other.bits_); }
  bool operator==(const ThreadSet&) const = default;

  /// A uniformly random member. The set is not empty.
  constexpr ThreadId pick(Random& random) const {
    ThreadSet rest = *this;
    for (unsigned skip = random.below(size()); skip > 0; --skip) ++rest;
    return rest.first();
  }

  // A set is its own iterator, in rising order.
  constexpr ThreadSet begin() const { return *this; }
  static constexpr ThreadSet end() { return {}; }
  constexpr ThreadId operator*() const { return first(); }
  constexpr ThreadSet& operator++() {
    bits_ &= bits_ - 1;
    return *this;
  }

 private:
  explicit constexpr ThreadSet(std::uint64_t bits) : bits_(bits) {}

  std::uint64_t bits_ = 0;
};

}  // namespace tmfuzz::detail
