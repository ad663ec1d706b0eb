#pragma once

#include <array>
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
  constexpr void insert_if(ThreadId thread, bool condition) {
    bits_ |= static_cast<std::uint64_t>(condition) << thread;
  }
  constexpr void erase(ThreadId thread) { bits_ &= ~of(thread).bits_; }

  constexpr ThreadSet operator|(ThreadSet other) const { return ThreadSet(bits_ | other.bits_); }
  constexpr ThreadSet operator&(ThreadSet other) const { return ThreadSet(bits_ & other.bits_); }
  constexpr ThreadSet operator-(ThreadSet other) const { return ThreadSet(bits_ & ~other.bits_); }
  bool operator==(const ThreadSet&) const = default;

  /// A uniformly random member. The set is not empty.
  constexpr ThreadId pick(Random& random) const {
    // Without a loop, whose random length would cost a mispredicted branch at every switch.
    constexpr std::uint64_t ones = 0x0101010101010101;
    std::uint64_t counts = bits_ - ((bits_ >> 1) & (0x55 * ones));
    counts = (counts & (0x33 * ones)) + ((counts >> 2) & (0x33 * ones));
    // Byte i of `totals` counts the members in bytes 0 to i.
    const std::uint64_t totals = ((counts + (counts >> 4)) & (0x0f * ones)) * ones;
    const std::uint64_t rank = random.below(totals >> 56);
    const std::uint64_t bytes_passed = ((((rank | 0x80) * ones) - totals) >> 7) & ones;
    const std::uint64_t shift = ((bytes_passed * ones) >> 56) * 8;
    const std::uint64_t rank_in_byte = rank - (((totals << 8) >> shift) & 0xff);
    return static_cast<ThreadId>(shift +
                                 ((bit_positions[(bits_ >> shift) & 0xff] >> (4 * rank_in_byte)) & 7));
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
  /// For each byte, the positions of its set bits, four bits each.
  static constexpr std::array<std::uint32_t, 256> bit_positions = [] {
    std::array<std::uint32_t, 256> table{};
    for (unsigned byte = 1; byte < 256; ++byte) {
      table[byte] = (table[byte & (byte - 1)] << 4) | static_cast<unsigned>(std::countr_zero(byte));
    }
    return table;
  }();

  explicit constexpr ThreadSet(std::uint64_t bits) : bits_(bits) {}

  std::uint64_t bits_ = 0;
};

}  // namespace tmfuzz::detail
