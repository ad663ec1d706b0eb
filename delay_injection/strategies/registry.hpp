#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

struct StrategyKind {
  std::string_view name;
  std::string_view summary;
  /// `sites` are those that the user named after a colon, as in `name:a,b`.
  std::unique_ptr<Strategy> (*make)(std::span<const std::string> sites);
  bool takes_sites = false;
};

/// The first is the default.
std::span<const StrategyKind> strategy_kinds();

}  // namespace tmfuzz::detail
