#pragma once

#include <optional>

#include "tmfuzz/harness/campaigns/campaign.hpp"

namespace tmfuzz::detail {

/// Runs, rate and time left, on standard error. A terminal has one line that is rewritten; a log gets a new
/// one ever more rarely, and in the end each minute.
class ProgressLine {
 public:
  /// `start` is the campaign before this session's first run.
  explicit ProgressLine(const Campaign& start);
  ~ProgressLine() { erase(); }
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;

  /// Shows the line if it is due.
  void update(const Campaign& campaign);

  /// Before anything else is printed.
  void erase();

 private:
  std::optional<double> seconds_left(const Campaign& campaign) const;

  bool on_terminal_;
  bool shown_ = false;
  double start_seconds_;
  std::uint64_t start_runs_;
  std::uint64_t start_done_;
  /// In seconds of this session.
  double due_;
};

}  // namespace tmfuzz::detail
