#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <thread>

#include <gtest/gtest.h>

#include "stm/library/fixtures.hpp"

namespace tmfuzz::stm::test {
namespace {

struct Counted {
  explicit Counted(std::atomic<int>& count) : living(count) { ++living; }
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;
  ~Counted() { --living; }

  std::atomic<int>& living;
  Var<int> value;
};

TEST(Memory, ARollbackDeletesWhatWasCreatedAndKeepsWhatWasDestroyed) {
  on_each_tm([](AnyTm& tm) {
    std::atomic<int> living = 0;
    Counted* kept = tm.atomically([&](Tx& tx) { return tx.create<Counted>(living); });
    const auto body = [&](Tx& tx) {
      tx.fork_join(3,
                   [&](Tx& child, std::size_t) { increment(child, child.create<Counted>(living)->value); });
      tx.write(*static_cast<std::int64_t*>(tx.allocate(8)), 1);
      tx.destroy(kept);
      tx.abort();
    };
    EXPECT_THROW(tm.atomically(body), Aborted);
    tm.quiesce();
    EXPECT_EQ(living, 1);
    tm.atomically([&](Tx& tx) {
      tx.atomically([&](Tx& child) { child.destroy(kept); });
      tx.free(tx.allocate(100), 100);
    });
    tm.quiesce();
    EXPECT_EQ(living, 0);
  });
}

TEST(Memory, AChildThatAbortsTakesBackOnlyItsOwn) {
  on_each_tm([](AnyTm& tm) {
    std::atomic<int> living = 0;
    Counted* kept = tm.atomically([&](Tx& tx) {
      auto* object = tx.create<Counted>(living);
      const auto child_body = [&](Tx& child) {
        increment(child, child.create<Counted>(living)->value);
        child.destroy(object);
        child.abort();
      };
      try {
        tx.atomically(child_body);
      } catch (const Aborted&) {
        increment(tx, object->value);
      }
      return object;
    });
    tm.quiesce();
    EXPECT_EQ(living, 1);
    EXPECT_EQ(value_of(tm, kept->value), 1);
    delete kept;
  });
}

/// Replaces the object `times` times, and returns how many lived at once.
int churn(AnyTm& tm, Var<Counted*>& current, std::atomic<int>& living, int times) {
  int most = 0;
  for (AnyTm::Thread thread(tm); times > 0; --times) {
    thread.atomically([&](Tx& tx) {
      tx.destroy(tx.read(current));
      tx.write(current, times == 1 ? nullptr : tx.create<Counted>(living));
    });
    most = std::max(most, living.load());
  }
  return most;
}

TEST(Memory, ABlockOutlivesTheTransactionsThatCouldReachIt) {
  std::atomic<int> living = 0;
  std::atomic<int> others = 0;
  on_each_optimistic_tm([&](AnyTm& tm) {
    const int before = living;
    Var<Counted*> current(new Counted(living));
    tm.atomically([&](Tx& tx) {
      if (tx.read(current) == nullptr) return;
      on_another_thread([&] { churn(tm, current, others, 300); });
      EXPECT_EQ(living, before + 1);
    });
  });
  EXPECT_EQ(living + others, 0);
}

TEST(Memory, GarbageIsCollectedAsItComes) {
  std::atomic<int> living = 0;
  on_each_tm([&](AnyTm& tm) {
    Var<Counted*> current;
    EXPECT_LT(churn(tm, current, living, 500), 200);
  });
}

TEST(Memory, GarbageStaysWithinItsLimitWhileAReaderStalls) {
  std::atomic<int> living = 0;
  AnyTm tm({.garbage_limit = 640}, production_variant("tl2"));
  Var<Counted*> current;
  std::thread writer;
  int most = 0;
  tm.atomically([&](Tx&) {
    writer = std::thread([&] { most = churn(tm, current, living, 100); });
    while (living < 12) std::this_thread::yield();
    for (int round = 0; round < 100; ++round) std::this_thread::yield();
    EXPECT_EQ(living, 12);
  });
  writer.join();
  EXPECT_LE(most, 12);
}

TEST(Memory, ADestructorThatTheTmRunsCannotStartATransaction) {
  struct Meddler {
    ~Meddler() {
      EXPECT_THROW(tm.atomically([](Tx&) {}), Misuse);
      ++destroyed;
    }
    AnyTm& tm;
    int& destroyed;
  };
  AnyTm tm(small_options, production_variant("tl2"));
  int destroyed = 0;
  const auto create_and_abort = [&](Tx& tx) {
    tx.create<Meddler>(tm, destroyed);
    tx.abort();
  };
  EXPECT_THROW(tm.atomically(create_and_abort), Aborted);
  for (int round = 0; round < 200; ++round)
    tm.atomically([&](Tx& tx) { tx.destroy(tx.create<Meddler>(tm, destroyed)); });
  tm.quiesce();
  EXPECT_EQ(destroyed, 201);
}

TEST(Memory, QuiesceInsideATransactionIsRefused) {
  AnyTm tm(small_options, production_variant("tl2"));
  EXPECT_THROW(tm.atomically([&](Tx&) { tm.quiesce(); }), Misuse);
}

}  // namespace
}  // namespace tmfuzz::stm::test
