#pragma once

#include "tmfuzz/delay_injection/strategies/sleepers.hpp"
#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// A random thread takes each step. All threads advance at about the same pace, so this finds races between
/// neighbouring accesses, and almost never one that needs a thread to stand still for long.
class Uniform final : public Strategy {
 public:
  void start(const Scene& /*scene*/, std::uint64_t seed) override {
    random_ = Random(seed);
    sleepers_.reset();
  }

  std::optional<Turn> next(const Scene& scene) override {
    sleepers_.note_stop(scene, random_);
    return Turn{sleepers_.awake(scene).pick(random_), 1};
  }

 private:
  Random random_;
  Sleepers sleepers_;
};

}  // namespace tmfuzz::detail
