#include "tmfuzz/oracles/detail/serial_run.hpp"

#include <algorithm>

namespace tmfuzz::oracles::detail {

void SerialRun::reset(const History& history, const Forks& forks) {
  history_ = &history;
  forks_ = &forks;
  values_ = history.initial;
  public_since_.assign(values_.size(), 0);
  trail_.clear();
  work_ = 0;
  saw_early_read_ = false;
}

bool SerialRun::commit(AttemptIndex index) {
  const Attempt& attempt = history_->attempts[index];
  const Mark start = mark();
  if (!run(attempt)) return false;
  if (attempt.commit == no_time) return true;
  for (Mark write = start; write < trail_.size(); ++write) {
    Time& since = public_since_[trail_[write].word];
    since = std::max(since, attempt.commit);
  }
  return true;
}

bool SerialRun::observe(AttemptIndex index) {
  const Mark start = mark();
  const bool fits = run(history_->attempts[index]);
  undo(start);
  return fits;
}

bool SerialRun::run(const Attempt& attempt) {
  work_ += 1 + attempt.step_count;
  const StepIndex end = attempt.first_step + attempt.step_count;
  for (StepIndex index = attempt.first_step; index < end; ++index) {
    const Step& step = history_->steps[index];
    if (!(step.kind == StepKind::fork ? run_fork(index) : access(step))) return false;
  }
  return true;
}

bool SerialRun::run_fork(StepIndex fork) {
  Time latest_begin = 0;
  for (const AttemptIndex child : forks_->committed(fork)) {
    const Attempt& attempt = history_->attempts[child];
    if (attempt.end < latest_begin || !commit(child)) return false;
    latest_begin = std::max(latest_begin, begin_of(attempt));
  }
  return true;
}

}  // namespace tmfuzz::oracles::detail
