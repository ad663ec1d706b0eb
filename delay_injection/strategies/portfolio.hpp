#pragma once

#include "tmfuzz/delay_injection/strategies/ambush.hpp"
#include "tmfuzz/delay_injection/strategies/pct.hpp"
#include "tmfuzz/delay_injection/strategies/pos.hpp"
#include "tmfuzz/delay_injection/strategies/races.hpp"
#include "tmfuzz/delay_injection/strategies/random_stalls.hpp"
#include "tmfuzz/delay_injection/strategies/rendezvous.hpp"
#include "tmfuzz/delay_injection/strategies/uniform.hpp"
#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// Draws one of the other strategies for each run. Each of them is blind to some kind of bug, and a share of
/// the runs for each costs only a constant factor. The shares come from bench/bug_finding.
class Portfolio final : public Strategy {
 public:
  void start(const Scene& scene, std::uint64_t seed) override {
    random_ = Random(seed);
    draw_member(scene);
  }

  std::optional<Turn> next(const Scene& scene) override {
    if (scene.now >= redraw_at_) [[unlikely]] {
      draw_member(scene);
    }
    return member_->next(scene);
  }

 private:
  /// Some members stall only a few times, which would leave the rest of a long run serial.
  static constexpr std::uint64_t steps_per_member = 4096;
  /// With more threads, switching at every step makes a run several times as slow.
  static constexpr ThreadId few_threads = 10;

  void draw_member(const Scene& scene) {
    member_ = &pick(scene.tree.count <= few_threads);
    member_->start(scene, random_.next());
    redraw_at_ = scene.now + steps_per_member;
  }

  Strategy& pick(bool is_small) {
    const std::uint32_t percent = random_.below(100);
    if (percent < 36) return ambush_;
    if (percent < 50) return rendezvous_;
    if (percent < 55) return pct_;
    if (percent < (is_small ? 80 : 73)) return races_;
    if (percent < (is_small ? 90 : 97)) return stalls_;
    if (percent < (is_small ? 96 : 99)) return pos_;
    return uniform_;
  }

  Random random_;
  Ambush ambush_;
  Races races_;
  Rendezvous rendezvous_;
  Pct pct_;
  RandomStalls stalls_;
  Pos pos_;
  Uniform uniform_;
  Strategy* member_ = nullptr;
  std::uint64_t redraw_at_ = 0;
};

}  // namespace tmfuzz::detail
