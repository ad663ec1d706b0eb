#include "tmfuzz/oracles/detail/safety.hpp"

#include <algorithm>
#include <utility>

#include "tmfuzz/oracles/detail/anomalies.hpp"

namespace tmfuzz::oracles::detail {
namespace {

Time commit_or_end(const Attempt& attempt) { return std::min(attempt.commit, attempt.end); }

/// Renames a failure of the order after the aborted attempt that takes part in it.
void blame_zombie(const History& history, Evidence& evidence) {
  if (evidence.cycle.empty() && evidence.anomaly != Anomaly::no_serial_order) return;
  std::vector<Place> involved = evidence.places;
  for (const Edge& edge : evidence.cycle) involved.push_back({edge.before});
  for (const Place place : involved) {
    AttemptIndex top = place.attempt;
    while (history.attempts[top].parent != no_attempt) top = history.attempts[top].parent;
    if (is_committed(history.attempts[top])) continue;
    evidence.anomaly = Anomaly::zombie;
    evidence.places = {{top}};
    return;
  }
}

}  // namespace

void Safety::load(const History& history) {
  history_ = &history;
  forks_.index(history);
  timed_ = forks_.timed();
  has_pending_ = forks_.has_pending();
  if (has_pending_) completions_.reset(history);
}

Finding Safety::judge(Check check) {
  const std::uint64_t events = events_in(*history_);
  Budget budget(limits_.fixed + limits_.per_event * events);
  if (!has_pending_) return judge_complete(*history_, check, budget);

  Finding first;
  for (std::uint64_t index = 0; index < completions_.count(); ++index) {
    if (index > 0 && budget.exhausted()) return {Outcome::inconclusive, {}};
    const History& completed = completions_.get(index);
    forks_.index(completed);
    Finding finding = judge_complete(completed, check, budget);
    if (finding.outcome != Outcome::violation) return finding;
    if (index == 0) first = std::move(finding);
    budget.spend(8 * events);
  }
  return first;
}

Finding Safety::judge_complete(const History& history, Check check, Budget& budget) {
  const bool opacity = check == Check::opacity;
  bool witnessed = try_recorded_orders(history, opacity);
  if (!witnessed) {
    if (Finding finding = search(history, check, budget); !finding.passed() || !opacity) return finding;
    adopt_order(history);
    witnessed = witness_.holds(history, forks_, true);
  }
  if (!opacity) return {};

  suspect_early_read_ = !witnessed || witness_.saw_early_read();
  Finding finding;
  if (forks_.has_aborted_children()) {
    if (witnessed)
      forks_.sort(history, top_level, [&](AttemptIndex attempt) { return witness_.position_of(attempt); });
    finding = judge_aborted_children(history, budget);
  }
  if (finding.outcome == Outcome::violation || !suspect_early_read_) return finding;
  Finding premature = find_premature_read(history);
  return premature.passed() ? finding : premature;
}

// A TM that locks as it writes takes effect when it begins to commit, and one that locks late nearer its end.
bool Safety::try_recorded_orders(const History& history, bool with_aborted) {
  forks_.sort_all(history, [&](AttemptIndex attempt) { return commit_or_end(history.attempts[attempt]); });
  if (witness_.holds(history, forks_, with_aborted)) return true;
  forks_.sort_all(history, [&](AttemptIndex attempt) { return history.attempts[attempt].end; });
  return witness_.holds(history, forks_, with_aborted);
}

Finding Safety::search(const History& history, Check check, Budget& budget) {
  problem_ = &builder_.whole(history, forks_, check == Check::opacity);
  Finding finding = solver_.solve(*problem_, check != Check::serializability, budget);
  if (finding.outcome == Outcome::violation) blame_zombie(history, finding.evidence);
  return finding;
}

void Safety::adopt_order(const History& history) {
  // The search placed either all the committed children of a fork or none, so the two kinds of key never
  // meet.
  keys_.clear();
  for (const Attempt& attempt : history.attempts) keys_.push_back(commit_or_end(attempt));
  std::uint64_t position = 0;
  for (const NodeIndex node : solver_.order()) keys_[problem_->nodes[node].attempt] = position++;
  forks_.sort_all(history, [&](AttemptIndex attempt) { return keys_[attempt]; });
}

Finding Safety::judge_aborted_children(const History& history, Budget& budget) {
  const std::span<const AttemptIndex> unexplained = view_sweep_.unexplained(history, forks_);
  suspect_early_read_ = suspect_early_read_ || view_sweep_.saw_early_read() || !unexplained.empty();
  if (unexplained.empty()) return {};
  return view_search_.explain(history, forks_, unexplained, budget);
}

}  // namespace tmfuzz::oracles::detail
