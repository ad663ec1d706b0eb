// The libFuzzer target for the readers of cases and histories. Any bytes must give either an InputError, or
// something that can be written and read back, judged, explained and run.

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <string>
#include <utility>

#include "tmfuzz/harness/cases/case_json.hpp"
#include "tmfuzz/harness/cases/history_json.hpp"
#include "tmfuzz/harness/cases/replay.hpp"
#include "tmfuzz/harness/reports/argument.hpp"
#include "tmfuzz/harness/support/input_error.hpp"
#include "tmfuzz/oracles/judge.hpp"

namespace tmfuzz::detail {
namespace {

void require(bool holds, const char* complaint) {
  if (holds) return;
  std::fprintf(stderr, "tmfuzz: %s\n", complaint);
  std::abort();
}

/// Nothing if `read` refuses the bytes.
template <class Read>
auto try_reading(const std::string& bytes, const Read& read) {
  using Result = std::optional<decltype(read(std::declval<JsonValue>()))>;
  try {
    return Result(read(JsonDocument(bytes, "input").root()));
  } catch (const InputError& error) {
    require(std::string_view(error.what()).starts_with("input"), "an error does not name its file");
    return Result();
  }
}

void exercise(const oracles::History& history) {
  // Small, so that a hard history is inconclusive and not a time-out.
  static oracles::Judge judge({.fixed = 20'000});
  const auto again = try_reading(history_json(history), read_history);
  require(again && same_history(history, *again), "a history changed when it was written and read");
  for (const Check check : oracles::selectable_checks) {
    if (!oracles::missing_for(history, check).empty()) continue;
    const oracles::Verdict verdict = judge.judge(history, {check});
    require(!verdict.violated() || !argue(history, verdict).empty(), "a violation has no argument");
  }
}

void exercise(const Case& stored) {
  const auto again = try_reading(case_json(stored), read_case);
  require(again && again->experiment == stored.experiment && again->schedule == stored.schedule &&
              again->engine == stored.engine && again->note == stored.note && again->origin == stored.origin,
          "a case changed when it was written and read");
  if (stored.history) exercise(*stored.history);

  static Runner runner(EngineKind::sim);
  Experiment experiment = stored.experiment;
  // A mutant may rightly crash, and many take long to be found stuck.
  experiment.mutant.clear();
  replay(runner, experiment, stored.schedule);
}

}  // namespace
}  // namespace tmfuzz::detail

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tmfuzz::detail;
  const std::string bytes(data, data + size);
  if (bytes.find(case_format) != std::string::npos) {
    if (const auto stored = try_reading(bytes, read_case)) exercise(*stored);
  } else if (const auto history = try_reading(bytes, read_history)) {
    exercise(*history);
  }
  return 0;
}
