#include "tmfuzz/oracles/detail/forks.hpp"

#include "tmfuzz/oracles/detail/finding.hpp"

namespace tmfuzz::oracles::detail {

bool lies_in(const History& history, AttemptIndex inner, AttemptIndex outer) {
  while (inner != no_attempt && inner > outer) inner = history.attempts[inner].parent;
  return inner == outer;
}

void Forks::index(const History& history) {
  first_.assign(2 * (history.steps.size() + 1), no_attempt);
  next_.resize(history.attempts.size());
  crowded_.clear();
  // Counted, not tested: whether an attempt committed is too random for a branch predictor.
  std::uint32_t timed = 0;
  std::uint32_t pending = 0;
  std::uint32_t aborted_children = 0;
  for (AttemptIndex index = count_of(history.attempts); index-- > 0;) {
    const Attempt& attempt = history.attempts[index];
    AttemptIndex& first = first_[slot(attempt.fork, is_committed(attempt))];
    if (is_committed(attempt) && first != no_attempt && next_[first] == no_attempt)
      crowded_.push_back(attempt.fork);
    next_[index] = first;
    first = index;
    timed += is_timed(attempt) ? 1 : 0;
    pending += attempt.status == AttemptStatus::pending ? 1 : 0;
    aborted_children += !is_committed(attempt) && attempt.parent != no_attempt ? 1 : 0;
  }
  timed_ = timed == history.attempts.size();
  has_pending_ = pending != 0;
  has_aborted_children_ = aborted_children != 0;
}

void Forks::relink(StepIndex fork) {
  std::ranges::sort(sorted_, [](const Keyed& a, const Keyed& b) {
    return std::tie(a.key, a.end, a.attempt) < std::tie(b.key, b.end, b.attempt);
  });
  AttemptIndex* link = &first_[slot(fork, true)];
  for (const Keyed& child : sorted_) {
    *link = child.attempt;
    link = &next_[child.attempt];
  }
  *link = no_attempt;
}

}  // namespace tmfuzz::oracles::detail
