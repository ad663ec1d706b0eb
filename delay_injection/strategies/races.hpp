#pragma once

#include "tmfuzz/delay_injection/strategies/holds.hpp"
#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// Holds threads at random points, each until another touches what it is about to touch. The held access then
/// comes right after that one, in the middle of whatever the other thread was doing. That is how a reader
/// gets to see a value that is there for only a few steps.
class Races final : public Strategy {
 public:
  void start(const Scene& scene, std::uint64_t seed) override {
    random_ = Random(seed);
    holds_.start(scene, random_, random_.pick({1U, 1U, 2U, 4U}));
    after_reads_only_ = random_.one_in(2);
    odds_ = random_.pick({6U, 12U, 24U}) * (after_reads_only_ ? 1 : 2);
  }

  std::optional<Turn> next(const Scene& scene) override {
    const bool in_window = !after_reads_only_ || holds_.last_access() == Access::read;
    return Turn{holds_.next(scene, random_, in_window && random_.one_in(odds_)), 1};
  }

 private:
  Random random_;
  Holds holds_;
  std::uint32_t odds_ = 1;
  bool after_reads_only_ = false;
};

}  // namespace tmfuzz::detail
