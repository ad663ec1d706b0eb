#include <atomic>
#include <cstdlib>

#include <gtest/gtest.h>

#include "tmfuzz/delay_injection/sanitizers.hpp"
#include "tmfuzz/delay_injection/strategies/fair.hpp"
#include "tmfuzz/harness/execution/runner.hpp"
#include "tmfuzz/harness/targets/barrier_subject.hpp"

namespace tmfuzz::detail {
namespace {

using stm::detail::operator""_site;

/// A global lock. With relaxed orders it is a planted race. The transactions never overlap, so only a
/// harness that adds no ordering of its own, in hooks or in recording, lets ThreadSanitizer see it.
template <std::memory_order Acquire, std::memory_order Release>
class CanaryTm {
 public:
  using P = Hooked<CanaryTm>;
  using Word = std::uint64_t;
  struct Config {
    std::size_t slots = 0;
    unsigned lock_bits = 0;
  };
  struct Tx {};

  explicit CanaryTm(const Config& /*config*/) {}
  static void attach(Tx&, std::size_t) {}
  static void open(Tx&) {}
  Status begin(Tx&) {
    for (bool held = false; !lock_.compare_exchange("lock"_site, held, true, Acquire); held = false)
      P::spin("wait"_site, 0);
    return Status::ok;
  }
  static Status load(Tx&, const Word* word, Word& value) {
    value = *word;
    return Status::ok;
  }
  Status store(Tx&, Word* word, Word value) {
    P::hook("store"_site, Access::write, word);
    *word = value;
    return Status::ok;
  }
  Status commit(Tx&) {
    lock_.store("unlock"_site, false, Release);
    return Status::ok;
  }
  void abort(Tx& self) { commit(self); }
  static void back_off(Tx&, Status) {}

 private:
  P::template Atomic<bool> lock_;
};

template <class Tm>
[[noreturn]] void run_two_writers_and_exit() {
  {
    const Target target = make_target<Tm, typename Tm::P>({"canary"}, {});
    Runner runner(EngineKind::threads);
    Fair unused;
    const Transaction write{.before = {{StepKind::write, 0, 1}}};
    runner.run({&target, "", {}, {1, {{"1", {write}}, {"2", {write}}}}, {Check::serializability}}, unused, 0);
  }
  std::exit(0);
}

TEST(RaceCanary, ThreadSanitizerSeesThePlantedRaceInASingleRun) {
#ifndef TMFUZZ_TSAN
  GTEST_SKIP() << "needs the tsan preset";
#endif
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  using Order = std::memory_order;
  EXPECT_DEATH((run_two_writers_and_exit<CanaryTm<Order::relaxed, Order::relaxed>>()),
               "ThreadSanitizer: data race");
  EXPECT_EXIT((run_two_writers_and_exit<CanaryTm<Order::acquire, Order::release>>()),
              testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace tmfuzz::detail
