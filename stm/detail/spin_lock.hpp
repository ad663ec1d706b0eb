#pragma once

#include <atomic>

#include "tmfuzz/stm/detail/hooks.hpp"

namespace tmfuzz::stm::detail {

template <class P>
class SpinLock {
 public:
  void init() { held_.init(false); }

  void acquire(auto site, auto wait_site) {
    for (unsigned round = 0;; ++round) {
      bool expected = false;
      // Pairs with `release`.
      if (held_.compare_exchange(site, expected, true, std::memory_order::acquire)) return;
      P::spin(wait_site, round);
    }
  }

  /// Pairs with `acquire`.
  void release(auto site) { held_.store(site, false, std::memory_order::release); }

 private:
  P::template Atomic<bool> held_;
};

}  // namespace tmfuzz::stm::detail
