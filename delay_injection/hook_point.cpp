#include "tmfuzz/delay_injection/hook_point.hpp"

namespace tmfuzz::detail {

bool stop_at_hook(const Site& site, Access access, const void* address, SourceLine source,
                  std::uint32_t window) {
  if (hook_state.handler == nullptr) {
    hook_state.grant(std::numeric_limits<std::uint32_t>::max());
    return false;
  }
  return hook_state.handler->stop_at({&site, address, source, window, access});
}

}  // namespace tmfuzz::detail
