#pragma once

#include <algorithm>
#include <vector>

#include "tmfuzz/delay_injection/hook_point.hpp"

namespace tmfuzz::detail {

/// What some steps of one run have touched. Addresses mean nothing from one run to the next.
class Footprint {
 public:
  void clear() {
    read_.clear();
    modified_.clear();
    touches_anything_ = false;
  }

  void add(const HookPoint& point) {
    if (!touches_memory(point)) return;
    touches_anything_ = touches_anything_ || point.address == nullptr;
    (point.modifies() ? modified_ : read_).push_back(point.address);
  }

  /// Whether it can matter if this access comes before those steps or after them.
  bool depends_on(const HookPoint& point) const {
    if (!touches_memory(point)) return false;
    return touches_anything_ || point.address == nullptr || holds(modified_, point.address) ||
           (point.modifies() && holds(read_, point.address));
  }

 private:
  static bool touches_memory(const HookPoint& point) {
    return point.access == Access::read || point.modifies();
  }

  static bool holds(const std::vector<const void*>& addresses, const void* address) {
    return std::find(addresses.begin(), addresses.end(), address) != addresses.end();
  }

  std::vector<const void*> read_;
  std::vector<const void*> modified_;
  /// An access without an address may touch anything.
  bool touches_anything_ = false;
};

}  // namespace tmfuzz::detail
