#pragma once

// Turns an algorithm's barriers, which return a status, into bodies that are run again until they commit.

#include <cstddef>
#include <cstdint>
#include <exception>
#include <mutex>
#include <vector>

#include "tmfuzz/stm/detail/allocation_log.hpp"
#include "tmfuzz/stm/detail/barriers.hpp"
#include "tmfuzz/stm/detail/function_ref.hpp"
#include "tmfuzz/stm/detail/runtime.hpp"
#include "tmfuzz/stm/errors.hpp"

namespace tmfuzz::stm::detail {

/// Unwinds a body whose attempt is over. It carries nothing: the context knows why, even if this is
/// swallowed.
struct Restart {};

/// The stack that the bodies on one thread occupy while they wait for children on other threads.
struct StackRange {
  std::uintptr_t low;
  std::uintptr_t high;
  const StackRange* outer;
};

/// One descriptor of the algorithm, and the transaction that runs on it with those flattened into it.
template <class Algorithm>
class alignas(64) Context {
 public:
  using Word = std::uint64_t;
  using Body = FunctionRef<Context&>;
  using Children = FunctionRef<Context&, std::size_t>;

  Context(Runtime<Algorithm>& runtime, std::size_t slot) : runtime_(runtime) { tm().attach(tx_, slot); }

  /// Runs a top-level transaction, or a nested one if the thread is in a transaction already.
  static void atomically(Runtime<Algorithm>& runtime, Seat<Algorithm>& seat, Body body) {
    if (seat.current != nullptr) return seat.current->nest(body);
    runtime.top_context(seat).run_top(seat, body);
  }

  static void quiesce(Runtime<Algorithm>& runtime, Seat<Algorithm>& seat) {
    if (seat.current != nullptr) throw Misuse("`quiesce` within a transaction would wait for itself");
    seat.current = &runtime.top_context(seat);
    seat.garbage.drain(runtime.epochs);
    seat.current = nullptr;
  }

  [[gnu::always_inline]] Word load(const Word* address) {
    require_running();
    Word value = 0;
    check(tm().load(tx_, address, value));
    return value;
  }

  [[gnu::always_inline]] void store(Word* address, Word value) {
    require_running();
    if (stack_top_ - reinterpret_cast<std::uintptr_t>(address) <= watched_span_) [[unlikely]] {
      prepare_store(address);
    }
    check(tm().store(tx_, address, value));
  }

  AllocationLog& allocations() {
    require_running();
    return allocations_;
  }

  [[noreturn]] void abort() {
    require_running();
    state_ = State::aborting;
    throw Aborted();
  }

  [[noreturn]] void restart() {
    require_running();
    restarts_tree_ = true;
    tm().abort(tx_);
    fail(Status::requested);
  }

  void nest(Body body) {
    fork_join(1, [&](Context& child, std::size_t) { body(child); });
  }

  void fork_join(std::size_t count, Children children);

  Context* next_spare = nullptr;

 private:
  enum class State : std::uint8_t {
    running,
    aborting,  ///< the body has called `abort`, and nothing is rolled back yet
    failed,    ///< rolled back for `cause_`, while the body unwinds
    waiting,   ///< for its children
    idle,      ///< the thread's current context only while destructors run, which it keeps out
  };

  struct Overwritten {
    Word* address;
    Word value;
  };

  struct Fork;

  /// Only a store so close below the top of the stack gets a second look.
  static constexpr std::uintptr_t stack_span = std::uintptr_t{1} << 21;

  Algorithm& tm() { return runtime_.algorithm; }

  void require_running() const {
    if (state_ != State::running) [[unlikely]] {
      refuse();
    }
  }

  [[noreturn, gnu::noinline]] void refuse() const {
    if (state_ == State::failed) throw Restart();
    if (state_ == State::aborting) throw Aborted();
    if (state_ == State::idle) throw Misuse("a destructor that the TM runs cannot use a transaction");
    throw Misuse("this transaction waits for its children: a nested body must use the one that it was given");
  }

  [[gnu::always_inline]] void check(Status status) {
    if (status != Status::ok) [[unlikely]] {
      fail(status);
    }
  }

