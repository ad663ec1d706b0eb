#include "tmfuzz/fuzz/search/job.hpp"

#include <cstdlib>
#include <string>

#include <sys/mman.h>

#include "tmfuzz/harness/support/input_error.hpp"

namespace tmfuzz::detail {

Job::Job(const Channel& channel, int counter_file) : channel_(channel) {
  void* memory = mmap(nullptr, sizeof(std::uint64_t), PROT_READ | PROT_WRITE, MAP_SHARED, counter_file, 0);
  if (memory == MAP_FAILED) throw EnvironmentError("--counter is for `tmfuzz fuzz` to set");
  runs_begun_ = static_cast<std::uint64_t*>(memory);
}

void Job::begin_run() {
  if (batch_ == 0) {
    const auto message = channel_.receive();
    // libFuzzer takes `exit` for a crash.
    if (!message) std::_Exit(0);
    batch_ = std::stoull(*message);
  }
  *runs_begun_ = *runs_begun_ + 1;
}

void Job::end_run(const Experiment& experiment, const oracles::History& history,
                  const oracles::Verdict& verdict, const std::function<Case()>& capture) {
  const std::uint64_t runs = *runs_begun_;
  const bool captured = counter_.count(*experiment.target, runs - 1, history, verdict, capture);
  if (runs < batch_ && !captured) return;
  send_counts(channel_, counter_.take_counts());
  *runs_begun_ = batch_ = 0;
}

}  // namespace tmfuzz::detail
