#pragma once

#include "tmfuzz/delay_injection/strategies/ranking.hpp"
#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// Gathers a few threads before one random site, and then lets them go on side by side for some steps. It
/// finds what goes wrong when two threads do the same thing at once, such as two commits that each miss the
/// other. Between such meetings the run is serial.
class Rendezvous final : public Strategy {
 public:
  void start(const Scene& scene, std::uint64_t seed) override {
    random_ = Random(seed);
    ranking_.shuffle(scene, random_);
    meetings_left_ = random_.between(1, 4);
    party_size_ = random_.pick({2U, 3U, 4U, 8U});
    disband();
  }

  std::optional<Turn> next(const Scene& scene) override {
    ranking_.note_stop(scene, random_);
    party_ = party_ & scene.runnable;
    if (meetings_left_ > 0 && steps_together_ == 0) {
      if (scene.runnable.contains(scene.current) && joins(scene.here())) party_.insert(scene.current);
      const ThreadSet others = scene.runnable - party_;
      if (party_.size() < party_size_ && !others.empty()) return Turn{ranking_.best(others), 1};
      steps_together_ = 1 + party_.size() * random_.between(4, 12);
    }
    if (steps_together_ > 0) {
      if (--steps_together_ > 0 && party_.size() > 1) return Turn{party_.pick(random_), 1};
      --meetings_left_;
      disband();
    }
    return Turn{ranking_.best(scene.runnable), meetings_left_ > 0 ? 1 : long_turn};
  }

 private:
  static constexpr std::uint32_t long_turn = 1024;

  /// The first thread to stop picks the site. One that waits may be waiting for a member, so it joins too.
  bool joins(const HookPoint& point) {
    if (site_ != nullptr) return point.site->hash == site_->hash || point.waits();
    if (point.waits() || !random_.one_in(point.modifies() ? 6 : 24)) return false;
    site_ = point.site;
    return true;
  }

  void disband() {
    party_ = {};
    site_ = nullptr;
    steps_together_ = 0;
  }

  Random random_;
  Ranking ranking_;
  std::uint32_t meetings_left_ = 0;
  std::uint32_t party_size_ = 2;
  ThreadSet party_;
  const Site* site_ = nullptr;
  /// 0 while the party gathers.
  std::uint32_t steps_together_ = 0;
};

}  // namespace tmfuzz::detail
