// Litmus tests of the tracking sets of section 2 of Brown and Ravi. One thread plays all processes.

#include <array>
#include <cstddef>
#include <span>
#include <stdexcept>
#include <thread>

#include <gtest/gtest.h>

#include "tmfuzz/stm/detail/production.hpp"
#include "tmfuzz/stm/hybrid/model.hpp"

namespace tmfuzz::stm::detail::hybrid {
namespace {

constexpr auto litmus = "litmus"_site;

/// Lines of two words, four lines to a transaction, and two transactions that have begun.
class HardwareModel : public testing::Test {
 protected:
  HardwareModel() {
    model.begin(one);
    model.begin(two);
  }

  Word read(TrackingSet& set, Location location) { return model.cached(set, location).load(litmus); }
  void write(TrackingSet& set, Location location, Word value) {
    model.cached(set, location).store(litmus, value);
  }

  alignas(64) std::array<Word, 16> memory{};
  Word* x = memory.data();
  Word* beside_x = &memory[1];
  Word* y = &memory[2];
  Model<Production> model{Config{.line_bits = 1, .capacity = 4}};
  TrackingSet one;
  TrackingSet two;
};

TEST_F(HardwareModel, CachedWritesShowOnlyAtCommit) {
  write(one, x, 1);
  write(one, y, 2);
  EXPECT_EQ(read(one, x), 1U);
  EXPECT_EQ(*x + *y, 0U);
  EXPECT_EQ(model.commit(one), Status::ok);
  EXPECT_EQ(*x, 1U);
  EXPECT_EQ(*y, 2U);
}

TEST_F(HardwareModel, AbortDropsCachedWritesButNotUncachedOnes) {
  write(one, x, 1);
  model.uncached(one, y).store(litmus, 2);
  model.abort(one, Status::requested);
  EXPECT_EQ(model.commit(one), Status::requested);
  EXPECT_EQ(*x, 0U);
  EXPECT_EQ(*y, 2U);
}

TEST_F(HardwareModel, ReadersShareALine) {
  read(one, x);
  read(two, x);
  model.at(x).load(litmus);
  EXPECT_EQ(model.commit(one), Status::ok);
  EXPECT_EQ(model.commit(two), Status::ok);
}

TEST_F(HardwareModel, ADirectWriteAbortsAReaderAtItsNextAccess) {
  read(one, x);
  model.at(x).store(litmus, 1);
  model.at(y).store(litmus, 1);
  EXPECT_EQ(read(one, y), 0U);
  EXPECT_EQ(model.status(one), Status::conflict);
}

TEST_F(HardwareModel, ADirectReadAbortsAWriterAndSeesTheOldValue) {
  write(one, x, 1);
  EXPECT_EQ(model.at(x).load(litmus), 0U);
  EXPECT_EQ(model.commit(one), Status::conflict);
  EXPECT_EQ(*x, 0U);
}

TEST_F(HardwareModel, AWriterThatWasReadIsStillAbortedByAWriteAtOnce) {
  write(one, x, 1);
  read(one, y);
  model.at(x).load(litmus);
  model.at(y).store(litmus, 2);
  read(one, y);
  EXPECT_EQ(model.status(one), Status::conflict);
}

TEST_F(HardwareModel, TheRequesterWins) {
  write(one, x, 1);
  write(two, x, 2);
  EXPECT_EQ(model.commit(two), Status::ok);
  EXPECT_EQ(model.commit(one), Status::conflict);
  EXPECT_EQ(*x, 2U);
}

TEST_F(HardwareModel, AnAbortedTransactionCannotHarmAnother) {
  read(one, x);
  read(two, y);
  write(two, x, 1);
  write(one, y, 1);
  EXPECT_EQ(model.commit(one), Status::conflict);
  EXPECT_EQ(model.commit(two), Status::ok);
}

TEST_F(HardwareModel, ConflictsAreByLine) {
  read(one, beside_x);
  read(two, y);
  model.at(x).store(litmus, 1);
  EXPECT_EQ(model.commit(one), Status::conflict);
  EXPECT_EQ(model.commit(two), Status::ok);
}

TEST_F(HardwareModel, ATablesLinesCountFromItsStart) {
  model.place_table(std::span(memory).subspan(1));
  read(one, &memory[2]);
  read(two, &memory[3]);
  model.at(&memory[1]).store(litmus, 1);
  EXPECT_EQ(model.commit(one), Status::conflict);
  EXPECT_EQ(model.commit(two), Status::ok);
}

TEST_F(HardwareModel, AnUncachedReadIsNotTracked) {
  model.uncached(one, x).load(litmus);
  model.at(x).store(litmus, 1);
  EXPECT_EQ(model.uncached(one, x).load(litmus), 1U);
  EXPECT_EQ(model.commit(one), Status::ok);
}

TEST_F(HardwareModel, AFailedCasTakesTheLine) {
  read(one, x);
  Word expected = 7;
  EXPECT_FALSE(model.at(x).compare_exchange(litmus, expected, 8));
  EXPECT_EQ(expected, 0U);
  EXPECT_EQ(model.commit(one), Status::conflict);
}

TEST_F(HardwareModel, LosingAGlobalWordIsToldApart) {
  GlobalWord lock;
  read(one, lock);
  model.at(lock).fetch_add(litmus, 1);
  EXPECT_EQ(model.commit(one), Status::global_lock);
}

TEST_F(HardwareModel, CapacityCountsLines) {
  for (std::size_t word = 0; word < 8; ++word) read(one, &memory[word]);
  write(one, x, 1);
  EXPECT_EQ(model.status(one), Status::ok);
  read(one, &memory[8]);
  EXPECT_EQ(model.status(one), Status::capacity);
  EXPECT_EQ(*x, 0U);
}

TEST_F(HardwareModel, ANewTransactionForgetsTheLast) {
  write(one, x, 1);
  model.abort(one, Status::requested);
  model.begin(one);
  model.at(x).store(litmus, 2);
  EXPECT_EQ(read(one, x), 2U);
  EXPECT_EQ(model.commit(one), Status::ok);
}

TEST_F(HardwareModel, CommitIsAtomicOnRealThreads) {
  constexpr Word rounds = 2000;
  const auto increment_both = [&](TrackingSet& set) {
    for (Word committed = 0; committed < rounds; model.begin(set)) {
      const Word first = read(set, x);
      const Word second = read(set, y);
      EXPECT_TRUE(first == second || model.status(set) != Status::ok);
      write(set, x, first + 1);
      write(set, y, second + 1);
      if (model.commit(set) == Status::ok) ++committed;
    }
  };
  std::thread other([&] { increment_both(two); });
  increment_both(one);
  other.join();
  EXPECT_EQ(*x, 2 * rounds);
  EXPECT_EQ(*y, 2 * rounds);
}

TEST_F(HardwareModel, RefusesLongLines) {
  EXPECT_THROW(Model<Production>(Config{.line_bits = 4}), std::invalid_argument);
}

}  // namespace
}  // namespace tmfuzz::stm::detail::hybrid
