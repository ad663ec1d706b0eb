#pragma once

#include <cstdint>

#include "tmfuzz/delay_injection/strategies/race.hpp"
#include "tmfuzz/delay_injection/strategies/ranking.hpp"
#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// The mechanism of the strategies that aim their stalls. Threads run one after another, in a random order. A
/// thread that is held stands still until the others have ended or wait, however long that takes, or until
/// one of them races with the access that it stands before.
class Holds {
 public:
  /// One race in `wake_odds` wakes the held thread; with 0, none does.
  void start(const Scene& scene, Random& random, std::uint32_t wake_odds) {
    ranking_.shuffle(scene, random);
    held_ = {};
    wake_odds_ = wake_odds;
    waking_ = peeking_ = root_thread;
    last_access_ = Access::local;
  }

  /// Whether the thread that just stopped could go on, so that holding it would make a difference.
  static bool can_hold(const Scene& scene) {
    return scene.runnable.contains(scene.current) && !scene.here().waits();
  }

  /// What that thread did in its last step, if that was a turn of its own.
  Access last_access() const { return last_access_; }

  /// Before a hold: lets the threads under the current one's parent run after all others, or before them.
  /// What a sibling does often matters only once an outsider has committed.
  void order_by_kinship(const Scene& scene, Random& random, bool outsiders_first) {
    const ThreadId parent = scene.tree.parent[scene.current];
    if (parent == root_thread) return;
    ThreadSet later;
    for (ThreadId thread = 1; thread < scene.tree.count; ++thread) {
      if (scene.tree.is_ancestor(parent, thread) == outsiders_first) later.insert(thread);
    }
    for (later = later - held_; !later.empty();) {
      const ThreadId thread = later.pick(random);
      later.erase(thread);
      ranking_.demote(thread);
    }
  }

  /// Who takes the next step. `hold` asks to hold the thread that just stopped.
  ThreadId next(const Scene& scene, Random& random, bool hold) {
    ThreadId thread = scene.current;
    if (hold || waking_ != root_thread || peeking_ != root_thread || !can_hold(scene)) [[unlikely]] {
      thread = switch_thread(scene, random);
    }
    const HookPoint& point = scene.at[thread];
    last_access_ = point.access;
    if (wake_odds_ == 0) return thread;
    for (const ThreadId other : held_& scene.runnable) {
      if (race(point, scene.at[other]) && random.one_in(wake_odds_)) waking_ = other;
    }
    return thread;
  }

 private:
  ThreadId switch_thread(const Scene& scene, Random& random) {
    if (can_hold(scene)) {
      ranking_.demote(scene.current);
      held_.insert(scene.current);
    } else {
      ranking_.note_stop(scene, random);
    }
    peeking_ = root_thread;
    if (waking_ != root_thread) {
      ranking_.promote(waking_);
      // Often it takes just that access, so that the other thread can cover its tracks before the next.
      if (!random.one_in(3)) peeking_ = waking_;
      waking_ = root_thread;
    }
    const ThreadId thread = ranking_.best(scene.runnable);
    held_.erase(thread);
    return thread;
  }

  Ranking ranking_;
  ThreadSet held_;
  std::uint32_t wake_odds_ = 0;
  /// The held thread that goes on after this step, and the woken one that is held again after it. The root
  /// stands for none.
  ThreadId waking_ = root_thread;
  ThreadId peeking_ = root_thread;
  Access last_access_ = Access::local;
};

}  // namespace tmfuzz::detail
