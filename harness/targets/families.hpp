#pragma once

#include <vector>

#include "tmfuzz/harness/targets/target.hpp"

namespace tmfuzz::detail {

// The built-in TMs. Each function is in a file of its own, and in the list in registry.cpp.
std::vector<Target> nestm_targets();
std::vector<Target> tl2_targets();
std::vector<Target> fantm_targets();
std::vector<Target> orec_targets();
std::vector<Target> hybrid_targets();

}  // namespace tmfuzz::detail
