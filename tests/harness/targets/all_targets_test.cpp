// What must hold for every registered TM.

#include <algorithm>
#include <filesystem>
#include <set>

#include <gtest/gtest.h>

#include "tmfuzz/harness/campaigns/search.hpp"
#include "tmfuzz/harness/cases/case_json.hpp"
#include "tmfuzz/harness/cases/history_json.hpp"
#include "tmfuzz/harness/cases/replay.hpp"

namespace tmfuzz::detail {
namespace {

class EveryTarget : public testing::TestWithParam<std::string> {
 protected:
  static const Target& target() { return find_target(GetParam()); }

  static void expect_clean(EngineKind engine, std::uint64_t runs) {
    Search search({.tms = {GetParam()}, .engine = engine, .seed = 1});
    for (std::uint64_t run = 0; run < runs; ++run) {
      const oracles::Verdict verdict = search.run(run);
      ASSERT_EQ(verdict.outcome, oracles::Outcome::pass) << case_json(search.capture_last(verdict));
    }
  }
};

TEST_P(EveryTarget, KeepsItsPromisesOnSim) { expect_clean(EngineKind::sim, 1000); }

TEST_P(EveryTarget, KeepsItsPromisesOnRealThreads) { expect_clean(EngineKind::threads, 100); }

TEST_P(EveryTarget, ARunDoesNotDependOnThoseBeforeIt) {
  constexpr std::uint64_t runs = 200;
  Search forward({.tms = {GetParam()}, .seed = 2});
  Search backward({.tms = {GetParam()}, .seed = 2});
  std::vector<oracles::History> histories;
  for (std::uint64_t run = 0; run < runs; ++run) {
    forward.run(run);
    histories.push_back(forward.runner().history());
  }
  for (std::uint64_t run = runs; run-- > 0;) {
    backward.run(run);
    ASSERT_TRUE(backward.runner().history() == histories[run]) << "run " << run;
  }
}

TEST_P(EveryTarget, AStoredRunReplaysToTheIdenticalHistory) {
  Search search({.tms = {GetParam()}, .seed = 3});
  Runner runner(EngineKind::sim);
  for (std::uint64_t run = 0; run < 60; ++run) {
    const oracles::Verdict verdict = search.run(run);
    const oracles::History original = search.runner().history();
    const Case stored = read_case(JsonDocument(case_json(search.capture_last(verdict)), "case").root());
    const Replay again = replay(runner, stored.experiment, stored.schedule);
    ASSERT_TRUE(again.history == original) << "run " << run;
    ASSERT_TRUE(same_history(*stored.history, original)) << "run " << run;
    ASSERT_FALSE(again.misfit) << describe(*again.misfit, stored.schedule);
  }
}

TEST_P(EveryTarget, EachMutantIsInTheCodeAndHasACaseThatPassesWithoutIt) {
  const std::set<std::string_view> compiled(target().catalog->mutants.begin(),
                                            target().catalog->mutants.end());
  Runner runner(EngineKind::sim);
  for (const Mutant& mutant : target().mutants) {
    SCOPED_TRACE(mutant.name);
    EXPECT_TRUE(compiled.contains(mutant.name));
    Case stored = load_case(std::filesystem::path(TMFUZZ_SOURCE_DIR) / "corpora/mutants" / GetParam() /
                            (mutant.name + ".json"));
    EXPECT_EQ(stored.experiment.target, &target());
    EXPECT_EQ(stored.experiment.mutant, mutant.name);
    ASSERT_TRUE(stored.verdict && stored.verdict->violated());
    EXPECT_EQ(stored.verdict->check, mutant.breaks);
    // The corpus test replays it with the mutant.
    stored.experiment.mutant.clear();
    EXPECT_EQ(replay(runner, stored.experiment, stored.schedule).verdict.outcome, oracles::Outcome::pass);
  }
}

std::vector<std::string> built_in_target_names() {
  std::vector<std::string> names;
  for (const Target* target : all_targets()) names.push_back(target->name);
  return names;
}

INSTANTIATE_TEST_SUITE_P(Tms, EveryTarget, testing::ValuesIn(built_in_target_names()), [](const auto& test) {
  std::string name = test.param;
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
});

TEST(Mutants, EachOneInTheCodeIsDeclaredByATarget) {
  std::set<std::string_view> declared;
  for (const Target* target : all_targets()) {
    for (const Mutant& mutant : target->mutants) declared.insert(mutant.name);
  }
  for (const Target* target : all_targets()) {
    for (const std::string_view name : target->catalog->mutants) EXPECT_TRUE(declared.contains(name)) << name;
  }
}

}  // namespace
}  // namespace tmfuzz::detail
