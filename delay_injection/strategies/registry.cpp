#include "tmfuzz/delay_injection/strategies/registry.hpp"

#include <array>

#include "tmfuzz/delay_injection/strategies/random_stalls.hpp"

namespace tmfuzz::detail {
namespace {

template <class Kind>
std::unique_ptr<Strategy> make_plain(std::span<const std::string> /*sites*/) {
  return std::make_unique<Kind>();
}

}  // namespace

std::span<const StrategyKind> strategy_kinds() {
  static constexpr std::array kinds{
      StrategyKind{"stalls", "random stalls at random hook points", make_plain<RandomStalls>},
  };
  return kinds;
}

}  // namespace tmfuzz::detail
