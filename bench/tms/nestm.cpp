#include "tmfuzz/stm/nestm.hpp"

#include <chrono>
#include <vector>

#include "tms/systems.hpp"
#include "workloads/run.hpp"

namespace tmfuzz::bench {
namespace {

/// Times the last loads of a transaction, and then stores to words that another has committed since it began.
/// Those are the stores that have to search the read set; with stripes they would abort instead.
template <class Variant>
BarrierCost barrier_cost(std::size_t reads) {
  using Algorithm = stm::detail::nestm::NesTm<stm::detail::Production, Variant>;
  using Clock = std::chrono::steady_clock;
  constexpr std::size_t timed = 64;
  Algorithm tm({.stripe_bits = 0});
  typename Algorithm::Tx reader;
  typename Algorithm::Tx writer;
  tm.attach(reader, 0);
  tm.attach(writer, 1);
  std::vector<Word> words(reads + 2 * timed);

  const auto expect_ok = [](auto status) {
    require(status == stm::detail::Status::ok, "an abort without a conflict");
  };
  const auto nanoseconds_each = [&](std::size_t first, std::size_t count, auto barrier) {
    const auto start = Clock::now();
    for (std::size_t index = first; index < first + count; ++index) expect_ok(barrier(&words[index]));
    return std::chrono::duration<double, std::nano>(Clock::now() - start).count() /
           static_cast<double>(count);
  };
  const auto load = [&](Word* word) {
    Word value = 0;
    return tm.load(reader, word, value);
  };

  BarrierCost best{1e9, 1e9};
  for (int round = 0; round < 16; ++round) {
    tm.open(reader);
    expect_ok(tm.begin(reader));
    nanoseconds_each(0, reads, load);
    best.load = std::min(best.load, nanoseconds_each(reads, timed, load));
    tm.open(writer);
    expect_ok(tm.begin(writer));
    nanoseconds_each(reads + timed, timed, [&](Word* word) { return tm.store(writer, word, 1); });
    expect_ok(tm.commit(writer));
    best.store = std::min(best.store, nanoseconds_each(reads + timed, timed, [&](Word* word) {
                            return tm.store(reader, word, 2);
                          }));
    expect_ok(tm.commit(reader));
  }
  return best;
}

}  // namespace

std::vector<System> nestm_systems() {
  using enum System::Kind;
  return {
      {"nestm", ours, run<stm::NesTm, true>, true},
      {"nestm-opaque", ours, run<stm::NesTmOpaque, true>, true},
      {"nestm-hash", ours, run<stm::NesTmHash, true>, true},
  };
}

BarrierCost linked_barrier_cost(std::size_t reads) { return barrier_cost<stm::detail::nestm::Linked>(reads); }
BarrierCost hashed_barrier_cost(std::size_t reads) { return barrier_cost<stm::detail::nestm::Hashed>(reads); }

}  // namespace tmfuzz::bench
