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

/// How many more waits double the time after the window has stopped growing. A TM in which transactions abort
/// their rivals needs them, or two that are longer than the widest window would abort each other for ever.
constexpr std::uint32_t extra_waits(std::uint32_t aborts) {
  constexpr std::uint32_t aborts_without = 12;
  constexpr std::uint32_t most_doublings = 12;
  return aborts <= aborts_without ? 0 : 1U << std::min(aborts - aborts_without, most_doublings);
}

}  // namespace tmfuzz::stm::detail
