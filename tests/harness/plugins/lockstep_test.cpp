#include "tmfuzz/delay_injection/engines/lockstep.hpp"

#include <array>
#include <set>

#include <gtest/gtest.h>
#include <pthread.h>

#include "tmfuzz/delay_injection/engines/scheduler.hpp"
#include "tmfuzz/delay_injection/strategies/random_stalls.hpp"
#include "tmfuzz/harness/targets/target.hpp"
#include "tmfuzz/harness/testing.hpp"

namespace tmfuzz::detail {
namespace {

TEST(Lockstep, GivesTheDigestOfSimForEveryBuiltInTm) {
  for (const Target* target : all_targets()) {
    if (target->plugin || target->engines.front() != EngineKind::sim) continue;
    const auto digest_on = [&](const char* engine) {
      return run_campaign({.tms = {target->name}, .engine = engine, .runs = 30}).digest;
    };
    EXPECT_EQ(digest_on("lockstep"), digest_on("sim")) << target->name;
  }
}

/// Three threads count in a thread-local, and then end or spin forever.
struct Counting final : Workload {
  explicit Counting(Engine& its_engine) : engine(its_engine) {}

  void run_thread(ThreadId thread) override {
    static constinit Site site{"count"};
    static thread_local volatile unsigned count = 0;
    if (thread == root_thread) {
      engine.fork_and_join(ThreadSet::of(1) | ThreadSet::of(2) | ThreadSet::of(3));
      return;
    }
    count = 0;
    while (count < 300) {
      pass_hook(site, Access::local, nullptr, {});
      count = count + 1;
      ++rounds[thread];
    }
    identities.insert(pthread_self());
    while (spins) halt_at_hook(site, Access::spin, {});  // NOLINT(bugprone-infinite-loop)
  }

  Engine& engine;
  bool spins = false;
  std::array<unsigned, 4> rounds{};
  std::set<pthread_t> identities;
};

TEST(Lockstep, KeepsThreadLocalsApartAlsoAfterAStuckRun) {
  for (const auto make_contexts : {make_lockstep, make_relayed_threads}) {
    const auto engine = make_scheduler(make_contexts());
    RandomStalls stalls;
    for (const bool spins : {false, true, false}) {
      Counting counting(*engine);
      counting.spins = spins;
      const RunReport report =
          engine->run({.tree{.count = 4}, .workload = &counting, .strategy = &stalls, .limits{1000, 400}});
      EXPECT_EQ(report.stuck, spins);
      EXPECT_EQ(counting.rounds, (std::array{0U, 300U, 300U, 300U}));
      EXPECT_EQ(counting.identities.size(), 3);
      EXPECT_FALSE(counting.identities.contains(pthread_self()));
    }
  }
}

}  // namespace
}  // namespace tmfuzz::detail
