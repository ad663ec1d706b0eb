#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// Strict priorities, for strategies under which the best runnable thread runs.
class Ranking {
 public:
  void shuffle(const Scene& scene, Random& random) {
    for (ThreadId thread = 1; thread < scene.tree.count; ++thread)
      set_rank(thread, middle + random.below(1U << 31));
    lowest_ = middle;
    highest_ = middle + (1U << 31);
  }

  /// Behind, or ahead of, all other threads.
  void demote(ThreadId thread) { set_rank(thread, --lowest_); }
  void promote(ThreadId thread) { set_rank(thread, ++highest_); }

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
    std::uint64_t top = 0;
    for (const ThreadId thread : threads) top = std::max(top, keys_[thread]);
    return static_cast<ThreadId>(top % max_threads);
  }

 private:
  static constexpr std::uint64_t middle = std::uint64_t{1} << 48;

  void set_rank(ThreadId thread, std::uint64_t rank) { keys_[thread] = rank * max_threads + thread; }

  /// With the thread in the low digit, finding the best takes no branch that depends on the ranks.
  std::array<std::uint64_t, max_threads> keys_{};
  std::uint64_t lowest_ = 0;
  std::uint64_t highest_ = 0;
};

}  // namespace tmfuzz::detail
