#include "tmfuzz/stm/hybrid.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <thread>
#include <vector>

#include <gtest/gtest.h>

namespace tmfuzz::stm::detail::hybrid {
namespace {

TEST(Rtm, IsNotUsedWhereItAlwaysAborts) {
  EXPECT_TRUE(rtm_is_usable(0x800, 0));
  EXPECT_FALSE(rtm_is_usable(0x800, 0x800));
  EXPECT_FALSE(rtm_is_usable(~0x800U, 0));
}

#if defined(__x86_64__)
TEST(Rtm, DecodesTheAbortStatus) {
  const auto by_xabort = [](Status cause) { return _XABORT_EXPLICIT | static_cast<unsigned>(cause) << 24; };
  for (const Status cause : {Status::conflict, Status::global_lock, Status::requested}) {
    EXPECT_EQ(rtm_abort_cause(by_xabort(cause)), cause);
  }
  EXPECT_EQ(rtm_abort_cause(by_xabort(Status::ok)), Status::spurious);
  EXPECT_EQ(rtm_abort_cause(_XABORT_EXPLICIT | 0xff000000), Status::spurious);
  EXPECT_EQ(rtm_abort_cause(_XABORT_CONFLICT | _XABORT_RETRY), Status::conflict);
  EXPECT_EQ(rtm_abort_cause(_XABORT_CAPACITY), Status::capacity);
  EXPECT_EQ(rtm_abort_cause(0), Status::spurious);
}
#endif

/// All that software ever sees of a real hardware transaction that aborts: `begin` returns the cause.
struct AlwaysAborts : Rtm {
  using Rtm::Rtm;
  static bool available() { return true; }
  static Status begin(Cache& /*cache*/) { return cause; }

  static inline Status cause = Status::spurious;
};

/// How many attempts abort on the uninstrumented and on the hardware path.
std::array<int, 2> attempts_before_software(Status cause, const Config& config = {.lock_bits = 2}) {
  AlwaysAborts::cause = cause;
  Hybrid<ThreePath<AlwaysAborts>> tm(config);
  Hybrid<ThreePath<AlwaysAborts>>::Tx tx;
  tm.attach(tx, 9);
  std::array<int, 2> attempts{};
  for (tm.open(tx); tm.begin(tx) != Status::ok; tm.back_off(tx, cause)) {
    ++attempts[tm.path(tx) == Path::uninstrumented ? 0 : 1];
  }
  EXPECT_EQ(tm.path(tx), Path::software);
  return attempts;
}

TEST(HybridRetries, TwentyHardwareAttemptsComeBeforeTheSlowPath) {
  EXPECT_EQ(attempts_before_software(Status::conflict), (std::array{5, 20}));
  EXPECT_EQ(attempts_before_software(Status::spurious), (std::array{5, 20}));
}

TEST(HybridRetries, ASlowTransactionEndsTheUninstrumentedAttempts) {
  EXPECT_EQ(attempts_before_software(Status::global_lock), (std::array{1, 20}));
}

TEST(HybridRetries, WhatWouldHappenAgainGoesToSoftwareAtOnce) {
  EXPECT_EQ(attempts_before_software(Status::capacity), (std::array{1, 0}));
  EXPECT_EQ(attempts_before_software(Status::requested), (std::array{1, 0}));
}

TEST(HybridRetries, TheHardwareCanBeSwitchedOff) {
  EXPECT_EQ(attempts_before_software(Status::conflict, {.lock_bits = 2, .hardware_attempts = 0}),
            (std::array{0, 0}));
  EXPECT_EQ(attempts_before_software(Status::conflict, {.lock_bits = 2, .software_slots = 0b10}),
            (std::array{0, 0}));
}

template <class Memory>
class HybridTms : public testing::Test {};

// Those on RTM take its fast paths only where the processor has it, but compile them everywhere.
using HybridTypes = testing::Types<HyTm1, HyTm2, Tle, HyNOrec, HyTm3Path, modelled::HyTm1, modelled::HyTm2,
                                   modelled::Tle, modelled::HyNOrec, modelled::HyTm3Path>;
TYPED_TEST_SUITE(HybridTms, HybridTypes, );

TYPED_TEST(HybridTms, TransfersKeepTheSumInEveryAttempt) {
  TypeParam tm({.lock_bits = 6, .hardware_attempts = 1});
  alignas(64) std::array<std::int64_t, 32> words{};
  const auto account = [&](std::size_t number) -> std::int64_t& { return words[8 * (number % 4)]; };
  const auto work = [&](std::size_t thread) {
    for (std::size_t round = 0; round < 100; ++round) {
      tm.atomically([&](auto& tx) {
        tx.write(account(round + thread), tx.read(account(round + thread)) - 1);
        // Makes transactions overlap even on one core.
        if (round % 16 == 0) std::this_thread::yield();
        tx.write(account(thread), tx.read(account(thread)) + 1);
        std::int64_t sum = 0;
        for (std::size_t number = 0; number < 4; ++number) sum += tx.read(account(number));
        EXPECT_EQ(sum, 0);
      });
    }
  };
  std::thread first(work, 1);
  std::thread second(work, 2);
  work(0);
  first.join();
  second.join();
  EXPECT_EQ((std::array{account(0), account(1), account(2), account(3)}),
            (std::array<std::int64_t, 4>{25, 25, 25, -75}));
}

TYPED_TEST(HybridTms, AnExceptionRollsBackOnEitherPath) {
  for (const unsigned attempts : {0U, 20U}) {
    TypeParam tm({.lock_bits = 4, .hardware_attempts = attempts});
    std::int64_t word = 1;
    const auto write_and_throw = [&](auto& tx) {
      tx.write(word, 2);
      tx.write(word, 3);
      throw std::runtime_error("no");
    };
    EXPECT_THROW(tm.atomically(write_and_throw), std::runtime_error);
    EXPECT_EQ(tm.atomically([&](auto& tx) { return tx.read(word); }), 1);
  }
}

TYPED_TEST(HybridTms, ATransactionBeyondTheCacheCommits) {
  TypeParam tm({.lock_bits = 12});
  std::vector<std::int64_t> words(8000);
  tm.atomically([&](auto& tx) {
    for (std::size_t index = 0; index < words.size(); index += 8) tx.write(words[index], 1);
  });
  EXPECT_EQ(std::count(words.begin(), words.end(), 1), 1000);
}

}  // namespace
}  // namespace tmfuzz::stm::detail::hybrid
