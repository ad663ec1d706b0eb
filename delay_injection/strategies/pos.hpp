#pragma once

#include <array>

#include "tmfuzz/delay_injection/strategies/race.hpp"
#include "tmfuzz/delay_injection/strategies/sleepers.hpp"
#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// Partial-order sampling (Yuan, Yang and Gu, CAV 2018). Each pending access has a random priority, and the
/// highest goes next. Those that race with it draw again; the others keep theirs, so an access that drew low
/// waits until something happens that concerns it. Two reads do not race.
class Pos final : public Strategy {
 public:
  void start(const Scene& scene, std::uint64_t seed) override {
    random_ = Random(seed);
    sleepers_.reset();
    for (ThreadId thread = 1; thread < scene.tree.count; ++thread) priority_[thread] = random_.next();
  }

  std::optional<Turn> next(const Scene& scene) override {
    sleepers_.note_stop(scene, random_);
    const ThreadSet awake = sleepers_.awake(scene);
    ThreadId winner = awake.first();
    for (const ThreadId thread : awake) {
      if (priority_[thread] > priority_[winner]) winner = thread;
    }
    for (const ThreadId thread : scene.runnable) {
      if (thread == winner || race(scene.at[winner], scene.at[thread])) priority_[thread] = random_.next();
    }
    return Turn{winner, 1};
  }

 private:
  Random random_;
  Sleepers sleepers_;
  std::array<std::uint64_t, max_threads> priority_{};
};

}  // namespace tmfuzz::detail
