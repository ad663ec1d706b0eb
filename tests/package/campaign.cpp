#include <gtest/gtest.h>
#include <tmfuzz/harness/testing.hpp>

TEST(BuiltIn, Passes) {
  const tmfuzz::CampaignResult result = tmfuzz::run_campaign({.tms = {"nestm"}, .runs = 1000});
  EXPECT_TRUE(result.passed()) << result.report;
}

TEST(LinkedIn, TheSoundTmPasses) {
  tmfuzz::add_plugin(*tmfuzz_plugin_entry());
  const tmfuzz::CampaignResult result = tmfuzz::run_campaign({.tms = {"sound"}, .runs = 1000});
  EXPECT_TRUE(result.passed()) << result.report;
}

TEST(LinkedIn, TheRaceIsFoundAtItsLineAndReplays) {
  tmfuzz::add_plugin(*tmfuzz_plugin_entry());
  const tmfuzz::CampaignResult result = tmfuzz::run_campaign({.tms = {"racy"}, .out = "out"});
  ASSERT_EQ(result.violations, 1);
  EXPECT_NE(result.report.find("my_tm.c:"), std::string::npos) << result.report;
  EXPECT_EQ(tmfuzz::replay_case(result.case_file).violations, 1);
}
