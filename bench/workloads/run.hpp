#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <ctime>
#include <memory>
#include <stdexcept>
#include <thread>
#include <vector>

#include "tmfuzz/stm/detail/function_ref.hpp"
#include "workloads/workloads.hpp"

namespace tmfuzz::bench {

inline double thread_cpu_seconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

/// Starts the threads of a run together, tells them when to stop, and adds up what they did.
class Race {
 public:
  explicit Race(const Spec& spec) : spec_(spec), lanes_(spec.threads) {}

  /// `thread_main(lane)` must call `run_lane`.
  void run(stm::detail::FunctionRef<std::size_t> thread_main) const {
    std::vector<std::jthread> threads;
    threads.reserve(spec_.threads);
    for (std::size_t lane = 0; lane < spec_.threads; ++lane) threads.emplace_back(thread_main, lane);
  }

  void run_lane(std::size_t index, unsigned steps_between_looks, auto step) {
    Random random(detail::combine(spec_.seed, index));
    // Not timed. It also makes the thread known to libitm, which chooses its algorithm by their number.
    const Effect first = step(random.next());
    ++ready_;
    while (ready_ < spec_.threads) std::this_thread::yield();
    const double cpu_before = thread_cpu_seconds();
    Lane lane{.start = Clock::now(), .effect = first};
    do {
      const std::uint64_t until = std::min(lane.steps + steps_between_looks, spec_.transactions);
      for (; lane.steps < until; ++lane.steps) lane.effect = lane.effect + step(random.next());
      lane.end = Clock::now();
    } while (lane.steps < spec_.transactions && lane.end - lane.start < spec_.time);
    lane.cpu_seconds = thread_cpu_seconds() - cpu_before;
    lanes_[index] = lane;
  }

  Word checksum() const {
    Word sum = 0;
    for (const Lane& lane : lanes_) sum += lane.effect.checksum;
    return sum;
  }

  /// A lone thread is timed by its CPU time, which other processes disturb less.
  double steps_per_second() const {
    Lane all = lanes_.front();
    if (spec_.threads + spec_.workers == 1) return static_cast<double>(all.steps) / all.cpu_seconds;
    all.steps = 0;
    for (const Lane& lane : lanes_) {
      all.steps += lane.steps;
      all.start = std::min(all.start, lane.start);
      all.end = std::max(all.end, lane.end);
    }
    return static_cast<double>(all.steps) / std::chrono::duration<double>(all.end - all.start).count();
  }

 private:
  using Clock = std::chrono::steady_clock;

  struct Lane {
    Clock::time_point start{};
    Clock::time_point end{};
    double cpu_seconds = 0;
    std::uint64_t steps = 0;
    Effect effect{};
  };

  const Spec& spec_;
  std::vector<Lane> lanes_;
  std::atomic<std::size_t> ready_{0};
};

template <class Load, class Tm, bool Nests>
double run_load(const Spec& spec, const auto&... tm_arguments) {
  const auto load = std::make_unique<Load>(spec);
  Tm tm(spec.options(), tm_arguments...);

  const Word first_checksum = load->fill();
  Race race(spec);
  race.run([&](std::size_t lane) {
    typename Tm::Thread thread(tm);
    race.run_lane(lane, 1 + 256 / load->operations_per_step(),
                  [&](std::uint64_t seed) { return load->template step<Nests>(thread, seed); });
  });

  require(load->dismantle() == first_checksum + race.checksum(),
          "the data do not add up to what the committed transactions did");
  return race.steps_per_second() * load->operations_per_step();
}

/// Runs a workload on a new `Tm`, and returns operations per second. Throws `std::logic_error` if an
/// invariant is broken afterwards. Without `Nests` the nested forms are not compiled.
template <class Tm, bool Nests = false>
double run(const Spec& spec, const auto&... tm_arguments) {
  require(Nests || spec.depth == 0, "this system runs only the flat workloads");
  switch (spec.workload) {
    case Workload::hashtable:
      return run_load<HashTableWorkload, Tm, Nests>(spec, tm_arguments...);
    case Workload::rbtree:
      return run_load<RedBlackTreeWorkload, Tm, Nests>(spec, tm_arguments...);
    case Workload::c_hashtable:
      return run_load<CustomerWorkload, Tm, Nests>(spec, tm_arguments...);
    case Workload::bst:
    case Workload::bst_range:
      return run_load<SearchTreeWorkload, Tm, Nests>(spec, tm_arguments...);
    case Workload::counters:
      return run_load<CounterWorkload, Tm, Nests>(spec, tm_arguments...);
  }
  throw std::logic_error("unknown workload");
}

}  // namespace tmfuzz::bench
