#pragma once

#include <string>
#include <vector>

#include "tmfuzz/oracles/history.hpp"
#include "tmfuzz/oracles/verdict.hpp"

namespace tmfuzz::detail {

/// A to Z, then w26, w27 and so on.
std::string word_name(oracles::WordIndex word);

/// The case for `verdict` in plain sentences, a line for each step of the argument. Empty for a pass.
/// The verdict must be the one that the oracles gave on `history`, or have no cycle and no places.
std::vector<std::string> argue(const oracles::History& history, const oracles::Verdict& verdict);

}  // namespace tmfuzz::detail
