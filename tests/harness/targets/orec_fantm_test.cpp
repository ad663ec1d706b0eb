// The papers' scenarios for FaNTM and the orec STMs, and the rare branches that campaigns must reach.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>

#include "tmfuzz/harness/campaigns/search.hpp"
#include "tmfuzz/harness/cases/case_json.hpp"
#include "tmfuzz/harness/cases/replay.hpp"

namespace tmfuzz::detail {
namespace {

Case paper_scenario(const std::string& name) {
  return load_case(TMFUZZ_SOURCE_DIR "/corpora/papers/" + name + ".json");
}

/// Expects `action` to pass each of these sites of a TM.
void expect_to_reach(const Target& target, const std::vector<std::string_view>& sites, const auto& action) {
  const auto hits = [&](std::string_view name) {
    std::uint64_t count = 0;
    for (const Site* site : target.catalog->sites) count += site->name == name ? site->hits.load() : 0;
    return count;
  };
  std::vector<std::uint64_t> before;
  before.reserve(sites.size());
  for (const std::string_view site : sites) before.push_back(hits(site));
  action();
  for (std::size_t index = 0; index < sites.size(); ++index) {
    EXPECT_GT(hits(sites[index]), before[index]) << sites[index];
  }
}

void expect_scenario_to_reach(const std::string& name, const std::vector<std::string_view>& sites) {
  SCOPED_TRACE(name);
  const Case scenario = paper_scenario(name);
  expect_to_reach(*scenario.experiment.target, sites, [&] {
    Runner runner(EngineKind::sim);
    const Replay run = replay(runner, scenario.experiment, scenario.schedule);
    EXPECT_EQ(run.verdict.outcome, oracles::Outcome::pass);
    EXPECT_FALSE(run.misfit);
  });
}

void expect_campaign_to_reach(const std::string& tm, const std::vector<std::string_view>& sites) {
  expect_to_reach(find_target(tm), sites, [&] {
    Search search({.tms = {tm}});
    for (std::uint64_t run = 0; run < 4000; ++run) ASSERT_FALSE(search.run(run).violated()) << run;
  });
}

// The test of the corpora replays them with their mutants.
TEST(FaNtmPaper, EachHazardOfSection4NeedsItsMutant) {
  Runner runner(EngineKind::sim);
  for (const char* name : {"fantm-figure5-dirty-read", "fantm-figure6-livelock", "fantm-self-livelock",
                           "fantm-figure7-deadlock", "fantm-figure8-deadlock"}) {
    SCOPED_TRACE(name);
    Case scenario = paper_scenario(name);
    EXPECT_TRUE(scenario.verdict->violated());
    EXPECT_EQ(scenario.verdict->check,
              find_mutant(*scenario.experiment.target, scenario.experiment.mutant).breaks);
    scenario.experiment.mutant.clear();
    EXPECT_EQ(replay(runner, scenario.experiment, scenario.schedule).verdict.outcome, oracles::Outcome::pass);
  }
}

TEST(FaNtmPaper, ScenariosTakeTheBranchesThatTheyDescribe) {
  expect_scenario_to_reach("fantm-figure3-family", {"snoop.abort_reader"});
  expect_scenario_to_reach("fantm-flattening", {"begin.flatten", "begin.wait"});
}

TEST(FaNtmPaper, CampaignsReachFalsePositivesAndFlattening) {
  expect_campaign_to_reach("fantm", {"signature.false_positive", "begin.flatten", "cache.hit",
                                     "cache.flush_on_switch", "doom.ancestor"});
}

TEST(OrecPaper, ScenariosTakeTheBranchesThatTheyDescribe) {
  expect_scenario_to_reach("orec-late-write", {"steal.from_victim", "release.read_note", "copier.copy_back"});
  expect_scenario_to_reach("orec-resteal", {"resteal.copier_exists", "resteal.as_copier"});
  expect_scenario_to_reach("orec-note-too-late", {"steal.victim_had_released"});
  expect_scenario_to_reach("orec-descriptor-reuse", {"reclaim.row_in_use"});
}

TEST(OrecPaper, CampaignsReachStealingAndRestealing) {
  expect_campaign_to_reach("orec-nonblocking",
                           {"steal.from_victim", "steal.victim_had_released", "resteal.copier_exists",
                            "resteal.as_copier", "copier.was_robbed", "reclaim.row_in_use"});
}

TEST(OrecPaper, OnlyTheBlockingStmWaitsForAFrozenThread) {
  const auto is_caught = [](const std::string& tm) {
    Search search({.tms = {tm}, .checks = {Check::nonblocking}});
    for (std::uint64_t run = 0; run < 2000; ++run) {
      if (search.run(run).violated()) return true;
    }
    return false;
  };
  EXPECT_TRUE(is_caught("orec-blocking"));
  EXPECT_FALSE(is_caught("orec-nonblocking"));
}

}  // namespace
}  // namespace tmfuzz::detail
