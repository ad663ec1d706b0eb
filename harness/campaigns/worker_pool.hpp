#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "tmfuzz/harness/campaigns/worker.hpp"

namespace tmfuzz::detail {

struct PoolSettings {
  WorkMaker make_work;
  unsigned jobs = 1;
  Seconds hang_time = default_hang_time();
  /// For the origin of a run that killed its worker, if the work has a seed.
  std::optional<std::uint64_t> seed;
};

/// Spreads positions over workers, replaces those that die, and gives the results back in order. So what has
/// been taken is always a prefix, the same for any number of jobs, and one number says where to resume.
class WorkerPool {
 public:
  WorkerPool(PoolSettings settings, const Shard& shard, Batch positions);

  /// Keeps the workers busy, and waits for them for at most `watch_interval`. Throws Interrupted.
  void work();

  /// The result that follows the last one taken, if it is there.
  std::optional<BatchResult> take();

  /// Starts nothing more, except what must be taken before a failure that is already known.
  void wind_down() { winding_down_ = true; }

  /// Whether no more results will come.
  bool exhausted() const;

 private:
  bool has_batch() const;
  Batch next_batch();
  void put_back(Batch batch);
  void hear_from(std::unique_ptr<Worker>& worker);
  void bury(Worker& worker);

  PoolSettings settings_;
  Shard shard_;
  /// Null where none has been needed yet, or the last has died.
  std::vector<std::unique_ptr<Worker>> workers_;
  /// The ends of the batches that nobody has, and the results not yet taken, by their beginnings.
  std::map<std::uint64_t, std::uint64_t> open_;
  std::map<std::uint64_t, BatchResult> results_;
  std::uint64_t taken_;
  std::uint64_t batch_size_ = 1;
  bool winding_down_ = false;
  /// The last position at which a worker was killed from outside, and how often in a row.
  std::uint64_t killed_at_ = 0;
  unsigned kills_ = 0;
};

}  // namespace tmfuzz::detail
