#include "tmfuzz/harness/plugins/spin_detector.hpp"

#include <array>

#include <gtest/gtest.h>

namespace tmfuzz::detail {
namespace {

constexpr std::array<char, 1000> places{};

TEST(SpinDetector, NoticesEachRoundOfALoopOfAnyLength) {
  for (const unsigned length : {1U, 2U, 3U, 7U, 50U}) {
    SpinDetector detector;
    for (unsigned before = 100; before < 120; ++before)
      EXPECT_FALSE(detector.spins(&places[before], nullptr));
    unsigned noticed = 0;
    for (unsigned step = 0; step < 100 * length; ++step) {
      const bool spins = detector.spins(&places[step % length], places.data());
      if (spins && step >= 50 * length) ++noticed;
    }
    EXPECT_EQ(noticed, 50) << length;
  }
}

TEST(SpinDetector, IgnoresAWalkThatRereadsItsBound) {
  SpinDetector detector;
  for (const char& entry : places) {
    EXPECT_FALSE(detector.spins(&places[1], nullptr));
    EXPECT_FALSE(detector.spins(&places[2], &entry));
  }
}

}  // namespace
}  // namespace tmfuzz::detail
