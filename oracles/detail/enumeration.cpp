#include "tmfuzz/oracles/detail/enumeration.hpp"

#include <algorithm>

namespace tmfuzz::oracles::detail {
namespace {

enum class HashOf : std::uint8_t { word = 1, node, group };

std::uint64_t hash_of(HashOf kind, std::uint32_t index) {
  return scramble((std::uint64_t{static_cast<std::uint8_t>(kind)} << 32U) + index);
}

bool leaves_no_write(const Problem& problem, const Node& node) {
  return node.role == Role::observer ||
         std::none_of(problem.ops.begin() + node.ops.first, problem.ops.begin() + node.ops.last,
                      [](const Op& op) { return op.kind == StepKind::write; });
}

/// A remembered state costs this many steps, so that the budget bounds memory too.
constexpr std::uint64_t steps_per_state = 32;

}  // namespace

Finding Enumeration::solve(const Problem& problem, bool real_time, std::span<NodeIndex> order,
                           Budget& budget) {
  real_time_ = real_time;
  reset(problem, order);
  budget.spend(memory_.size() / 8);
  open_choice(0);
  while (!choices_.empty()) {
    if (budget.exhausted()) return {Outcome::inconclusive, {}};
    if (!choose_next(budget)) {
      choices_.pop_back();
    } else if (run_chosen(budget)) {
      // In a view some siblings are never placed; they keep no meaningful slot.
      std::vector<std::uint32_t> filled(problem.groups.size(), 0);
      for (const Choice& choice : choices_)
        order[problem.groups[choice.group].nodes.first + filled[choice.group]++] = choice.node;
      return {};
    }
  }
  if (furthest_read_ == none) return violation(Anomaly::no_serial_order, {});
  return violation(Anomaly::no_serial_order, {problem.place_of(furthest_read_)});
}

void Enumeration::reset(const Problem& problem, std::span<const NodeIndex> order) {
  problem_ = &problem;
  memory_.assign(problem.initial.begin(), problem.initial.end());
  trail_.clear();
  state_ = {};
  choices_.clear();
  seen_ = std::unordered_set<std::uint64_t>();
  subject_explained_ = false;
  furthest_read_ = none;
  furthest_depth_ = 0;
  candidates_.assign(problem.nodes.size(), {});
  first_unplaced_.assign(problem.groups.size(), none);
  for (std::size_t slot = order.size(); slot-- > 0;) {
    const NodeIndex node = order[slot];
    NodeIndex& first = first_unplaced_[problem.nodes[node].group];
    candidates_[node].goes_first = real_time_ && leaves_no_write(problem, problem.nodes[node]);
    candidates_[node].next = first;
    candidates_[node].earliest_begin = problem.nodes[node].begin;
    if (first != none) {
      candidates_[first].previous = node;
      candidates_[node].earliest_begin =
          std::min(problem.nodes[node].begin, candidates_[first].earliest_begin);
    }
    first = node;
  }
}

void Enumeration::write(WordIndex word, Value value) {
  const std::uint64_t salt = hash_of(HashOf::word, word);
  state_.memory_hash ^= scramble(salt + memory_[word]) ^ scramble(salt + value);
  trail_.push_back({word, memory_[word]});
  memory_[word] = value;
}

NodeIndex& Enumeration::link_to(NodeIndex node) {
  const NodeIndex previous = candidates_[node].previous;
  return previous == none ? first_unplaced_[problem_->nodes[node].group] : candidates_[previous].next;
}

void Enumeration::take_back(Choice& choice) {
  for (; trail_.size() > choice.trail_size; trail_.pop_back())
    memory_[trail_.back().word] = trail_.back().value;
  state_ = choice.state;
  link_to(choice.node) = choice.node;
  if (const NodeIndex next = candidates_[choice.node].next; next != none)
    candidates_[next].previous = choice.node;
}

bool Enumeration::advance(Choice& choice, Budget& budget) {
  for (;;) {
    budget.spend(1);
    if (choice.node != none && real_time_)
      choice.deadline = std::min(choice.deadline, problem_->nodes[choice.node].end);
    choice.node = choice.node == none ? first_unplaced_[choice.group] : candidates_[choice.node].next;
    if (choice.node == none || candidates_[choice.node].earliest_begin > choice.deadline) {
      if (choice.second_round) return false;
      choice = {.group = choice.group,
                .trail_size = choice.trail_size,
                .state = choice.state,
                .second_round = true};
    } else if (problem_->nodes[choice.node].begin <= choice.deadline &&
               candidates_[choice.node].goes_first != choice.second_round) {
      return true;
    }
  }
}

void Enumeration::open_choice(GroupIndex group) {
  choices_.push_back(
      {.group = group, .trail_size = trail_.size(), .state = state_, .second_round = !real_time_});
}

bool Enumeration::choose_next(Budget& budget) {
  Choice& choice = choices_.back();
  if (choice.node != none) take_back(choice);
  if (choice.settled) return false;
  if (!advance(choice, budget)) return false;
  Candidate& chosen = candidates_[choice.node];
  chosen.choice = choices_.size() - 1;
  link_to(choice.node) = chosen.next;
  if (chosen.next != none) candidates_[chosen.next].previous = chosen.previous;
  state_.placed_hash ^= hash_of(HashOf::node, choice.node);
  if (problem_->nodes[choice.node].role == Role::observer) state_.hidden_hash = scramble(~state_.memory_hash);
  return true;
}

bool Enumeration::run_chosen(Budget& budget) {
  const NodeIndex chosen = choices_.back().node;
  GroupIndex group = run_ops(chosen, problem_->nodes[chosen].ops.first, budget);
  while (group != none && !subject_explained_ && first_unplaced_[group] == none) {
    const Group& finished = problem_->groups[group];
    if (finished.parent == none) {
      budget.spend(memory_.size() / 8);
      return std::equal(problem_->final.begin(), problem_->final.end(), memory_.begin());
    }
    group = run_ops(finished.parent, finished.ops.last, budget);
  }
  if (group == none || subject_explained_) return subject_explained_;
  const std::uint64_t key =
      state_.memory_hash ^ state_.placed_hash ^ state_.hidden_hash ^ hash_of(HashOf::group, group);
  if (seen_.insert(key).second) {
    budget.spend(steps_per_state);
    open_choice(group);
  }
  return false;
}

GroupIndex Enumeration::run_ops(NodeIndex node, OpIndex from, Budget& budget) {
  for (OpIndex index = from; index < problem_->nodes[node].ops.last; ++index) {
    budget.spend(1);
    const Op& op = problem_->ops[index];
    if (op.kind == StepKind::fork) return op.word;
    if (op.kind == StepKind::write) {
      write(op.word, op.value);
    } else if (memory_[op.word] != op.value) {
      if (choices_.size() > furthest_depth_) furthest_read_ = index;
      furthest_depth_ = std::max(furthest_depth_, choices_.size());
      return none;
    }
  }
  leave(node);
  return problem_->nodes[node].group;
}

void Enumeration::leave(NodeIndex node) {
  if (node == problem_->subject) subject_explained_ = true;
  const std::size_t entry = candidates_[node].choice;
  const std::size_t trail_size = choices_[entry].trail_size;
  if (problem_->nodes[node].role == Role::observer) {
    for (std::size_t index = trail_.size(); index-- > trail_size;)
      write(trail_[index].word, trail_[index].value);
    state_.hidden_hash = 0;
  } else if (trail_.size() != trail_size) {
    return;
  }
  for (std::size_t choice = entry; choice < choices_.size(); ++choice) choices_[choice].settled = true;
}

}  // namespace tmfuzz::oracles::detail
