#include <gmock/gmock.h>

#include "harness/commands/binary.hpp"
#include "harness/sample_cases.hpp"

namespace tmfuzz::detail {
namespace {

using testing::HasSubstr;
using ShrinkCommand = BinaryTest;

TEST_F(ShrinkCommand, WritesASmallCaseThatFailsOnlyWithItsMutant) {
  const std::string text = case_json(fixture_case("non-atomic-commit-in-noise"));
  const std::string small = path("new folder/small.json");
  const Finished run = tmfuzz({"shrink", write("big.json", text), "-o", small});
  EXPECT_EQ(run.exit_code, 0);
  EXPECT_THAT(run.out, HasSubstr("shrunk from 9 transactions and 10 operations to 4 and 3"));
  EXPECT_THAT(run.out, HasSubstr("replay: tmfuzz replay '" + small + "'"));
  EXPECT_EQ(read_file(path("big.json")), text);
  EXPECT_EQ(tmfuzz({"replay", small}).exit_code, 1);
  EXPECT_EQ(tmfuzz({"replay", small, "--mutant", "none"}).exit_code, 0);
}

TEST_F(ShrinkCommand, KeepsTheOriginal) {
  const std::string text = case_json(fixture_case("non-atomic-commit-in-noise"));
  const Finished run = tmfuzz({"shrink", write("big.json", text), "-o", path("./big.json")});
  EXPECT_EQ(run.exit_code, 2);
  EXPECT_EQ(read_file(path("big.json")), text);
}

TEST_F(ShrinkCommand, RefusesACaseThatPasses) {
  Case passing = fixture_case("non-atomic-commit");
  passing.experiment.mutant.clear();
  const Finished run =
      tmfuzz({"shrink", write("passing.json", case_json(passing)), "-o", path("small.json")});
  EXPECT_EQ(run.exit_code, 2);
  EXPECT_THAT(run.err, HasSubstr("nothing to shrink"));
  EXPECT_FALSE(std::filesystem::exists(path("small.json")));
}

}  // namespace
}  // namespace tmfuzz::detail
