#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "tmfuzz/oracles/detail/forks.hpp"
#include "tmfuzz/oracles/detail/serial_run.hpp"
#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::oracles::detail {

/// Looks for the views of all aborted children at once, among those in which the visible siblings are, at
/// each level, a prefix of the order in `Forks`.
///
/// An aborted child that read nothing needs no view: its parent's view, or serial order, contains one.
class ViewSweep {
 public:
  /// The aborted children for which it found none. That proves nothing about them.
  std::span<const AttemptIndex> unexplained(const History& history, const Forks& forks);

  bool saw_early_read() const { return run_.saw_early_read(); }

 private:
  struct Progress {
    /// The aborted children without a view among this attempt and all under it.
    std::uint32_t open = 0;
    bool unexplained = false;
    bool reads = false;
    /// For a committed attempt, the earliest end of it and its later siblings.
    Time deadline = no_time;
  };

  void find_subjects();
  void visit(AttemptIndex index);
  /// Runs the committed children, and visits the open ones wherever real time lets them stand. Returns
  /// whether the run reached the end of the fork.
  bool sweep(StepIndex fork);
  /// Sets the deadlines, and pushes the open children in the order of their begins.
  void prepare(StepIndex fork);

  const History* history_ = nullptr;
  const Forks* forks_ = nullptr;
  SerialRun run_;
  std::vector<Progress> progress_;
  /// A stack with one stretch for each fork being swept.
  std::vector<AttemptIndex> guests_;
  std::vector<AttemptIndex> subjects_;
  std::uint64_t work_ = 0;
  std::uint64_t work_limit_ = 0;
};

}  // namespace tmfuzz::oracles::detail
