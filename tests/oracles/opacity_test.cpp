#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "oracles/summary.hpp"
#include "oracles/trees.hpp"

namespace tmfuzz::oracles::trees {
namespace {

std::string opacity_of(const std::vector<Tx>& top) { return summary(history_of(top), {Check::opacity}); }

Tx parent_of(std::vector<Tx> children) { return committed("p", 0, 99, {forks(std::move(children))}); }

TEST(Opacity, AbortedTopLevelAttemptsShareOneOrder) {
  const std::vector<Tx> long_fork{committed("1", 1, 9, {writes(0, 1)}), committed("2", 1, 9, {writes(1, 2)}),
                                  aborted("3", 1, 9, {reads(0, 1), reads(1, 0)}),
                                  aborted("4", 1, 9, {reads(0, 0), reads(1, 2)})};
  EXPECT_EQ(opacity_of(long_fork), "opacity: zombie");
  EXPECT_EQ(opacity_of({parent_of(long_fork)}), "pass") << "aborted children are judged one by one";
}

TEST(Opacity, RealTimeBindsAbortedAttemptsToEachOther) {
  EXPECT_EQ(opacity_of({committed("1", 0, 9, {writes(0, 1)}), aborted("2", 1, 2, {reads(0, 1)}),
                        aborted("3", 3, 4, {reads(0, 0)})}),
            "opacity: zombie");
}

TEST(Opacity, AChildMayAbortInAnOlderStateThanItsParentCommitsIn) {
  EXPECT_EQ(
      opacity_of({committed("2", 4, 5, {writes(0, 1), writes(1, 2)}),
                  parent_of({aborted("1.1", 1, 20, {reads(0, 0)}), committed("1.2", 6, 8, {reads(1, 2)})})}),
      "pass");
}

TEST(Opacity, AChildMustAgreeWithASiblingThatEndedBeforeItBegan) {
  EXPECT_EQ(
      opacity_of({committed("2", 4, 5, {writes(0, 1), writes(1, 2)}),
                  parent_of({aborted("1.1", 9, 20, {reads(0, 0)}), committed("1.2", 6, 8, {reads(1, 2)})})}),
      "opacity: zombie");
}

TEST(Opacity, AChildMustAgreeWithWhatItsAncestorsReadBefore) {
  const Tx child = aborted("1.1.1", 7, 8, {reads(1, 2)});
  const Tx writer = committed("2", 4, 5, {writes(0, 1), writes(1, 2)});
  EXPECT_EQ(opacity_of({writer, committed("1", 0, 9, {reads(0, 0), forks({parent_of({child})})})}),
            "opacity: zombie");
  EXPECT_EQ(opacity_of({writer, committed("1", 0, 9, {forks({parent_of({child})}), reads(0, 0)})}), "pass");
}

TEST(Opacity, AChildSeesASiblingWhollyOrNotAtAll) {
  const Tx sibling = committed("1.2", 2, 8, {writes(0, 1), writes(1, 2)});
  EXPECT_EQ(opacity_of({parent_of({sibling, aborted("1.1", 1, 9, {reads(0, 1), reads(1, 2)})})}), "pass");
  EXPECT_EQ(opacity_of({parent_of({sibling, aborted("1.1", 1, 9, {reads(0, 0), reads(1, 2)})})}),
            "opacity: zombie");
}

TEST(Opacity, ChildrenThatCommittedIntoAnAbortedParentMustAgree) {
  EXPECT_EQ(
      opacity_of(
          {committed("2", 4, 5, {writes(0, 1), writes(1, 2)}),
           aborted("1", 0, 9,
                   {forks({committed("1.1", 1, 8, {reads(0, 0)}), committed("1.2", 1, 8, {reads(1, 2)})})})}),
      "opacity: zombie");
}

TEST(Opacity, NoReadReturnsBeforeItsWriterBeganToCommit) {
  const auto read_at = [](Time at) {
    return opacity_of(
        {committed("1", 0, 9, {writes(0, 1)}).committing_at(5), committed("2", 1, 12, {reads(0, 1, at)})});
  };
  EXPECT_EQ(read_at(4), "opacity: premature-read");
  EXPECT_EQ(read_at(5), "pass");
}

TEST(Opacity, OnlyTheAncestorsThatAreNotTheReadersMustHaveBegunToCommit) {
  const Tx writer = committed("1.1", 1, 3, {writes(0, 1)}).committing_at(2);
  const Tx reader = committed("r", 4, 60, {reads(0, 1, 5)});
  EXPECT_EQ(opacity_of({parent_of({writer, reader}).committing_at(70)}), "pass");
  EXPECT_EQ(opacity_of({parent_of({writer}).committing_at(50), reader}), "opacity: premature-read");
}

}  // namespace
}  // namespace tmfuzz::oracles::trees
