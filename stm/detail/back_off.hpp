#pragma once

#include <algorithm>
#include <cstdint>

namespace tmfuzz::stm::detail {

/// The window of randomized exponential back-off after `aborts` aborts in a row, in shared accesses.
constexpr std::uint32_t back_off_window(std::uint32_t aborts) {
  constexpr std::uint32_t first_window = 8;
  constexpr std::uint32_t most_doublings = 12;
  return first_window << std::min(aborts, most_doublings);
}

}  // namespace tmfuzz::stm::detail
