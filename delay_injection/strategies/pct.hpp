#pragma once

#include <algorithm>
#include <array>
#include <functional>

#include "tmfuzz/delay_injection/strategies/ranking.hpp"
#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// Probabilistic concurrency testing (Burckhardt, Kothari, Musuvathi and Nagarakatte, ASPLOS 2010): random
/// priorities, and a few random steps at which the running thread drops behind the others.
///
/// Departures: the number of change points is drawn for each run; the length of the run is guessed from the
/// number of threads, as no run may learn from another; a change point always gives the lowest priority so
/// far; and waiting threads drop too.
class Pct final : public Strategy {
 public:
  void start(const Scene& scene, std::uint64_t seed) override {
    random_ = Random(seed);
    ranking_.shuffle(scene, random_);
    const std::uint32_t length = scene.tree.count * random_.pick({12U, 24U, 48U});
    changes_left_ = random_.between(1, most_changes);
    for (unsigned index = 0; index < changes_left_; ++index) {
      change_at_[index] = scene.now + 1 + random_.below(length);
    }
    std::sort(change_at_.begin(), change_at_.begin() + changes_left_, std::greater());
  }

  std::optional<Turn> next(const Scene& scene) override {
    ranking_.note_stop(scene, random_);
    for (; changes_left_ > 0 && next_change() <= scene.now; --changes_left_) ranking_.demote(scene.current);
    const std::uint64_t steps = changes_left_ > 0 ? next_change() - scene.now : long_turn;
    return Turn{ranking_.best(scene.runnable), static_cast<std::uint32_t>(steps)};
  }

 private:
  static constexpr unsigned most_changes = 5;
  static constexpr std::uint64_t long_turn = 1024;

  std::uint64_t next_change() const { return change_at_[changes_left_ - 1]; }

  Random random_;
  Ranking ranking_;
  /// The latest first.
  std::array<std::uint64_t, most_changes> change_at_{};
  unsigned changes_left_ = 0;
};

}  // namespace tmfuzz::detail
