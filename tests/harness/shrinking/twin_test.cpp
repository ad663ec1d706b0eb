#include "tmfuzz/harness/shrinking/twin.hpp"

#include <gmock/gmock.h>

#include "harness/sample_cases.hpp"

namespace tmfuzz::detail {
namespace {

TEST(Twin, HasTheSameProgram) {
  const Case real = on_real_threads(found_case({.tms = {"nestm"}, .mutant = "no-ancestor-validation"}));
  const Case twin = find_twin(real);
  EXPECT_EQ(twin.engine, EngineKind::sim);
  EXPECT_TRUE(twin.experiment == real.experiment);
  EXPECT_TRUE(twin.verdict->violated());
}

TEST(Twin, IsSaidToBeMissing) {
  Case real = on_real_threads(fixture_case("non-atomic-commit"));
  real.experiment.mutant.clear();
  const Case same = find_twin(real, 20'000);
  EXPECT_EQ(same.engine, EngineKind::threads);
  EXPECT_EQ(same.history, real.history);
  EXPECT_THAT(same.note, testing::HasSubstr("No deterministic twin"));
}

}  // namespace
}  // namespace tmfuzz::detail
