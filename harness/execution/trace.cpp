#include "tmfuzz/harness/execution/trace.hpp"

#include "tmfuzz/harness/execution/runner.hpp"

namespace tmfuzz::detail {

void Tracer::on_step(const Scene& scene, ThreadId thread, bool by_default) {
  trace.push_back(
      {.thread = thread, .point = scene.at[thread], .time = runner_.now(), .by_default = by_default});
}

void Tracer::on_stop(const Scene& scene, bool ended, Mishap mishap) {
  if (!ended) trace.back().stop = scene.here();
  trace.back().mishap = mishap;
}

}  // namespace tmfuzz::detail
