#include "tmfuzz/delay_injection/strategies/registry.hpp"

#include <array>

#include "tmfuzz/delay_injection/strategies/portfolio.hpp"
#include "tmfuzz/delay_injection/strategies/stall_at.hpp"

namespace tmfuzz::detail {
namespace {

template <class Kind>
std::unique_ptr<Strategy> make_plain(std::span<const std::string> /*sites*/) {
  return std::make_unique<Kind>();
}

std::unique_ptr<Strategy> make_stall_at(std::span<const std::string> sites) {
  return std::make_unique<StallAt>(sites);
}

}  // namespace

std::span<const StrategyKind> strategy_kinds() {
  static constexpr std::array kinds{
      StrategyKind{"portfolio", "one of the next seven, drawn for each run", make_plain<Portfolio>},
      StrategyKind{"ambush", "serial runs with a few long stalls between a read and a write",
                   make_plain<Ambush>},
      StrategyKind{"races", "stalls that end when another thread touches the same address",
                   make_plain<Races>},
      StrategyKind{"rendezvous", "threads gather at one site, and go on side by side",
                   make_plain<Rendezvous>},
      StrategyKind{"stalls", "random stalls at random hook points", make_plain<RandomStalls>},
      StrategyKind{"pct", "random priorities that change at a few random steps", make_plain<Pct>},
      StrategyKind{"pos", "partial-order sampling", make_plain<Pos>},
      StrategyKind{"uniform", "a random thread takes each step", make_plain<Uniform>},
      StrategyKind{"stall-at", "long stalls at the sites named, as in stall-at:a,b", make_stall_at, true},
  };
  return kinds;
}

}  // namespace tmfuzz::detail
