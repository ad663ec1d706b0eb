#include "tmfuzz/delay_injection/random.hpp"

#include <set>
#include <vector>

#include <gtest/gtest.h>

#include "tmfuzz/delay_injection/thread_set.hpp"

namespace tmfuzz::detail {
namespace {

TEST(Random, IsSplitMix64) {
  Random random(0);
  EXPECT_EQ(random.next(), 0xe220a8397b1dcdafU);
  EXPECT_EQ(random.next(), 0x6e789e6aa1b965f4U);
}

TEST(Random, RangesIncludeBothEndsAndNothingElse) {
  Random random(1);
  std::set<std::uint32_t> between;
  std::set<std::uint32_t> logarithmic;
  for (int draw = 0; draw < 500; ++draw) {
    between.insert(random.between(3, 6));
    logarithmic.insert(random.log_uniform(3));
  }
  EXPECT_EQ(between, (std::set<std::uint32_t>{3, 4, 5, 6}));
  EXPECT_EQ(logarithmic, (std::set<std::uint32_t>{1, 2, 3, 4, 5, 6, 7}));
}

TEST(ThreadSet, PickTakesTheMemberOfTheDrawnRank) {
  Random random(2);
  for (int trial = 0; trial < 5000; ++trial) {
    ThreadSet set;
    for (std::uint32_t left = random.log_uniform(9); left > 0; --left) set.insert(random.below(max_threads));
    std::vector<ThreadId> members;
    for (const ThreadId thread : set) members.push_back(thread);
    Random twin = random;
    ASSERT_EQ(set.pick(random), twin.pick(members));
  }
}

}  // namespace
}  // namespace tmfuzz::detail
