// Compiled by g++ -fgnu-tm, whichever compiler builds the rest.

#include <latch>
#include <thread>

#include "tms/systems.hpp"
#include "workloads/run.hpp"

namespace tmfuzz::bench {
namespace {

/// A type of its own, so that the linker cannot mix these instantiations with the other compiler's.
struct Instrumented : Plain {};

struct Libitm {
  struct Thread {
    explicit Thread(Libitm& /*tm*/) {}

    /// Flattened, so that the compiler sees which accesses are to locals and instruments only the others.
    template <class Body>
    [[gnu::noinline, gnu::flatten]] static auto atomically(const Body body) {
      const Instrumented access;
      decltype(body(access)) result;
      __transaction_atomic { result = body(access); }
      return result;
    }
  };

  explicit Libitm(const stm::Options& /*options*/) {}
};

}  // namespace

double run_under_libitm(const Spec& spec) { return run<Libitm>(spec); }

double run_under_libitm_stm(const Spec& spec) {
  // libitm counts a thread from its first transaction to its end.
  std::latch counted(1);
  std::latch finished(1);
  Word word = 0;
  const std::jthread bystander([&] {
    Libitm::Thread::atomically([&](auto&) { return ++word; });
    counted.count_down();
    finished.wait();
  });
  const std::unique_ptr<std::latch, void (*)(std::latch*)> release(
      &finished, [](std::latch* latch) { latch->count_down(); });
  counted.wait();
  return run<Libitm>(spec);
}

}  // namespace tmfuzz::bench
