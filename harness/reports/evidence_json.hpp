#pragma once

#include <nlohmann/json_fwd.hpp>

#include "tmfuzz/oracles/history.hpp"
#include "tmfuzz/oracles/verdict.hpp"

namespace tmfuzz::detail {

/// An object with "outcome" and, unless that is a pass, "check" and "argument"; for a violation also
/// "anomaly" and "evidence". The verdict must be the one that the oracles gave on `history`.
nlohmann::ordered_json evidence_json(const oracles::History& history, const oracles::Verdict& verdict);

}  // namespace tmfuzz::detail
