// Requests that would otherwise pass without testing what was asked.

#include "harness/commands/binary.hpp"

namespace tmfuzz::detail {
namespace {

using Guards = BinaryTest;

TEST_F(Guards, RealThreadsCannotCheckNonblocking) {
  const auto run = [&](const std::string& flag, const std::string& value) {
    return tmfuzz({"run", "--tm", "orec-nonblocking", "--engine", "threads", "--runs", "1", "--out",
                   path("out"), flag, value});
  };
  EXPECT_EQ(run("--check", "nonblocking").exit_code, 2);
  const Finished promised = run("--strategy", "pct");
  EXPECT_EQ(promised.exit_code, 0);
  EXPECT_NE(promised.err.find("does not test whether orec-nonblocking is nonblocking"), std::string::npos);
  EXPECT_NE(promised.err.find("ignores --strategy"), std::string::npos);
}

TEST_F(Guards, AMisspeltSiteGetsASuggestion) {
  std::string text = read_file(TMFUZZ_SOURCE_DIR "/corpora/papers/nestm-figure-4.json");
  text.replace(text.find("commit.merge"), 6, "comit");
  const Finished replayed = tmfuzz({"replay", write("case.json", text)});
  EXPECT_NE(replayed.out.find(R"(did you mean "commit.merge"?)"), std::string::npos) << replayed.out;
}

TEST_F(Guards, TheAttemptWithoutTimesIsNamed) {
  const std::string file = write("history.json", R"({"format": "tmfuzz-history", "version": 1, "initial": [],
    "transactions": [{"id": "1", "status": "committed", "begin": 0, "end": 3, "steps": [
      {"fork": [{"id": "1.1", "status": "committed", "begin": 1, "steps": []}]}]}]})");
  const Finished checked = tmfuzz({"check", file, "--check", "opacity"});
  EXPECT_EQ(checked.exit_code, 2);
  EXPECT_NE(checked.err.find("$.transactions[0].steps[0].fork[0]: "), std::string::npos) << checked.err;
}

}  // namespace
}  // namespace tmfuzz::detail
