#include "tmfuzz/oracles/detail/view_sweep.hpp"

#include <algorithm>
#include <tuple>

#include "tmfuzz/oracles/detail/finding.hpp"

namespace tmfuzz::oracles::detail {

std::span<const AttemptIndex> ViewSweep::unexplained(const History& history, const Forks& forks) {
  history_ = &history;
  forks_ = &forks;
  run_.reset(history, forks);
  // The prefixes of all levels multiply. The limit leaves room for running a subtree once for each ancestor.
  work_ = 0;
  work_limit_ = 300 * events_in(history);
  find_subjects();
  if (!subjects_.empty()) sweep(top_level);
  std::erase_if(subjects_, [&](AttemptIndex subject) { return !progress_[subject].unexplained; });
  return subjects_;
}

void ViewSweep::find_subjects() {
  progress_.assign(history_->attempts.size(), {});
  subjects_.clear();
  for (AttemptIndex index = count_of(progress_); index-- > 0;) {
    const Attempt& attempt = history_->attempts[index];
    if (attempt.parent == no_attempt) continue;
    Progress& own = progress_[index];
    for (const Step& step : history_->steps_of(attempt)) own.reads = own.reads || step.kind == StepKind::read;
    if (is_committed(attempt)) {
      progress_[attempt.parent].reads = progress_[attempt.parent].reads || own.reads;
    } else if (own.reads) {
      own.unexplained = true;
      ++own.open;
      subjects_.push_back(index);
    }
    progress_[attempt.parent].open += own.open;
  }
}

void ViewSweep::visit(AttemptIndex index) {
  const Attempt& attempt = history_->attempts[index];
  const SerialRun::Mark start = run_.mark();
  work_ += 1 + attempt.step_count;
  bool fits = work_ + run_.work() <= work_limit_;
  for (StepIndex step = attempt.first_step; fits && step < attempt.first_step + attempt.step_count; ++step) {
    const Step& next = history_->steps[step];
    fits = next.kind == StepKind::fork ? sweep(step) && progress_[index].open != 0 : run_.access(next);
  }
  run_.undo(start);
  if (!fits || !progress_[index].unexplained) return;
  progress_[index].unexplained = false;
  for (AttemptIndex up = index; up != no_attempt; up = history_->attempts[up].parent) --progress_[up].open;
}

void ViewSweep::prepare(StepIndex fork) {
  const std::vector<Attempt>& attempts = history_->attempts;
  const std::size_t base = guests_.size();
  for (const AttemptIndex child : forks_->committed(fork)) guests_.push_back(child);
  Time deadline = no_time;
  for (std::size_t slot = guests_.size(); slot-- > base;) {
    deadline = std::min(deadline, attempts[guests_[slot]].end);
    progress_[guests_[slot]].deadline = deadline;
  }
  work_ += guests_.size() - base;
  guests_.resize(base);
  for (const Siblings children : {forks_->committed(fork), forks_->aborted(fork)}) {
    for (const AttemptIndex child : children) {
      ++work_;
      if (progress_[child].open != 0) guests_.push_back(child);
    }
  }
  std::sort(guests_.begin() + static_cast<std::ptrdiff_t>(base), guests_.end(),
            [&](AttemptIndex a, AttemptIndex b) {
              return std::tuple(begin_of(attempts[a]), a) < std::tuple(begin_of(attempts[b]), b);
            });
}

bool ViewSweep::sweep(StepIndex fork) {
  const std::vector<Attempt>& attempts = history_->attempts;
  const std::size_t base = guests_.size();
  prepare(fork);
  // Guests in [base, present) may stand in the current gap; those from `coming` on began too late for it.
  std::size_t present = base;
  std::size_t coming = base;
  bool fits = true;
  for (Siblings next = forks_->committed(fork); fits; ++next) {
    const AttemptIndex child = *next;
    const Time deadline = child == no_attempt ? no_time : progress_[child].deadline;
    const Time child_begin = child == no_attempt ? no_time : begin_of(attempts[child]);
    while (coming < guests_.size() && begin_of(attempts[guests_[coming]]) <= deadline)
      guests_[present++] = guests_[coming++];
    std::size_t staying = base;
    for (std::size_t slot = base; slot < present; ++slot) {
      const AttemptIndex guest = guests_[slot];
      visit(guest);
      if (progress_[guest].open != 0 && guest != child && attempts[guest].end >= child_begin)
        guests_[staying++] = guest;
    }
    present = staying;
    if (child == no_attempt) break;
    fits = child_begin <= deadline && work_ + run_.work() <= work_limit_ && run_.commit(child);
    if (fork == top_level) run_.drop_marks();
  }
  guests_.resize(base);
  return fits;
}

}  // namespace tmfuzz::oracles::detail
