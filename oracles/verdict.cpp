#include "tmfuzz/oracles/verdict.hpp"

#include <array>
#include <cstddef>

namespace tmfuzz::oracles {

std::string_view name_of(Outcome outcome) {
  static constexpr std::array names{"pass", "violation", "inconclusive"};
  return names[static_cast<std::size_t>(outcome)];
}

std::string_view name_of(Anomaly anomaly) {
  static constexpr std::array names{"none",
                                    "aborted-read",
                                    "intermediate-read",
                                    "premature-read",
                                    "value-never-written",
                                    "own-write-not-seen",
                                    "wrong-final-memory",
                                    "write-cycle",
                                    "circular-information-flow",
                                    "lost-update",
                                    "read-skew",
                                    "write-skew",
                                    "stale-read",
                                    "zombie",
                                    "no-serial-order",
                                    "livelock",
                                    "blocked",
                                    "needless-abort",
                                    "visible-read",
                                    "crash",
                                    "hang"};
  static_assert(names.size() == static_cast<std::size_t>(Anomaly::hang) + 1);
  return names[static_cast<std::size_t>(anomaly)];
}

}  // namespace tmfuzz::oracles
