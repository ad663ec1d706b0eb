// Figure 2 of Brown and Ravi, measured through the hooks, and the workloads of the hybrid TMs.

#include <cstddef>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <gtest/gtest.h>

#include "tmfuzz/harness/campaigns/search.hpp"
#include "tmfuzz/harness/cases/replay.hpp"
#include "tmfuzz/oracles/aborts.hpp"

namespace tmfuzz::detail {
namespace {

using oracles::Cause;
using oracles::Path;

void set_parameter(Experiment& experiment, const std::string& name, std::uint64_t value) {
  const std::vector<Parameter>& parameters = experiment.target->parameters;
  for (std::size_t index = 0; index < parameters.size(); ++index) {
    if (parameters[index].name == name) experiment.parameters[index] = value;
  }
}

/// The shared accesses in the barriers of a lone transaction that reads or writes so many different words.
unsigned barrier_accesses(const std::string& tm, Path path, StepKind kind, WordIndex words) {
  const Target& target = find_target(tm);
  Transaction transaction;
  for (WordIndex word = 0; word < words; ++word) transaction.before.push_back({kind, word, word + 1});
  Experiment experiment{
      &target, "", standard_parameters(target), {words, {{"1", {transaction}}}}, target.promises};
  set_parameter(experiment, "lock_bits", 8);
  set_parameter(experiment, "hardware_attempts", path == Path::software ? 0 : 1);
  set_parameter(experiment, "uninstrumented_attempts", path == Path::uninstrumented ? 1 : 0);

  Runner runner(EngineKind::sim);
  const Replay run = replay(runner, experiment, {});
  EXPECT_EQ(run.verdict.outcome, oracles::Outcome::pass);
  EXPECT_EQ(run.history.attempts.size(), 1U);
  EXPECT_EQ(run.history.attempts.front().path, path);
  unsigned accesses = 0;
  for (const oracles::Step& step : run.history.steps) accesses += step.accesses;
  return accesses;
}

TEST(HyTmFigure2, MetadataAccessesOfAFastReadAndWrite) {
  struct Row {
    std::string tm;
    Path path;
    unsigned per_read;
    unsigned per_write;
  };
  for (const Row& row :
       {Row{"hytm1", Path::hardware, 1, 2}, Row{"hytm2", Path::hardware, 0, 2},
        Row{"tle", Path::hardware, 0, 0}, Row{"hynorec", Path::hardware, 0, 0},
        Row{"hytm-3path", Path::uninstrumented, 0, 0}, Row{"hytm-3path", Path::hardware, 1, 2}}) {
    SCOPED_TRACE(row.tm);
    // One access of each barrier is to the word itself.
    EXPECT_EQ(barrier_accesses(row.tm, row.path, StepKind::read, 16), 16 * (1 + row.per_read));
    EXPECT_EQ(barrier_accesses(row.tm, row.path, StepKind::write, 16), 16 * (1 + row.per_write));
  }
}

TEST(HyTmFigure2, SlowReadsUnderSequenceLocksAreQuadratic) {
  for (const char* tm : {"hytm1", "hytm2", "hytm-3path"}) {
    for (const WordIndex m : {8U, 32U, 128U}) {
      EXPECT_EQ(barrier_accesses(tm, Path::software, StepKind::read, m), 2 * m + m * (m + 1) / 2) << tm;
    }
  }
}

TEST(HyTmFigure2, TheOthersAreLinearWhenAlone) {
  const std::map<std::string, unsigned> per_read{{"tl2", 3}, {"tl2-eager", 3}, {"hynorec", 2}, {"tle", 1}};
  for (const auto& [tm, accesses] : per_read) {
    for (const WordIndex m : {8U, 32U, 128U}) {
      EXPECT_EQ(barrier_accesses(tm, Path::software, StepKind::read, m), accesses * m) << tm;
    }
  }
}

TEST(HyTmFigure2, HybridNOrecValidatesOnlyAfterAnotherCommit) {
  const Target& target = find_target("hynorec");
  Transaction reader;
  for (WordIndex word = 0; word < 10; ++word) reader.before.push_back({StepKind::read, word});
  const Transaction writer{{{StepKind::write, 10, 1}}};
  Experiment experiment{
      &target, "", standard_parameters(target), {11, {{"1", {reader}}, {"2", {writer}}}}, target.promises};
  set_parameter(experiment, "software_slots", 0b10);

  Runner runner(EngineKind::sim);
  const Replay run = replay(runner, experiment, {{"1", "slow.load.value", 9}, {"2"}, {"1"}});
  ASSERT_FALSE(run.misfit);
  // The ninth read is done twice, around a look at gsl, the eight earlier words and gsl again.
  EXPECT_EQ(run.history.steps[7].accesses, 2);
  EXPECT_EQ(run.history.steps[8].accesses, 2 + (1 + 8 + 1) + 2);
  EXPECT_EQ(run.history.steps[9].accesses, 2);
}

TEST(HyTmFigure2, ThoseThatDoNotPromiseProgressivenessAbortNeedlessly) {
  for (const char* tm : {"hytm2", "tle", "hynorec", "hytm-3path"}) {
    EXPECT_FALSE(find_target(tm).promises.contains(Check::progressiveness));
    Search search({.tms = {tm}, .checks = {Check::progressiveness}});
    bool found = false;
    for (std::uint64_t run = 0; run < 5000 && !found; ++run) found = search.run(run).violated();
    EXPECT_TRUE(found) << tm;
  }
}

TEST(HyTmFigure2, Algorithm2IsProgressiveOnItsSlowPath) {
  Search search({.tms = {"hytm2"}});
  oracles::AbortClassifier classifier;
  unsigned slow_aborts = 0;
  for (std::uint64_t run = 0; run < 2000; ++run) {
    search.run(run);
    const oracles::History& history = search.runner().history();
    const auto kinds = classifier.classify(history);
    for (std::size_t index = 0; index < kinds.size(); ++index) {
      if (history.attempts[index].path != Path::software) continue;
      ASSERT_NE(kinds[index], oracles::AbortKind::needless) << "run " << run;
      if (kinds[index] == oracles::AbortKind::conflict) ++slow_aborts;
    }
  }
  EXPECT_GT(slow_aborts, 100U);
}

/// What a campaign's attempts did, and with whom.
struct PathCensus {
  void add(const oracles::History& history) {
    for (const oracles::Attempt& attempt : history.attempts) {
      (attempt.path == Path::software ? slow_causes : fast_causes).insert(attempt.cause);
      for (const oracles::Attempt& other : history.attempts) {
        if (other.name == attempt.name && other.end < attempt.begin)
          retries.emplace(other.path, attempt.path);
        if (other.begin < attempt.begin && attempt.begin < other.end)
          overlaps.emplace(other.path, attempt.path);
      }
    }
  }

