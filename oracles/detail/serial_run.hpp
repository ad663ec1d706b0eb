#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "tmfuzz/oracles/detail/forks.hpp"
#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::oracles::detail {

/// Runs attempts one after another on a memory that can be rolled back. Forks run their committed children
/// in the order that `Forks` holds. A run that returns false met a wrong read or broke real time.
class SerialRun {
 public:
  using Mark = std::size_t;

  void reset(const History& history, const Forks& forks);

  /// Runs a read or a write.
  bool access(const Step& step) {
    if (step.kind == StepKind::write) {
      trail_.push_back({step.word, values_[step.word], public_since_[step.word]});
      values_[step.word] = step.value;
      public_since_[step.word] = 0;
      return true;
    }
    if (values_[step.word] != step.value) return false;
    if (step.at < public_since_[step.word]) saw_early_read_ = true;
    return true;
  }

  /// Runs an attempt and keeps its writes.
  bool commit(AttemptIndex index);
  /// Runs an attempt and takes its writes back.
  bool observe(AttemptIndex index);

  Mark mark() const { return trail_.size(); }
  void undo(Mark mark) {
    for (; trail_.size() > mark; trail_.pop_back()) {
      const Overwritten& old = trail_.back();
      values_[old.word] = old.value;
      public_since_[old.word] = old.public_since;
    }
  }
  void drop_marks() { trail_.clear(); }

  const std::vector<Value>& memory() const { return values_; }
  /// The attempts and steps run since `reset`.
  std::uint64_t work() const { return work_; }
  /// Whether a read returned before the write that this run gave it began to commit.
  bool saw_early_read() const { return saw_early_read_; }

 private:
  struct Overwritten {
    WordIndex word;
    Value value;
    Time public_since;
  };

  bool run(const Attempt& attempt);
  bool run_fork(StepIndex fork);

  const History* history_ = nullptr;
  const Forks* forks_ = nullptr;
  std::vector<Value> values_;
  std::vector<Time> public_since_;
  std::vector<Overwritten> trail_;
  std::uint64_t work_ = 0;
  bool saw_early_read_ = false;
};

}  // namespace tmfuzz::oracles::detail
