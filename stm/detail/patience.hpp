#pragma once

#include <chrono>
#include <thread>

#include "tmfuzz/stm/detail/production.hpp"

namespace tmfuzz::stm::detail {

/// Waits for application code, which can take any time: spins, then yields, then naps.
class Patience {
 public:
  bool exhausted() const { return round_ == spins + yields; }

  void wait() {
    if (exhausted()) {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
      return;
    }
    round_++ < spins ? Production::relax() : std::this_thread::yield();
  }

 private:
  static constexpr unsigned spins = 256;
  static constexpr unsigned yields = 256;

  unsigned round_ = 0;
};

}  // namespace tmfuzz::stm::detail
