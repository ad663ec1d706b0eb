#include "tmfuzz/oracles/detail/completions.hpp"

#include <algorithm>
#include <tuple>

namespace tmfuzz::oracles::detail {
namespace {

bool commits_to_the_top(const History& history, AttemptIndex attempt) {
  while (attempt != no_attempt && is_committed(history.attempts[attempt]))
    attempt = history.attempts[attempt].parent;
  return attempt == no_attempt;
}

constexpr Time after_everything = no_time - 1;
constexpr std::size_t countable_doubts = 63;

}  // namespace

void Completions::reset(const History& history) {
  completed_.initial = history.initial;
  completed_.attempts = history.attempts;
  completed_.steps = history.steps;
  completed_.final = history.final;
  in_doubt_.clear();
  for (AttemptIndex index = 0; index < history.attempts.size(); ++index) {
    Attempt& attempt = completed_.attempts[index];
    if (attempt.status != AttemptStatus::pending) continue;
    const Seen seen = attempt.commit == no_time ? Seen::never : find_readers(history, index);
    attempt.end = after_everything;
    attempt.status = seen == Seen::never ? AttemptStatus::aborted : AttemptStatus::committed;
    if (seen == Seen::perhaps) in_doubt_.push_back(index);
  }
}

std::uint64_t Completions::count() const {
  return std::uint64_t{1} << std::min(in_doubt_.size(), countable_doubts);
}

const History& Completions::get(std::uint64_t index) {
  for (const AttemptIndex attempt : in_doubt_) {
    completed_.attempts[attempt].status = index % 2 == 0 ? AttemptStatus::committed : AttemptStatus::aborted;
    index /= 2;
  }
  return completed_;
}

Completions::Seen Completions::find_readers(const History& history, AttemptIndex pending) {
  const auto before = [](const Written& a, const Written& b) {
    return std::tie(a.word, a.value) < std::tie(b.word, b.value);
  };
  written_.clear();
  for (AttemptIndex index = pending; index < history.attempts.size(); ++index) {
    if (!lies_in(history, index, pending)) continue;
    for (const Step& step : history.steps_of(history.attempts[index])) {
      if (step.kind != StepKind::write) continue;
      written_.push_back({step.word, step.value, history.initial[step.word] == step.value, Seen::never});
    }
  }
  std::ranges::sort(written_, before);

  const auto note = [&](StepKind kind, WordIndex word, Value value, AttemptIndex by) {
    const Written key{word, value, false, Seen::never};
    const auto match = std::ranges::lower_bound(written_, key, before);
    if (match == written_.end() || before(key, *match) || lies_in(history, by, pending)) return;
    if (kind == StepKind::write) match->elsewhere_too = true;
    if (kind == StepKind::read)
      match->seen = std::max(match->seen, commits_to_the_top(history, by) ? Seen::surely : Seen::perhaps);
  };
  for (AttemptIndex index = 0; index < history.attempts.size(); ++index) {
    for (const Step& step : history.steps_of(history.attempts[index]))
      note(step.kind, step.word, step.value, index);
  }
  for (WordIndex word = 0; word < history.final.size(); ++word)
    note(StepKind::read, word, history.final[word], no_attempt);

  Seen seen = Seen::never;
  for (const Written& write : written_)
    seen = std::max(seen, write.elsewhere_too ? std::min(write.seen, Seen::perhaps) : write.seen);
  return seen;
}

}  // namespace tmfuzz::oracles::detail
