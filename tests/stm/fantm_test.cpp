#include "tmfuzz/stm/fantm.hpp"

#include <array>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <thread>
#include <vector>

#include <gtest/gtest.h>

namespace tmfuzz::stm::detail::fantm {
namespace {

using Model = FaNtm<Production>;

TEST(FaNtmSignature, HasNoFalseNegativesAndFewFalsePositives) {
  const Config config;
  std::vector<std::uint64_t> storage(Signature::words_for(config));
  Signature signature(storage);
  for (std::uintptr_t line = 0; line < 100; ++line) signature.insert({line, config});
  int hits = 0;
  for (std::uintptr_t line = 0; line < 100; ++line) EXPECT_TRUE(signature.may_contain({line, config}));
  for (std::uintptr_t line = 100; line < 10'100; ++line)
    hits += signature.may_contain({line, config}) ? 1 : 0;
  // Four independent hashes into 2,048 bits would give about 10.
  EXPECT_LT(hits, 30);
  signature.clear();
  EXPECT_FALSE(signature.may_contain({0, config}));
}

TEST(FaNtmConfig, IsChecked) {
  for (const Config& config :
       {Config{.processors = 0}, Config{.processors = 65}, Config{.signature_bits = 17}, Config{.hashes = 5},
        Config{.line_bits = 7}, Config{.cache_bits = 15}, Config{.doom_period = 0}}) {
    EXPECT_THROW(Model{config}, std::invalid_argument);
  }
}

class FaNtmBarriers : public ::testing::Test {
 protected:
  Model::Tx& begun(Model::Tx* parent = nullptr) {
    Model::Tx& tx = txs.at(used);
    tm.attach(tx, used++);
    parent == nullptr ? tm.open(tx) : tm.open_child(tx, *parent);
    EXPECT_EQ(tm.begin(tx), Status::ok);
    return tx;
  }

  Model tm{{.processors = 2, .line_bits = 0}};
  std::array<Model::Tx, 12> txs;
  std::size_t used = 0;
  std::uint64_t x = 0;
  std::uint64_t value = 0;
};

TEST_F(FaNtmBarriers, AWriteSignatureRefusesOutsidersButNotDescendants) {
  Model::Tx& parent = begun();
  ASSERT_EQ(tm.store(parent, &x, 1), Status::ok);
  EXPECT_EQ(tm.load(begun(), &x, value), Status::conflict);
  EXPECT_EQ(tm.load(begun(&parent), &x, value), Status::ok);
  EXPECT_EQ(value, 1U);
}

TEST_F(FaNtmBarriers, AParentAnswersForTheReadsOfItsCommittedChild) {
  Model::Tx& parent = begun();
  Model::Tx& child = begun(&parent);
  Model::Tx& sibling = begun(&parent);
  ASSERT_EQ(tm.load(child, &x, value), Status::ok);
  ASSERT_EQ(tm.commit(child), Status::ok);
  Model::Tx& outsider = begun();
  ASSERT_EQ(tm.store(outsider, &x, 1), Status::ok);
  ASSERT_EQ(tm.commit(outsider), Status::ok);
  EXPECT_EQ(tm.load(sibling, &x, value), Status::doomed);
  EXPECT_EQ(tm.begin(sibling), Status::ancestor_doomed);
  EXPECT_EQ(tm.join(parent), Status::doomed);
}

TEST_F(FaNtmBarriers, AChildThatThrowsLeavesItsReadsButNotItsWrites) {
  Model::Tx& parent = begun();
  Model::Tx& child = begun(&parent);
  ASSERT_EQ(tm.load(child, &x, value), Status::ok);
  ASSERT_EQ(tm.store(child, &x, 1), Status::ok);
  EXPECT_EQ(tm.abort_keeping_reads(child), Status::requested);
  EXPECT_EQ(x, 0U);
  EXPECT_EQ(tm.store(begun(), &x, 2), Status::ok);
  EXPECT_EQ(tm.join(parent), Status::doomed);
}

TEST_F(FaNtmBarriers, LevelsBeyondFourToAProcessorAreFlattened) {
  Model::Tx* innermost = nullptr;
  for (std::uint64_t level = 1; level <= txs.size(); ++level) {
    innermost = &begun(innermost);
    EXPECT_EQ(innermost->is_flattened(), level > 8);
    ASSERT_EQ(tm.store(*innermost, &x, level), Status::ok);
  }
  tm.abort(*innermost);
  EXPECT_EQ(x, 11U);
  for (innermost = innermost->parent; innermost->parent != nullptr; innermost = innermost->parent) {
    ASSERT_EQ(tm.join(*innermost), Status::ok);
    ASSERT_EQ(tm.commit(*innermost), Status::ok);
  }
  EXPECT_EQ(x, 11U);
  tm.abort(*innermost);
  EXPECT_EQ(x, 0U);
}

void count_leaves(Tm<Model>::Transaction& tx, Var<int>& leaves, int levels) {
  if (levels == 0) {
    tx.write(leaves, tx.read(leaves) + 1);
    return;
  }
  const auto half = [&](Tm<Model>::Transaction& child) { count_leaves(child, leaves, levels - 1); };
  tx.fork_join(half, half);
}

TEST(FaNtmThreads, DeepTreesFinishOnOneProcessorWithOrWithoutWorkers) {
  for (const std::size_t workers : {0U, 3U}) {
    Tm<Model> tm({.workers = workers}, {{.processors = 1}});
    Var<int> leaves;
    std::vector<std::jthread> threads;
    threads.reserve(6);
    for (int thread = 0; thread < 6; ++thread) {
      threads.emplace_back([&] { tm.atomically([&](auto& tx) { count_leaves(tx, leaves, 5); }); });
    }
    threads.clear();
    EXPECT_EQ(tm.atomically([&](auto& tx) { return tx.read(leaves); }), 6 * 32);
  }
}

}  // namespace
}  // namespace tmfuzz::stm::detail::fantm
