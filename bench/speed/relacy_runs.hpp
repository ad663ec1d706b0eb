#pragma once

#include <span>

#include "tmfuzz/harness/programs/program.hpp"

namespace tmfuzz::bench {

/// Runs each 14-thread program once on NesTM under Relacy's random scheduler and memory model. Throws if
/// Relacy or the serializability oracle objects.
void run_under_relacy(std::span<const detail::Program> programs);

}  // namespace tmfuzz::bench
