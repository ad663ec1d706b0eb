#include "tmfuzz/harness/execution/runner.hpp"

#include <gtest/gtest.h>

#include "tmfuzz/delay_injection/strategies/fair.hpp"

namespace tmfuzz::detail {
namespace {

using oracles::AttemptStatus;

Thread writer(std::string name, Value value, Ending ending = Ending::commit) {
  return {std::move(name), {{.before = {{StepKind::write, 0, value}}, .ending = ending}}};
}

class RunnerTest : public testing::Test {
 protected:
  oracles::Verdict run(std::vector<Thread> threads) {
    experiment.program = {1, std::move(threads)};
    return runner.run(experiment, fair, 0);
  }

  const Target& nestm = find_target("nestm");
  Experiment experiment{&nestm, "", standard_parameters(nestm), {}, nestm.promises};
  Runner runner{EngineKind::sim};
  Fair fair;
};

TEST_F(RunnerTest, AnExplicitAbortLeavesNoTraceAndIsNotRetried) {
  EXPECT_EQ(run({writer("1", 7, Ending::abort)}).outcome, oracles::Outcome::pass);
  ASSERT_EQ(runner.history().attempts.size(), 1);
  EXPECT_EQ(runner.history().attempts[0].cause, oracles::Cause::requested);
  EXPECT_EQ(runner.history().final, std::vector<Value>{0});
}

TEST_F(RunnerTest, ARetryWritesAValueOfItsOwn) {
  run({writer("1", 7, Ending::abort_once)});
  ASSERT_EQ(runner.history().attempts.size(), 2);
  EXPECT_EQ(runner.history().attempts[1].status, AttemptStatus::committed);
  EXPECT_EQ(runner.history().final, std::vector<Value>{1007});
}

TEST_F(RunnerTest, ATreeDeeperThanTheTmAllowsIsInconclusive) {
  const auto chain = [](int depth) {
    Thread thread = writer("leaf", 1);
    while (--depth > 0) thread = {std::to_string(depth), {{.children = {thread}}}};
    return thread;
  };
  // The default is 15 TIDs.
  EXPECT_EQ(run({chain(15)}).outcome, oracles::Outcome::pass);
  EXPECT_EQ(run({chain(16)}).outcome, oracles::Outcome::inconclusive);
}

}  // namespace
}  // namespace tmfuzz::detail
