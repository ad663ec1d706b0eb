#pragma once

// How a context runs children: as transactions of their own where it can, and flattened into itself where it
// cannot. Included by context.hpp, which declares these members.

namespace tmfuzz::stm::detail {

template <class Algorithm>
struct Context<Algorithm>::Fork {
  /// Of several exceptions, that of the first child goes on, whichever was thrown first.
  void note_exception(std::size_t index, const std::exception_ptr& exception) {
    if (thrown && thrower < index) return;
    thrown = exception;
    thrower = index;
  }

  Context& parent;
  std::size_t count;
  Children children;
  StackRange stack{};
  const ForkPool::Job* job = nullptr;
  /// The parent cannot go on, so the remaining children need not start.
  std::atomic<bool> lost{false};

  /// Guards what follows, and the parent's allocations.
  std::mutex mutex{};
  std::vector<std::size_t> to_flatten{};
  std::exception_ptr thrown{};
  std::size_t thrower = 0;
  bool restarts_tree = false;
};

template <class Algorithm>
void Context<Algorithm>::fork_join(std::size_t count, Children children) {
  require_running();
  Fork fork{*this, count, children};
  // The writes of a real child would be missing from the log of a flattened level.
  if (flattened_ == 0 && runtime_.options.nested > 0) {
    fork_in_parallel(fork);
    for (const std::size_t index : fork.to_flatten) run_flattened(fork, index);
  } else {
    for (std::size_t index = 0; index < count; ++index) run_flattened(fork, index);
  }
  if (fork.thrown) std::rethrow_exception(fork.thrown);
}

template <class Algorithm>
void Context<Algorithm>::fork_in_parallel([[maybe_unused]] Fork& fork) {
  if constexpr (NestedTm<Algorithm>) {
    const auto task = [&](std::size_t index) { run_child(fork, index); };
    ForkPool::Job job(fork.count, task, job_);
    fork.job = &job;
    fork.stack = {reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)), stack_top_, outer_stacks_};

    tm().fork(tx_);
    state_ = State::waiting;
    try {
      runtime_.pool().run(job);
    } catch (...) {
      fork.note_exception(0, std::current_exception());
    }
    state_ = State::running;
    restarts_tree_ = fork.restarts_tree;
    check(tm().join(tx_));
    if (fork.lost) {
      // A child was told of a doomed ancestor further up, or has called `restart`.
      tm().abort(tx_);
      fail(Status::doomed);
    }
  }
}

/// Runs on any thread, while this context waits.
template <class Algorithm>
void Context<Algorithm>::run_child(Fork& fork, std::size_t index) noexcept {
  if (fork.lost) return;
  const typename Runtime<Algorithm>::Lease lease(runtime_, std::try_to_lock);
  Context* child = nullptr;
  try {
    if (lease.seat() != nullptr) child = runtime_.borrow_context(*lease.seat());
    if (child != nullptr) {
      child->run_as_child(fork, index, *lease.seat());
    } else {
      const std::scoped_lock lock(fork.mutex);
      fork.to_flatten.push_back(index);
    }
  } catch (...) {
    const std::scoped_lock lock(fork.mutex);
    fork.note_exception(index, std::current_exception());
  }
  if (child != nullptr) runtime_.return_context(*lease.seat(), *child);
}

template <class Algorithm>
[[gnu::noinline]] void Context<Algorithm>::run_as_child(Fork& fork, std::size_t index,
                                                        Seat<Algorithm>& seat) {
  Context& parent = fork.parent;
  const bool same_thread = &seat == parent.seat_;
  seat_ = &seat;
  job_ = fork.job;
  stack_top_ = same_thread ? parent.stack_top_ : reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  outer_stacks_ = same_thread ? parent.outer_stacks_ : &fork.stack;
  watch_stores();

  const auto body = [&](Context& self) { fork.children(self, index); };
  std::exception_ptr thrown;
  tm().open_child(tx_, parent.tx_);
  Status status = Status::ok;
  for (;; tm().back_off(tx_, status)) {
    status = attempt(body, thrown);
    if (status == Status::ok || thrown || restarts_tree_ || !can_retry(status) || fork.lost) break;
  }
  if (status == Status::ok && allocations_.empty()) return;

  const std::scoped_lock lock(fork.mutex);
  if (status == Status::ok) {
    // The child has committed and cannot report a failure any more, so running out of memory here is fatal.
    [&]() noexcept { parent.allocations_.adopt(allocations_); }();
  } else if (thrown) {
    fork.note_exception(index, std::exchange(thrown, nullptr));
  } else if (status == Status::too_deep) {
    fork.to_flatten.push_back(index);
  } else {
    fork.restarts_tree = fork.restarts_tree || restarts_tree_;
    fork.lost = true;
  }
}

/// A conflict restarts the whole of this context. An exception takes back only the child, by storing the
/// values that it overwrote.
template <class Algorithm>
void Context<Algorithm>::run_flattened(Fork& fork, std::size_t index) {
  const std::size_t earlier_writes = overwritten_.size();
  const std::size_t earlier_allocations = allocations_.size();
  ++flattened_;
  watch_stores();
  std::exception_ptr thrown;
  try {
    fork.children(*this, index);
    require_running();
  } catch (...) {
    thrown = std::current_exception();
  }
  --flattened_;
  watch_stores();

  if (thrown && state_ != State::failed) {
    state_ = State::running;
    allocations_.take_back(earlier_allocations);
    for (; overwritten_.size() > earlier_writes && state_ == State::running; overwritten_.pop_back()) {
      cause_ = tm().store(tx_, overwritten_.back().address, overwritten_.back().value);
      if (cause_ != Status::ok) state_ = State::failed;
    }
    fork.note_exception(index, thrown);
  }
  if (flattened_ == 0) overwritten_.clear();
  require_running();
}

}  // namespace tmfuzz::stm::detail
