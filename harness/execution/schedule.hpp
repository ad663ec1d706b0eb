#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "tmfuzz/delay_injection/strategies/scripted.hpp"
#include "tmfuzz/harness/execution/plan.hpp"
#include "tmfuzz/harness/execution/trace.hpp"

namespace tmfuzz::detail {

/// A `ScriptEntry` with names, which outlive changes to the program.
struct ScheduleEntry {
  std::string thread;
  /// Empty for "to its end".
  std::string until;
  std::uint32_t times = 1;
  Mishap mishap = Mishap::none;

  bool operator==(const ScheduleEntry&) const = default;
};

/// The fair default follows the last entry.
using Schedule = std::vector<ScheduleEntry>;

/// The schedule that repeats the traced run exactly.
Schedule schedule_of(std::span<const TraceStep> trace, const Plan& plan);

/// An entry whose thread is not in the plan will not fit.
std::vector<ScriptEntry> script_of(const Schedule& schedule, const Plan& plan);

/// For example: `run 1.1 until it reaches commit.merge`.
std::string describe(const ScheduleEntry& entry);

/// For example: `schedule[3] (run 2 to its end) no longer fits: ...`.
std::string describe(const Misfit& misfit, const Schedule& schedule);

}  // namespace tmfuzz::detail
