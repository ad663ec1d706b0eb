#include <algorithm>
#include <functional>
#include <set>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "tmfuzz/delay_injection/engine.hpp"
#include "tmfuzz/delay_injection/hooked.hpp"
#include "tmfuzz/delay_injection/strategies/registry.hpp"
#include "tmfuzz/stm/detail/spin_lock.hpp"

namespace tmfuzz::detail {
namespace {
namespace strategies {

using stm::detail::operator""_site;
using Toy = Hooked<struct ToyTag>;

/// Top-level threads that share two words and a lock, and tell whether the bug of a test has shown.
class Playground final : Workload, Observer {
 public:
  using Body = std::function<void(Playground&, ThreadId)>;

  Playground(std::string_view strategy, ThreadId threads, Body body,
             const std::vector<std::string>& sites = {})
      : body_(std::move(body)), threads_(threads) {
    for (const StrategyKind& kind : strategy_kinds()) {
      if (kind.name == strategy) strategy_ = kind.make(sites);
    }
  }

  RunReport run(std::uint64_t seed) {
    x.init(0);
    y.init(0);
    lock.init();
    shown = false;
    order.clear();
    return engine_->run({{.count = threads_ + 1}, this, strategy_.get(), this, seed});
  }

  /// In how many of 1,000 runs the bug shows.
  int hits() {
    int count = 0;
    for (std::uint64_t seed = 0; seed < 1000; ++seed) {
      run(seed);
      count += shown ? 1 : 0;
    }
    return count;
  }

  static void dawdle(int steps) {
    for (; steps > 0; --steps) Toy::hook("dawdle"_site, Access::local, nullptr);
  }

  Toy::Atomic<int> x;
  Toy::Atomic<int> y;
  stm::detail::SpinLock<Toy> lock;
  bool shown = false;
  /// Who took each step.
  std::vector<ThreadId> order;

 private:
  void run_thread(ThreadId thread) override {
    if (thread != root_thread) {
      body_(*this, thread);
      return;
    }
    ThreadSet all;
    for (ThreadId child = 1; child <= threads_; ++child) all.insert(child);
    engine_->fork_and_join(all);
  }

  void on_step(const Scene& /*scene*/, ThreadId thread, bool /*by_default*/) override {
    order.push_back(thread);
  }

  Body body_;
  ThreadId threads_;
  std::unique_ptr<Strategy> strategy_;
  std::unique_ptr<Engine> engine_ = make_engine(EngineKind::sim);
};

void contend(Playground& ground, ThreadId /*thread*/) {
  ground.lock.acquire("lock"_site, "wait"_site);
  ground.x.store("act"_site, ground.x.load("check"_site) + 1);
  ground.lock.release("unlock"_site);
  while (ground.x.load("poll"_site) < 4) Toy::back_off("back_off"_site, 16);
}

/// Shows if all 30 steps of thread 2 fall between the check and the act of thread 1.
void check_then_act(Playground& ground, ThreadId thread) {
  if (thread == 1) {
    Playground::dawdle(15);
    const int before = ground.x.load("check"_site);
    ground.shown = ground.x.fetch_add("act"_site, 0) == before + 2;
  } else {
    ground.x.store("first"_site, 1);
    Playground::dawdle(28);
    ground.x.store("last"_site, 2);
  }
}

TEST(Strategies, ARunDependsOnItsSeedAndNotOnEarlierRuns) {
  for (const StrategyKind& kind : strategy_kinds()) {
    Playground used(kind.name, 4, contend, {"act"});
    std::set<std::vector<ThreadId>> orders;
    for (std::uint64_t seed = 0; seed < 30; ++seed) {
      Playground fresh(kind.name, 4, contend, {"act"});
      used.run(seed);
      fresh.run(seed);
      ASSERT_EQ(used.order, fresh.order) << kind.name << ", seed " << seed;
      orders.insert(used.order);
    }
    EXPECT_GT(orders.size(), 15U) << kind.name;
  }
}

TEST(Strategies, NoneSpendsItsStepsOnThreadsThatSpinOrBackOff) {
  for (const StrategyKind& kind : strategy_kinds()) {
    Playground ground(kind.name, 4, contend, {"act"});
    std::uint64_t steps = 0;
    for (std::uint64_t seed = 0; seed < 200; ++seed) steps += ground.run(seed).steps;
    // `stalls` lets the others poll for the whole of a stall.
    EXPECT_LT(steps / 200, kind.name == "stalls" ? 1000U : 150U) << kind.name;
  }
}

TEST(Strategies, ThePortfolioIsTheDefault) { EXPECT_EQ(strategy_kinds().front().name, "portfolio"); }

TEST(Strategies, AmbushOpensALongWindowBetweenACheckAndAnAct) {
  EXPECT_GT(Playground("ambush", 2, check_then_act).hits(), 100);
  EXPECT_GT(Playground("portfolio", 2, check_then_act).hits(), 40);
  EXPECT_EQ(Playground("uniform", 2, check_then_act).hits(), 0);
}

TEST(Strategies, StallAtStallsWhereItIsTold) {
  EXPECT_GT(Playground("stall-at", 2, check_then_act, {"act"}).hits(), 100);
  EXPECT_LT(Playground("stall-at", 2, check_then_act, {"last"}).hits(), 20);
}

TEST(Strategies, PctPreemptsAtMostFiveTimes) {
  Playground ground("pct", 2, check_then_act);
  std::set<std::ptrdiff_t> turns;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    ground.run(seed);
    turns.insert(std::ranges::unique(ground.order).begin() - ground.order.begin());
  }
  EXPECT_EQ(turns, (std::set<std::ptrdiff_t>{2, 3, 4, 5, 6, 7}));
}

TEST(Strategies, RacesShowsAReaderAValueThatComesAndGoes) {
  const auto glimpse = [](Playground& ground, ThreadId thread) {
    if (thread == 1) {
      ground.y.load("before"_site);
      ground.shown = ground.x.load("look"_site) == 1;
    } else {
      Playground::dawdle(20);
      ground.x.store("come"_site, 1);
      ground.x.store("go"_site, 0);
    }
  };
  EXPECT_GT(Playground("races", 2, glimpse).hits(), 10);
  EXPECT_EQ(Playground("uniform", 2, glimpse).hits(), 0);
}

TEST(Strategies, PosLetsAnAccessWaitForAllOfAnotherThread) {
  const auto overtake = [](Playground& ground, ThreadId thread) {
    if (thread == 1) {
      ground.shown = ground.x.load("look"_site) == 1;
    } else {
      Playground::dawdle(20);
      ground.x.store("last"_site, 1);
    }
  };
  // One access must draw the lowest of about 22 priorities; a random walk must win 22 tosses.
  EXPECT_GT(Playground("pos", 2, overtake).hits(), 40);
  EXPECT_EQ(Playground("uniform", 2, overtake).hits(), 0);
}

TEST(Strategies, RendezvousLinesUpThreadsThatArriveFarApart) {
  const auto both_inside = [](Playground& ground, ThreadId thread) {
    Playground::dawdle(thread == 1 ? 0 : 60);
    if (ground.x.fetch_add("enter"_site, 1) == 1) ground.shown = true;
    ground.x.fetch_add("leave"_site, -1);
  };
  EXPECT_GT(Playground("rendezvous", 2, both_inside).hits(), 25);
  EXPECT_EQ(Playground("uniform", 2, both_inside).hits(), 0);
}

}  // namespace strategies
}  // namespace
}  // namespace tmfuzz::detail
