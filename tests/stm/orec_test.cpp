#include "tmfuzz/stm/orec.hpp"

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <stdexcept>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include <gtest/gtest.h>

namespace tmfuzz::stm::detail::orec {
namespace {

/// Runs a test's code, once, just before a committed transaction copies a value back.
struct Interruptible : Production {
  struct WordAccess {
    Word load(auto site) const { return Production::at(word).load(site); }

    template <Literal Name>
    void store(SiteName<Name> site, Word value, std::memory_order order) const {
      if (Name.view() == "commit.copy_back" && before_copyback) std::exchange(before_copyback, nullptr)();
      Production::at(word).store(site, value, order);
    }

    const Word* word;
  };

  static WordAccess at(const Word* word) { return {word}; }

  static inline thread_local std::function<void()> before_copyback;
};

using Stealing = OrecStm<Interruptible, Nonblocking>;

class OrecBarriers : public ::testing::Test {
 protected:
  OrecBarriers() {
    for (std::size_t slot = 0; slot < txs.size(); ++slot) tm.attach(txs[slot], slot);
  }

  Stealing::Tx& begun(std::size_t slot) {
    tm.open(txs[slot]);
    EXPECT_EQ(tm.begin(txs[slot]), Status::ok);
    return txs[slot];
  }

  void write(std::size_t slot, std::size_t word, std::uint64_t value) {
    EXPECT_EQ(tm.store(begun(slot), &words[word], value), Status::ok);
    EXPECT_EQ(tm.commit(txs[slot]), Status::ok);
  }

  std::uint64_t read(std::size_t slot, std::size_t word) {
    std::uint64_t value = 0;
    EXPECT_EQ(tm.load(begun(slot), &words[word], value), Status::ok);
    EXPECT_EQ(tm.commit(txs[slot]), Status::ok);
    return value;
  }

  /// Words 4 apart share an orec, and versions wrap after 8 transactions.
  Stealing tm{{.slots = 3, .lock_bits = 2, .abort_after = 0, .steal_after = 0, .version_bits = 3}};
  std::array<Stealing::Tx, 3> txs;
  std::array<std::uint64_t, 64> words{};
};

TEST_F(OrecBarriers, AReaderAbortsAnActiveOwner) {
  ASSERT_EQ(tm.store(begun(0), words.data(), 1), Status::ok);
  EXPECT_EQ(read(1, 0), 0U);
  EXPECT_EQ(tm.commit(txs[0]), Status::doomed);
  EXPECT_EQ(words[0], 0U);
}

TEST_F(OrecBarriers, ARowHoldsAllWordsOfItsOrec) {
  Stealing::Tx& tx = begun(0);
  for (std::size_t word = 0; word < words.size(); ++word)
    ASSERT_EQ(tm.store(tx, &words[word], word), Status::ok);
  ASSERT_EQ(tm.commit(tx), Status::ok);
  for (std::size_t word = 0; word < words.size(); ++word) EXPECT_EQ(words[word], word);
  EXPECT_EQ(tm.rows_allocated(0), 4U);
}

TEST_F(OrecBarriers, AnOldOrecDoesNotLookOwnedWhenItsVersionComesRound) {
  write(0, 0, 1);
  for (std::uint64_t round = 0; round < 20; ++round) {
    ASSERT_EQ(tm.store(begun(0), &words[1], round), Status::ok);
    EXPECT_EQ(read(1, 0), 1U);
    ASSERT_EQ(tm.commit(txs[0]), Status::ok) << round;
  }
}

TEST_F(OrecBarriers, StolenValuesOutliveTheirDescriptorsVersionsInFewRows) {
  Interruptible::before_copyback = [&] {
    for (std::uint64_t round = 0; round < 100; ++round) write(1, 4, round);
    write(1, 0, 2);
    for (std::uint64_t round = 0; round < 100; ++round) {
      write(1, 1, round);
      EXPECT_EQ(read(1, 0), 2U);
      EXPECT_EQ(read(2, 4), 99U);
    }
    EXPECT_TRUE(tm.has_displaced_values());
    EXPECT_EQ(words[4], 0U);
  };
  write(0, 0, 1);
  EXPECT_FALSE(tm.has_displaced_values());
  EXPECT_EQ(words[0], 2U);
  EXPECT_EQ(words[4], 99U);
  EXPECT_LE(tm.rows_allocated(1), 4U);
}

TEST_F(OrecBarriers, AStealerThatAbortsLeavesItsVictimsValues) {
  Interruptible::before_copyback = [&] { EXPECT_EQ(tm.store(begun(1), words.data(), 2), Status::ok); };
  write(0, 0, 1);
  EXPECT_TRUE(tm.has_displaced_values());
  tm.abort(txs[1]);
  EXPECT_FALSE(tm.has_displaced_values());
  EXPECT_EQ(words[0], 1U);
}

TEST(OrecConfig, IsChecked) {
  for (const Config& config : {Config{.slots = 1025}, Config{.lock_bits = 19}, Config{.version_bits = 1},
                               Config{.version_bits = 2, .initial_version = 4}}) {
    EXPECT_THROW(Stealing{config}, std::invalid_argument);
  }
}

/// Eight threads move amounts between words that share two orecs.
template <class Policy>
void expect_transfers_to_keep_the_sum() {
  using Algorithm = OrecStm<Production, Policy>;
  Tm<Algorithm> tm({.lock_bits = 1}, {{.abort_after = 1, .steal_after = 0}});
  std::array<Var<int>, 6> accounts;
  const auto sum = [&](auto& tx) {
    int total = 0;
    for (const Var<int>& account : accounts) total += tx.read(account);
    return total;
  };
  std::vector<std::jthread> threads;
  threads.reserve(8);
  for (std::size_t thread = 0; thread < 8; ++thread) {
    threads.emplace_back([&, thread] {
      for (std::size_t round = 0; round < 500; ++round) {
        tm.atomically([&](auto& tx) {
          EXPECT_EQ(sum(tx), 0);
          Var<int>& from = accounts[round % accounts.size()];
          Var<int>& to = accounts[thread % accounts.size()];
          tx.write(from, tx.read(from) - 1);
          tx.write(to, tx.read(to) + 1);
        });
      }
    });
  }
  threads.clear();
  EXPECT_EQ(tm.atomically(sum), 0);
}

TEST(OrecThreads, BlockingTransfersKeepTheSum) { expect_transfers_to_keep_the_sum<Blocking>(); }
TEST(OrecThreads, NonblockingTransfersKeepTheSum) { expect_transfers_to_keep_the_sum<Nonblocking>(); }

TEST(OrecThreads, NoEpochPassesWhileValuesAreDisplaced) {
  Runtime<Stealing> runtime({}, {{.lock_bits = 2, .steal_after = 0}});
  Stealing& tm = runtime.algorithm;
  std::array<Stealing::Tx, 2> txs;
  std::uint64_t word = 0;
  const auto write = [&](std::size_t slot) {
    tm.attach(txs[slot], slot);
    EXPECT_EQ(tm.store(txs[slot], &word, slot), Status::ok);
    EXPECT_EQ(tm.commit(txs[slot]), Status::ok);
  };
  const std::uint64_t epoch = runtime.epochs.advance();
  Interruptible::before_copyback = [&] {
    write(1);
    EXPECT_FALSE(runtime.epochs.has_passed(epoch));
  };
  write(0);
  EXPECT_TRUE(runtime.epochs.has_passed(epoch));
  EXPECT_EQ(word, 1U);
}

}  // namespace
}  // namespace tmfuzz::stm::detail::orec