  [[noreturn, gnu::noinline]] void fail(Status cause) {
    state_ = State::failed;
    cause_ = cause;
    throw Restart();
  }

  void watch_stores() {
    watched_span_ = flattened_ > 0 || outer_stacks_ != nullptr ? UINTPTR_MAX : stack_span;
  }

  /// A commit or a rollback comes after the body has returned, and would write into frames that are not its.
  [[gnu::noinline]] void prepare_store(Word* address) {
    const auto place = reinterpret_cast<std::uintptr_t>(address);
    const StackRange own{reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)), stack_top_,
                         outer_stacks_};
    for (const StackRange* range = &own; range != nullptr; range = range->outer) {
      if (range->low <= place && place < range->high) {
        throw Misuse(
            "a transaction wrote to a local variable of its body: declare it outside, or use `create`");
      }
    }
    if (flattened_ > 0) overwritten_.push_back({address, load(address)});
  }

  [[gnu::noinline]] void run_top(Seat<Algorithm>& seat, Body body) {
    seat_ = &seat;
    stack_top_ = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    tm().open(tx_);
    for (;;) {
      runtime_.epochs.enter(*seat.presence);
      std::exception_ptr thrown;
      const Status status = attempt(body, thrown);
      Epochs::leave(*seat.presence);
      if (thrown) std::rethrow_exception(thrown);
      if (status == Status::ok) break;
      tm().back_off(tx_, status);
    }
    if (allocations_.empty()) return;
    allocations_.commit(seat.garbage);
    seat.current = this;
    seat.garbage.collect(runtime_.epochs, runtime_.options.garbage_limit);
    seat.current = nullptr;
  }

  /// Sets `thrown` if the body's exception is to go on to the caller. Inlined, as each frame slows a restart.
  [[gnu::always_inline]] Status attempt(Body body, std::exception_ptr& thrown) {
    restarts_tree_ = false;
    Status status = tm().begin(tx_);
    if (status != Status::ok) [[unlikely]] {
      return status;
    }
    Context* const outer = std::exchange(seat_->current, this);
    state_ = State::running;
    try {
      body(*this);
      require_running();
      if (!allocations_.empty()) seat_->garbage.make_room(allocations_.size());
      status = tm().commit(tx_);
    } catch (...) {
      status = state_ == State::failed ? cause_ : abort_for_exception(thrown);
    }
    state_ = State::idle;
    if (status != Status::ok) allocations_.abort();
    seat_->current = outer;
    return status;
  }

  /// An exception tells the caller something about what was read. If the reads do not hold, it is a zombie's.
  Status abort_for_exception(std::exception_ptr& thrown) {
    if constexpr (requires { tm().abort_keeping_reads(tx_); }) {
      if (const Status status = tm().abort_keeping_reads(tx_); status != Status::requested) return status;
    } else {
      tm().abort(tx_);
    }
    thrown = std::current_exception();
    return Status::requested;
  }

  void fork_in_parallel(Fork& fork);
  void run_child(Fork& fork, std::size_t index) noexcept;
  void run_as_child(Fork& fork, std::size_t index, Seat<Algorithm>& seat);
  void run_flattened(Fork& fork, std::size_t index);

  Runtime<Algorithm>& runtime_;
  State state_ = State::idle;
  Status cause_ = Status::ok;
  /// The body has called `restart`, which goes for its ancestors too.
  bool restarts_tree_ = false;
  std::uintptr_t stack_top_ = 0;
  std::uintptr_t watched_span_ = stack_span;
  Algorithm::Tx tx_;

  Seat<Algorithm>* seat_ = nullptr;
  AllocationLog allocations_;
  const StackRange* outer_stacks_ = nullptr;
  /// The job that this child is a task of.
  const ForkPool::Job* job_ = nullptr;
  /// How many levels are flattened into this transaction, and what they overwrote.
  std::size_t flattened_ = 0;
  std::vector<Overwritten> overwritten_;
};

}  // namespace tmfuzz::stm::detail

#include "tmfuzz/stm/detail/nesting.hpp"
