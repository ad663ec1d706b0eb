#pragma once

#include <cstdint>

#include "tmfuzz/harness/cases/case.hpp"

namespace tmfuzz::detail {

/// For a failure on real threads, a case on a scheduled engine that violates the same check: with the same
/// program if possible, else with the part of it around the evidence. If there is none, `found`. Either way
/// the `note` says what happened, unless `found` shows no violation.
/// Each program that is tried gets `budget` steps.
Case find_twin(const Case& found, std::uint64_t budget = 25'000'000);

}  // namespace tmfuzz::detail
