#pragma once

#include "tmfuzz/harness/cases/case.hpp"

namespace tmfuzz::detail {

/// A case with as small a program and as plain a schedule as can be found, which violates the same check.
/// It has `shrunk_from`, and depends on nothing but `found`: the budget is counted in steps.
///
/// A failure on real threads is first looked for on a scheduled engine. If it has no such twin, `found`
/// comes back with a `note` that says so. A crash, and a case that shows no violation, come back unchanged.
Case shrink(const Case& found);

}  // namespace tmfuzz::detail
