#include "tmfuzz/harness/cases/replay.hpp"

#include <utility>

namespace tmfuzz::detail {

Replay replay(Runner& runner, const Experiment& experiment, const Schedule& schedule) {
  Scripted script(script_of(schedule, Plan(experiment.program)));
  Tracer tracer(runner);
  oracles::Verdict verdict = runner.run(experiment, script, 0, &tracer);
  return {std::move(verdict), runner.history(), std::move(tracer.trace), script.misfit()};
}

Case capture(Runner& runner, const Experiment& experiment, Strategy& strategy, std::uint64_t seed) {
  Tracer tracer(runner);
  oracles::Verdict verdict = runner.run(experiment, strategy, seed, &tracer);
  return {experiment, runner.engine(), schedule_of(tracer.trace, runner.plan()), std::move(verdict),
          runner.history()};
}

}  // namespace tmfuzz::detail
