#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include "tmfuzz/harness/targets/target.hpp"

namespace tmfuzz::detail {

/// Sorted, since a catalog's order differs between compilers, and each name once.
inline std::vector<std::string_view> site_names(const std::vector<const Target*>& targets) {
  std::vector<std::string_view> names;
  for (const Target* target : targets) {
    for (const Site* site : target->catalog->sites) names.push_back(site->name);
  }
  std::ranges::sort(names);
  names.erase(std::ranges::unique(names).begin(), names.end());
  return names;
}

}  // namespace tmfuzz::detail
