#pragma once

// Histories written as trees, which is how tests think of them.

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::oracles::trees {

struct Tx;

struct Action {
  Step step;
  std::vector<Tx> children;
};

struct Tx {
  std::string name;
  Attempt attempt;
  std::vector<Action> actions;

  Tx committing_at(Time time) && {
    attempt.commit = time;
    return std::move(*this);
  }
  Tx because(Cause cause, std::optional<Refused> refused = std::nullopt) && {
    attempt.cause = cause;
    attempt.refused = refused;
    return std::move(*this);
  }
};

inline Action reads(WordIndex word, Value value, Time at = no_time) {
  return {{.kind = StepKind::read, .word = word, .value = value, .at = at}, {}};
}
inline Action writes(WordIndex word, Value value) {
  return {{.kind = StepKind::write, .word = word, .value = value}, {}};
}
inline Action forks(std::vector<Tx> children) { return {{.kind = StepKind::fork}, std::move(children)}; }

inline Tx committed(std::string name, Time begin, Time end, std::vector<Action> actions) {
  return {std::move(name), {.begin = begin, .end = end}, std::move(actions)};
}
inline Tx aborted(std::string name, Time begin, Time end, std::vector<Action> actions) {
  return {
      std::move(name), {.status = AttemptStatus::aborted, .begin = begin, .end = end}, std::move(actions)};
}
inline Tx pending(std::string name, Time begin, std::vector<Action> actions) {
  return {std::move(name), {.status = AttemptStatus::pending, .begin = begin}, std::move(actions)};
}

inline void append(const Tx& tx, AttemptIndex parent, StepIndex fork, History& history) {
  const auto index = static_cast<AttemptIndex>(history.attempts.size());
  auto step = static_cast<StepIndex>(history.steps.size());
  Attempt& attempt = history.attempts.emplace_back(tx.attempt);
  attempt.name = index;
  attempt.parent = parent;
  attempt.fork = fork;
  attempt.first_step = step;
  attempt.step_count = static_cast<std::uint32_t>(tx.actions.size());
  history.names.push_back(tx.name);
  for (const Action& action : tx.actions) history.steps.push_back(action.step);
  for (const Action& action : tx.actions) {
    for (const Tx& child : action.children) append(child, index, step, history);
    ++step;
  }
}

/// Every word starts as 0.
inline History history_of(const std::vector<Tx>& top, std::vector<Value> final = {}, WordIndex words = 2) {
  History history;
  history.initial.assign(words, 0);
  history.final = std::move(final);
  for (const Tx& tx : top) append(tx, no_attempt, no_step, history);
  return history;
}

}  // namespace tmfuzz::oracles::trees
