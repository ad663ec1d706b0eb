#include "tmfuzz/oracles/detail/solver.hpp"

#include <algorithm>
#include <numeric>

#include "tmfuzz/oracles/detail/anomalies.hpp"

namespace tmfuzz::oracles::detail {

Finding Solver::solve(const Problem& problem, bool real_time, Budget& budget) {
  problem_ = &problem;
  budget.spend(problem.ops.size() + problem.nodes.size());
  if (Finding finding = reads_from_.resolve(problem); !finding.passed()) return finding;
  order_.resize(problem.nodes.size());
  std::iota(order_.begin(), order_.end(), 0);
  versions_.resize(problem.ops.size());
  for (const Group& group : problem.groups) {
    if (group.nodes.size() < 2) continue;
    if (Finding finding = order_group(group, real_time, budget); !finding.passed()) return finding;
  }
  if (reads_from_.exact() || problem.nodes.empty()) return {};
  return enumeration_.solve(problem, real_time, order_, budget);
}

Finding Solver::order_group(const Group& group, bool real_time, Budget& budget) {
  precedence_.reset(group.nodes.size(), group.ops.size());
  members_.clear();
  for (NodeIndex node = group.nodes.first; node < group.nodes.last; ++node) {
    if (!reads_from_.needed(node)) continue;
    members_.push_back(node);
    precedence_.add_item(problem_->nodes[node].begin, problem_->nodes[node].end);
  }
  add_writes(group);
  add_reads(group);
  const Outcome outcome = precedence_.solve(real_time, budget);
  if (outcome == Outcome::violation && !problem_->tentative) return explain_deadlock();
  if (outcome != Outcome::pass) return {outcome, {}};

  NodeIndex slot = group.nodes.first;
  for (const Precedence::Item item : precedence_.order()) order_[slot++] = members_[item];
  for (NodeIndex node = group.nodes.first; slot < group.nodes.last; ++node) {
    if (!reads_from_.needed(node)) order_[slot++] = node;
  }
  return {};
}

void Solver::add_writes(const Group& group) {
  variables_.clear(problem_->initial.size());
  for (Precedence::Item item = 0; item < members_.size(); ++item) {
    const Node& node = problem_->nodes[members_[item]];
    if (node.role == Role::observer) continue;
    for (OpIndex op = node.ops.first; op < node.ops.last; ++op) {
      if (!reads_from_.is_write(op)) continue;
      const WordIndex word = problem_->ops[op].word;
      if (variables_.find(word) == nullptr) variables_.set(word, precedence_.add_variable());
      versions_[op] =
          precedence_.add_write(item, *variables_.find(word), op, reads_from_.escapes(op, group.ops));
    }
  }
}

void Solver::add_reads(const Group& group) {
  for (Precedence::Item item = 0; item < members_.size(); ++item) {
    const Node& node = problem_->nodes[members_[item]];
    for (OpIndex op = node.ops.first; op < node.ops.last; ++op) {
      if (!reads_from_.is_read(op)) continue;
      const OpIndex source = reads_from_.source_of(op);
      const Precedence::Variable* variable = variables_.find(problem_->ops[op].word);
      if (variable == nullptr || node.ops.contains(source)) continue;
      precedence_.add_read(item, *variable, group.ops.contains(source) ? versions_[source] : none, op,
                           source);
    }
  }
}

Finding Solver::explain_deadlock() const {
  const auto attempt_of = [&](Precedence::Item item) { return problem_->nodes[members_[item]].attempt; };
  const auto place_of = [&](Precedence::Item item, OpIndex op) {
    return op == none ? Place{attempt_of(item)} : problem_->place_of(op);
  };
  Finding finding = violation(Anomaly::no_serial_order, {});
  std::vector<Edge>& cycle = finding.evidence.cycle;
  for (const Precedence::Wait& wait : precedence_.short_cycle()) {
    cycle.push_back({attempt_of(wait.on), attempt_of(wait.waiter), wait.dependency,
                     place_of(wait.on, wait.earlier), place_of(wait.waiter, wait.later)});
  }
  if (cycle.empty()) {
    for (const Precedence::Item item : precedence_.deadlocked())
      finding.evidence.places.push_back({attempt_of(item)});
    return finding;
  }
  const auto by_attempt = [](const Edge& a, const Edge& b) { return a.before < b.before; };
  std::ranges::rotate(cycle, std::ranges::min_element(cycle, by_attempt));
  finding.evidence.anomaly = name_cycle(*problem_->history, cycle);
  return finding;
}

}  // namespace tmfuzz::oracles::detail
