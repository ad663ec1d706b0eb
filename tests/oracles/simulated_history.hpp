#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "dice.hpp"
#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::oracles {

struct Workload {
  std::uint32_t transactions = 100'000;
  std::uint32_t threads = 14;
  WordIndex words = 64;
  /// Each transaction runs its accesses in a child, which retries on its own.
  bool nested = false;
  /// 0 for unique values.
  std::uint32_t values = 0;
  std::uint64_t seed = 1;
};

/// An opaque history from a model of a validating TM. A transaction takes effect at a random moment between
/// `commit` and `end`, so that neither gives the serial order. Half of the accesses are blind writes.
class SimulatedHistory {
 public:
  static History of(const Workload& workload) { return SimulatedHistory(workload).run(); }

 private:
  enum class Phase : std::uint8_t { idle, running, committing, committed };
  struct Thread {
    Phase phase = Phase::idle;
    std::uint32_t length = 0;
    Attempt attempt;
    std::vector<Step> steps;
    /// Under nesting: the aborted children of the current parent.
    std::vector<Thread> failed;
  };

  explicit SimulatedHistory(const Workload& workload)
      : workload_(workload), dice_(workload.seed), threads_(workload.threads) {
    history_.initial.assign(workload.words, 0);
    history_.final = history_.initial;
    for (std::uint32_t thread = 0; thread < workload.threads; ++thread)
      history_.names.push_back(std::to_string(thread + 1));
  }

  History run() {
    while (finished_ < workload_.transactions) advance(dice_.below(threads_.size()));
    return std::move(history_);
  }

  void advance(std::uint32_t name) {
    Thread& thread = threads_[name];
    ++now_;
    if (thread.phase == Phase::idle) {
      if (thread.failed.empty() && started_ == workload_.transactions) return;
      started_ += thread.failed.empty() ? 1 : 0;
      thread.attempt = {.name = name, .begin = now_};
      thread.length = 1 + dice_.below(6);
      thread.steps.clear();
      thread.phase = Phase::running;
    } else if (thread.phase == Phase::committed) {
      if (dice_.one_in(3)) finish(thread, AttemptStatus::committed);
    } else if (!reads_hold(thread)) {
      finish(thread, AttemptStatus::aborted);
    } else if (thread.steps.size() < thread.length) {
      access(thread);
    } else if (thread.phase == Phase::running) {
      thread.attempt.commit = now_;
      thread.phase = Phase::committing;
    } else if (dice_.one_in(2)) {
      for (const Step& step : thread.steps) {
        if (step.kind == StepKind::write) history_.final[step.word] = step.value;
      }
      thread.phase = Phase::committed;
    }
  }

  Value visible(const Thread& thread, std::size_t before, WordIndex word) const {
    while (before-- > 0) {
      const Step& step = thread.steps[before];
      if (step.kind == StepKind::write && step.word == word) return step.value;
    }
    return history_.final[word];
  }

  bool reads_hold(const Thread& thread) const {
    for (std::size_t index = 0; index < thread.steps.size(); ++index) {
      const Step& step = thread.steps[index];
      if (step.kind == StepKind::read && step.value != visible(thread, index, step.word)) return false;
    }
    return true;
  }

  void access(Thread& thread) {
    Step step{.accesses = 1, .word = dice_.below(workload_.words), .at = now_};
    if (dice_.one_in(2)) {
      step.value = visible(thread, thread.steps.size(), step.word);
    } else {
      step.kind = StepKind::write;
      step.value = workload_.values == 0 ? now_ : dice_.below(workload_.values);
    }
    thread.steps.push_back(step);
  }

  void finish(Thread& thread, AttemptStatus status) {
    thread.attempt.status = status;
    thread.attempt.end = now_;
    thread.phase = Phase::idle;
    thread.failed.push_back({.attempt = thread.attempt, .steps = thread.steps});
    if (status == AttemptStatus::aborted) return;

    Attempt parent = thread.attempt;
    parent.begin = thread.failed.front().attempt.begin;
    const auto parent_index = static_cast<AttemptIndex>(history_.attempts.size());
    if (workload_.nested) record(parent, {{.kind = StepKind::fork}});
    for (Thread& child : thread.failed) {
      if (workload_.nested) {
        child.attempt.parent = parent_index;
        child.attempt.fork = history_.attempts[parent_index].first_step;
      }
      record(child.attempt, child.steps);
    }
    thread.failed.clear();
    ++finished_;
  }

  void record(Attempt attempt, const std::vector<Step>& steps) {
    attempt.first_step = static_cast<StepIndex>(history_.steps.size());
    attempt.step_count = static_cast<std::uint32_t>(steps.size());
    history_.attempts.push_back(attempt);
    history_.steps.insert(history_.steps.end(), steps.begin(), steps.end());
  }

  Workload workload_;
  Dice dice_;
  std::vector<Thread> threads_;
  History history_;
  Time now_ = 0;
  std::uint32_t started_ = 0;
  std::uint32_t finished_ = 0;
};

inline void erase_times(History& history) {
  for (Attempt& attempt : history.attempts) attempt.begin = attempt.commit = attempt.end = no_time;
  for (Step& step : history.steps) step.at = no_time;
}

/// Gives a read in the second half of the history the value that an attempt in the first quarter read.
inline void plant_stale_read(History& history, AttemptStatus status) {
  const auto opening_read = [&](std::size_t index, AttemptStatus wanted) {
    const Attempt& attempt = history.attempts[index];
    const bool found = attempt.status == wanted && attempt.step_count != 0 &&
                       history.steps[attempt.first_step].kind == StepKind::read;
    return found ? &history.steps[attempt.first_step] : nullptr;
  };
  for (std::size_t late = history.attempts.size() / 2; late < history.attempts.size(); ++late) {
    Step* read = opening_read(late, status);
    for (std::size_t early = history.attempts.size() / 4; read != nullptr && early-- > 0;) {
      const Step* old = opening_read(early, AttemptStatus::committed);
      if (old == nullptr || old->word != read->word || old->value == read->value) continue;
      read->value = old->value;
      return;
    }
  }
}

/// Adds two transactions that both update the final value of the first word.
inline void plant_lost_update(History& history) {
  const Time begin = history.attempts.back().end == no_time ? no_time : history.attempts.back().end + 1;
  const Value old = history.final[0];
  for (const Value value : {no_time - 1, no_time}) {
    history.attempts.push_back({.first_step = static_cast<StepIndex>(history.steps.size()),
                                .step_count = 2,
                                .begin = begin,
                                .end = begin});
    history.steps.push_back({.value = old});
    history.steps.push_back({.kind = StepKind::write, .value = value});
    history.final[0] = value;
  }
}

}  // namespace tmfuzz::oracles
