#pragma once

#include <array>
#include <cstdint>

#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// Strict priorities, for strategies under which the best runnable thread runs.
class Ranking {
 public:
  void shuffle(const Scene& scene, Random& random) {
    for (ThreadId thread = 1; thread < scene.tree.count; ++thread) rank_[thread] = random.below(1U << 31);
    lowest_ = 0;
    highest_ = std::int64_t{1} << 31;
  }

  /// Behind, or ahead of, all other threads.
  void demote(ThreadId thread) { rank_[thread] = --lowest_; }
  void promote(ThreadId thread) { rank_[thread] = ++highest_; }

  /// Takes care of the thread that just stopped, if it waits.
  ///
  /// A waiter that kept its rank would starve the thread that it waits for. One that backs off keeps it half
  /// of the time all the same, so that retries too can fall inside another thread's stall.
  void note_stop(const Scene& scene, Random& random) {
    if (!scene.runnable.contains(scene.current) || !scene.here().waits()) return;
    if (scene.here().access == Access::spin || random.one_in(2)) demote(scene.current);
  }

  /// `threads` is not empty.
  ThreadId best(ThreadSet threads) const {
    ThreadId winner = threads.first();
    for (const ThreadId thread : threads) {
      if (rank_[thread] > rank_[winner]) winner = thread;
    }
    return winner;
  }

 private:
  std::array<std::int64_t, max_threads> rank_{};
  std::int64_t lowest_ = 0;
  std::int64_t highest_ = 0;
};

}  // namespace tmfuzz::detail
