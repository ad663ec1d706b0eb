#include "tmfuzz/oracles/aborts.hpp"

#include <string_view>
#include <vector>

#include <gtest/gtest.h>

#include "oracles/summary.hpp"
#include "oracles/trees.hpp"

namespace tmfuzz::oracles::trees {
namespace {

/// With more than 64 words, words 0 and 64 share a bit of the classifier's signatures.
class Aborts : public testing::TestWithParam<WordIndex> {
 protected:
  static WordIndex other_word() { return GetParam() - 1; }

  static std::string_view kind_of(AttemptIndex attempt, const std::vector<Tx>& top,
                                  bool one_granule = false) {
    History history = history_of(top, {}, GetParam());
    if (one_granule) history.granule.assign(GetParam(), 0);
    return name_of(AbortClassifier().classify(history)[attempt]);
  }

  static Tx reader() { return aborted("1", 5, 10, {reads(0, 0)}); }
};

TEST_P(Aborts, NeedAConcurrentRivalAndAWrite) {
  EXPECT_EQ(kind_of(0, {reader(), committed("2", 0, 5, {writes(0, 1)})}), "conflict");
  EXPECT_EQ(kind_of(0, {reader(), aborted("2", 10, 11, {writes(0, 1)})}), "conflict");
  EXPECT_EQ(kind_of(0, {reader(), pending("2", 0, {writes(0, 1)})}), "conflict");
  EXPECT_EQ(kind_of(0, {reader(), committed("2", 0, 4, {writes(0, 1)})}), "needless");
  EXPECT_EQ(kind_of(0, {reader(), committed("2", 11, 12, {writes(0, 1)})}), "needless");
  EXPECT_EQ(kind_of(0, {reader(), committed("2", 0, 20, {reads(0, 0), writes(other_word(), 1)})}),
            "needless");
  EXPECT_EQ(kind_of(1, {reader(), committed("2", 0, 20, {})}), "not-aborted");
}

TEST_P(Aborts, CountTheRefusedAccessOfEitherSide) {
  const Tx refused = aborted("2", 0, 20, {}).because(Cause::conflict, Refused{StepKind::write, 0});
  EXPECT_EQ(kind_of(0, {reader(), refused}), "conflict");
  EXPECT_EQ(kind_of(1, {reader(), refused}), "conflict");
}

TEST_P(Aborts, TellASharedGranuleFromAConflict) {
  EXPECT_EQ(kind_of(0, {reader(), committed("2", 0, 20, {writes(other_word(), 1)})}, true), "shared-granule");
  EXPECT_EQ(kind_of(0, {reader(), committed("2", 0, 20, {writes(0, 1)})}, true), "conflict");
  EXPECT_EQ(kind_of(0, {reader(), committed("2", 0, 20, {reads(other_word(), 0)})}, true), "needless");
}

TEST_P(Aborts, AreExcusedByTheirCauseUnlessItIsAGlobalLock) {
  EXPECT_EQ(kind_of(0, {reader().because(Cause::spurious)}), "spurious");
  EXPECT_EQ(kind_of(0, {reader().because(Cause::capacity)}), "capacity");
  EXPECT_EQ(kind_of(0, {reader().because(Cause::resources)}), "capacity");
  EXPECT_EQ(kind_of(0, {reader().because(Cause::requested)}), "requested");
  EXPECT_EQ(kind_of(0, {reader().because(Cause::global_lock)}), "needless");
}

TEST_P(Aborts, FollowConflictsThroughTheTreeButNotWithinOneLineOfAncestors) {
  const Tx parent = committed("p", 0, 20, {writes(0, 1), forks({reader()})});
  const Tx cousins = committed("q", 0, 20, {forks({committed("q.1", 1, 2, {reads(0, 0)})})});
  EXPECT_EQ(kind_of(1, {parent}), "needless");
  EXPECT_EQ(kind_of(1, {parent, cousins}), "conflict");
}

INSTANTIATE_TEST_SUITE_P(Words, Aborts, testing::Values(2, 65));

TEST(Progressiveness, IsViolatedByANeedlessAbortAlone) {
  const auto against = [](WordIndex word) {
    const Tx elided = aborted("1", 1, 2, {reads(0, 0)}).because(Cause::global_lock);
    return summary(history_of({elided, committed("2", 0, 3, {writes(word, 1)})}), {Check::progressiveness});
  };
  EXPECT_EQ(against(0), "pass");
  EXPECT_EQ(against(1), "progressiveness: needless-abort");
}

}  // namespace
}  // namespace tmfuzz::oracles::trees
