#pragma once

#include <cstdint>

#include "tmfuzz/delay_injection/random.hpp"

namespace tmfuzz::detail {

/// Notices that a thread goes round the same accesses to the same addresses, by Brent's cycle detection.
/// A loop over a read set is no spin, as its addresses change. Only the equality of addresses matters, so
/// the answers are the same wherever the TM was loaded. A wrong yes costs the thread its turn, no more.
class SpinDetector {
 public:
  /// True once in each round of a spin, from the third or so.
  bool spins(const void* code, const volatile void* address) {
    const std::uint64_t access =
        scramble(reinterpret_cast<std::uintptr_t>(code)) + reinterpret_cast<std::uintptr_t>(address);
    lap_ = scramble(lap_ + access);
    if (access == anchor_) {
      const bool repeats = lap_ == last_lap_;
      last_lap_ = lap_;
      lap_ = 0;
      if (repeats) {
        age_ = 0;
        return true;
      }
    }
    if (++age_ >= lifetime_) {
      anchor_ = access;
      lap_ = last_lap_ = age_ = 0;
      lifetime_ *= 2;
    }
    return false;
  }

 private:
  /// The access that laps are counted from, until it has not shown a spin for `lifetime_` accesses.
  std::uint64_t anchor_ = 0;
  std::uint64_t age_ = 0;
  std::uint64_t lifetime_ = 2;
  /// Hashes of the accesses since the anchor, and of those between its last two visits.
  std::uint64_t lap_ = 0;
  std::uint64_t last_lap_ = 0;
};

}  // namespace tmfuzz::detail
