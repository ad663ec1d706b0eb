#include <gmock/gmock.h>

#include "harness/commands/binary.hpp"
#include "harness/sample_cases.hpp"

namespace tmfuzz::detail {
namespace {

using testing::HasSubstr;
using CheckCommand = BinaryTest;

std::string history_fixture(const std::string& name) {
  return TMFUZZ_SOURCE_DIR "/tests/fixtures/histories/" + name + ".json";
}

constexpr std::string_view untimed_history = R"({"format": "tmfuzz-history", "version": 1, "initial": [0],
  "transactions": [{"id": "1", "status": "committed", "steps": [{"read": 0, "value": 0}]}]})";

TEST_F(CheckCommand, ChecksSerializabilityUnlessToldOtherwise) {
  EXPECT_EQ(tmfuzz({"check", history_fixture("zombie")}).exit_code, 0);
  const Finished opacity = tmfuzz({"check", history_fixture("zombie"), "--check", "serializability,opacity"});
  EXPECT_EQ(opacity.exit_code, 1);
  EXPECT_THAT(opacity.out, HasSubstr("VIOLATION opacity, zombie"));
}

TEST_F(CheckCommand, GivesEvidenceAsData) {
  const Finished run =
      tmfuzz({"check", "--json", history_fixture("one-after-another"), history_fixture("write-skew")});
  EXPECT_EQ(run.exit_code, 1);
  const nlohmann::json json = run.json();
  EXPECT_EQ(json["violations"], 1);
  EXPECT_EQ(json["histories"][0]["outcome"], "pass");
  EXPECT_EQ(json["histories"][1]["anomaly"], "write-skew");
  const nlohmann::json cycle = json["histories"][1]["evidence"]["cycle"];
  ASSERT_EQ(cycle.size(), 2U);
  EXPECT_EQ(cycle[0]["dependency"], "read-write");
  EXPECT_EQ(cycle[0]["after"], cycle[1]["before"]);
  EXPECT_EQ(cycle[0]["earlier"]["read"], cycle[0]["later"]["write"]);
}

TEST_F(CheckCommand, JudgesTheHistoryInACase) {
  const Finished run = tmfuzz({"check", write("case.json", case_json(fixture_case("non-atomic-commit")))});
  EXPECT_EQ(run.exit_code, 1);
  EXPECT_THAT(run.out, HasSubstr("1.1 read the A that 2 overwrote"));
}

TEST_F(CheckCommand, RefusesACheckThatNeedsMissingTimes) {
  const std::string file = write("untimed.json", untimed_history);
  EXPECT_EQ(tmfuzz({"check", file}).exit_code, 0);
  const Finished run = tmfuzz({"check", file, "--check", "strict-serializability"});
  EXPECT_EQ(run.exit_code, 2);
  EXPECT_THAT(run.err, HasSubstr(file));
  EXPECT_THAT(run.err, HasSubstr(R"(strict-serializability needs "begin" and "end")"));
}

TEST_F(CheckCommand, IsInconclusiveOnARunThatWasCutOff) {
  const std::string text = R"({"completion": "cut-off", )" + std::string(untimed_history.substr(1));
  EXPECT_EQ(tmfuzz({"check", write("cut.json", text)}).exit_code, 3);
}

TEST_F(CheckCommand, GoesOnAfterABadFile) {
  const std::string truncated = write("truncated.json", untimed_history.substr(0, 80));
  const Finished run =
      tmfuzz({"check", "--json", truncated, path("absent.json"), history_fixture("lost-update")});
  EXPECT_EQ(run.exit_code, 2);
  EXPECT_THAT(run.err, HasSubstr(truncated));
  EXPECT_EQ(run.json()["errors"].size(), 2U);
  EXPECT_EQ(run.json()["histories"][0]["anomaly"], "lost-update");
}

TEST_F(CheckCommand, SuggestsTheNearestCheck) {
  const Finished run = tmfuzz({"check", history_fixture("zombie"), "--check", "opacty"});
  EXPECT_EQ(run.exit_code, 2);
  EXPECT_THAT(run.err, HasSubstr(R"(did you mean "opacity")"));
}

}  // namespace
}  // namespace tmfuzz::detail
