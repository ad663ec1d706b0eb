#pragma once

#include "tmfuzz/delay_injection/hook_point.hpp"

namespace tmfuzz::detail {

/// Whether the order of two accesses can matter.
inline bool race(const HookPoint& one, const HookPoint& other) {
  return one.address == other.address && one.address != nullptr && (one.modifies() || other.modifies());
}

}  // namespace tmfuzz::detail