  std::set<Cause> fast_causes;
  std::set<Cause> slow_causes;
  std::set<std::pair<Path, Path>> overlaps;
  std::set<std::pair<Path, Path>> retries;
};

TEST(HybridWorkloads, ThePathsMeetAndAbortForEveryCause) {
  for (const std::string tm : {"hytm1", "hytm2", "tle", "hynorec", "hytm-3path"}) {
    SCOPED_TRACE(tm);
    Search search({.tms = {tm}});
    PathCensus census;
    for (std::uint64_t run = 0; run < 300; ++run) {
      search.run(run);
      census.add(search.runner().history());
    }
    for (const Path first : {Path::hardware, Path::software}) {
      for (const Path second : {Path::hardware, Path::software}) {
        EXPECT_TRUE(census.overlaps.contains({first, second}));
      }
    }
    EXPECT_TRUE(census.retries.contains({Path::hardware, Path::software}));
    EXPECT_FALSE(census.retries.contains({Path::software, Path::hardware}));
    EXPECT_EQ(census.retries.contains({Path::uninstrumented, Path::hardware}), tm == "hytm-3path");
    for (const Cause cause : {Cause::conflict, Cause::capacity, Cause::spurious, Cause::requested}) {
      EXPECT_TRUE(census.fast_causes.contains(cause));
    }
    EXPECT_EQ(census.fast_causes.contains(Cause::global_lock), tm != "hytm1");
    EXPECT_EQ(census.slow_causes.contains(Cause::validation), tm != "tle");
  }
}

}  // namespace
}  // namespace tmfuzz::detail
