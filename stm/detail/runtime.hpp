#pragma once

// What the transactions of one TM share, beside the algorithm: seats, descriptors, epochs and workers.

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

#include "tmfuzz/stm/detail/barriers.hpp"
#include "tmfuzz/stm/detail/fork_pool.hpp"
#include "tmfuzz/stm/detail/reclamation.hpp"
#include "tmfuzz/stm/detail/seat_table.hpp"
#include "tmfuzz/stm/options.hpp"

namespace tmfuzz::stm::detail {

template <class Algorithm>
class Context;

/// An algorithm's own settings, for tests and benchmarks. Unlike `Options` they may change in any release.
template <class Algorithm>
struct Tuning {
  Algorithm::Config config;
};

/// What a thread needs while it runs transactions. It passes from thread to thread with its number.
template <class Algorithm>
struct alignas(64) Seat {
  /// The innermost transaction that the thread is in.
  Context<Algorithm>* current = nullptr;
  std::unique_ptr<Context<Algorithm>> top;
  /// Contexts for nested transactions, linked through `next_spare`.
  Context<Algorithm>* spares = nullptr;
  std::size_t spare_count = 0;
  std::size_t number = 0;
  /// How many `Lease`s the thread has.
  std::size_t leases = 0;
  Epochs::Presence* presence = nullptr;
  Garbage garbage;
};

template <class Algorithm>
class Runtime {
 public:
  /// Keeps the calling thread in its seat.
  class Lease {
   public:
    /// Waits for a seat.
    explicit Lease(Runtime& runtime) : Lease(runtime, std::try_to_lock) {
      for (Patience patience; seat_ == nullptr; take(runtime_.table_.try_claim())) patience.wait();
    }
    /// Has no seat if all are taken.
    Lease(Runtime& runtime, std::try_to_lock_t) : runtime_(runtime) {
      const std::size_t mine = runtime_.table_.find();
      take(mine != SeatTable::none ? mine : runtime_.table_.try_claim());
    }
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease() {
      if (seat_ != nullptr && --seat_->leases == 0) runtime_.table_.release(seat_->number);
    }

    Seat<Algorithm>* seat() const { return seat_; }
    bool is_mine() const { return runtime_.table_.is_mine(seat_->number); }

   private:
    void take(std::size_t number) {
      if (number == SeatTable::none) return;
      seat_ = &runtime_.seats_[number];
      ++seat_->leases;
    }

    Runtime& runtime_;
    Seat<Algorithm>* seat_ = nullptr;
  };

  Runtime(const Options& settings, const Tuning<Algorithm>& tuning)
      : options(fitted(settings)),
        algorithm(configured(tuning.config)),
        epochs(options.threads),
        table_(options.threads),
        seats_(options.threads),
        pool_(options.workers.value_or(std::max(std::thread::hardware_concurrency(), 1U) - 1)) {
    for (std::size_t number = 0; number < seats_.size(); ++number) {
      seats_[number].number = number;
      seats_[number].presence = &epochs.presence(number);
    }
    if constexpr (requires { algorithm.has_displaced_values(); }) {
      epochs.memory_lags = [this] { return algorithm.has_displaced_values(); };
    }
  }

  ForkPool& pool() { return pool_; }

  Context<Algorithm>& top_context(Seat<Algorithm>& seat) {
    if (!seat.top) [[unlikely]] {
      seat.top = std::make_unique<Context<Algorithm>>(*this, seat.number);
    }
    return *seat.top;
  }

  /// Null if `options.nested` are in use.
  Context<Algorithm>* borrow_context(Seat<Algorithm>& seat) {
    if (seat.spares != nullptr) {
      --seat.spare_count;
      return pop(seat.spares);
    }
    const std::scoped_lock lock(mutex_);
    if (spares_ != nullptr) return pop(spares_);
    if (nested_.size() == options.nested) return nullptr;
    nested_.push_back(std::make_unique<Context<Algorithm>>(*this, options.threads + nested_.size()));
    return nested_.back().get();
  }

  void return_context(Seat<Algorithm>& seat, Context<Algorithm>& context) {
    // A seat keeps a few, which stay in its cache, but never so many that the others go without.
    if (seat.spare_count < options.nested / (2 * options.threads)) {
      ++seat.spare_count;
      return push(seat.spares, context);
    }
    const std::scoped_lock lock(mutex_);
    push(spares_, context);
  }

  const Options options;
  Algorithm algorithm;
  Epochs epochs;

 private:
  /// An algorithm with a fixed number of slots says so in `max_slots`.
  static Options fitted(Options options) {
    if (options.threads < 2 || options.threads > 65536)
      throw std::invalid_argument("threads must be 2 to 65536");
    if (options.nested > 65536) throw std::invalid_argument("nested must be at most 65536");
    if (!NestedTm<Algorithm>) options.nested = 0;
    if constexpr (requires { Algorithm::max_slots; }) {
      const std::size_t slots = Algorithm::max_slots;
      options.threads = std::min(options.threads, slots - std::min(options.nested, slots / 2));
      options.nested = std::min(options.nested, slots - options.threads);
    }
    return options;
  }

  Algorithm::Config configured(Algorithm::Config config) const {
    config.slots = options.threads + options.nested;
    if constexpr (requires { config.lock_bits; })
      config.lock_bits = options.lock_bits.value_or(config.lock_bits);
    if constexpr (requires { config.hardware_attempts; })
      config.hardware_attempts = options.hardware_attempts.value_or(config.hardware_attempts);
    return config;
  }

  static Context<Algorithm>* pop(Context<Algorithm>*& list) { return std::exchange(list, list->next_spare); }
  static void push(Context<Algorithm>*& list, Context<Algorithm>& context) {
    context.next_spare = std::exchange(list, &context);
  }

  SeatTable table_;
  std::vector<Seat<Algorithm>> seats_;

  std::mutex mutex_;
  std::vector<std::unique_ptr<Context<Algorithm>>> nested_;
  Context<Algorithm>* spares_ = nullptr;

  ForkPool pool_;
};

}  // namespace tmfuzz::stm::detail
