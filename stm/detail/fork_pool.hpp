#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "tmfuzz/stm/detail/function_ref.hpp"
#include "tmfuzz/stm/detail/patience.hpp"

namespace tmfuzz::stm::detail {

/// Threads that help a parent to run its children. The parent runs all that no worker takes, and while it
/// waits it takes on only its own descendants. So it never depends on a worker's coming, and never sits on
/// top of a task that has to wait for it.
class ForkPool {
 public:
  class Job {
   public:
    /// `task` must not throw. `parent` is the job whose task forks this one, if any.
    Job(std::size_t count, FunctionRef<std::size_t> task, const Job* parent)
        : count_(count), task_(task), parent_(parent) {}

   private:
    friend ForkPool;

    void work() {
      for (std::size_t index = next_++; index < count_; index = next_++) task_(index);
    }

    bool is_under(const Job* ancestor) const {
      const Job* job = parent_;
      while (job != nullptr && job != ancestor) job = job->parent_;
      return job == ancestor;
    }

    std::size_t count_;
    FunctionRef<std::size_t> task_;
    const Job* parent_;
    std::atomic<std::size_t> next_{0};
    std::atomic<std::size_t> helpers_{0};
  };

  explicit ForkPool(std::size_t workers) : wanted_(workers) {}
  ForkPool(const ForkPool&) = delete;
  ForkPool& operator=(const ForkPool&) = delete;

  ~ForkPool() {
    {
      const std::scoped_lock lock(mutex_);
      closing_ = true;
    }
    wake_.notify_all();
    for (std::thread& worker : workers_) worker.join();
  }

  /// Returns when every task has ended. If it throws, none has begun.
  void run(Job& job) {
    if (job.count_ < 2 || wanted_ == 0) {
      job.work();
      return;
    }
    offer(job);
    job.work();
    withdraw(job);
    std::size_t seen = 0;
    for (Patience patience; job.helpers_ != 0;) {
      if (help(&job, seen)) {
        patience = {};
      } else {
        patience.wait();
      }
    }
  }

 private:
  void offer(Job& job) {
    std::unique_lock lock(mutex_);
    if (!started_) start_workers();
    jobs_.push_back(&job);
    const std::size_t wakes = std::min(sleepers_, job.count_ - 1);
    lock.unlock();
    ++offers_;
    for (std::size_t woken = 0; woken < wakes; ++woken) wake_.notify_one();
  }

  void withdraw(Job& job) {
    const std::scoped_lock lock(mutex_);
    std::erase(jobs_, &job);
  }

  void start_workers() {
    started_ = true;
    try {
      while (workers_.size() < wanted_) workers_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): any number of workers will do
    }
  }

  /// Works on the oldest job under `ancestor` that has tasks left; null stands for any.
  /// `seen` is the number of offers when there last was none.
  bool help(const Job* ancestor, std::size_t& seen) {
    const std::size_t offers = offers_;
    if (offers == seen) return false;
    std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return false;
    const auto found = std::ranges::find_if(jobs_, [&](const Job* job) {
      return job->next_ < job->count_ && (ancestor == nullptr || job->is_under(ancestor));
    });
    if (found == jobs_.end()) {
      seen = offers;
      return false;
    }
    Job& job = **found;
    ++job.helpers_;
    lock.unlock();
    job.work();
    --job.helpers_;
    return true;
  }

  void serve() {
    std::size_t seen = 0;
    for (Patience patience; !closing_;) {
      if (help(nullptr, seen)) {
        patience = {};
      } else if (!patience.exhausted()) {
        patience.wait();
      } else {
        sleep();
        patience = {};
      }
    }
  }

  void sleep() {
    std::unique_lock lock(mutex_);
    const auto has_tasks = [](const Job* job) { return job->next_ < job->count_; };
    if (closing_ || std::ranges::any_of(jobs_, has_tasks)) return;
    ++sleepers_;
    wake_.wait(lock);
    --sleepers_;
  }

  const std::size_t wanted_;
  std::atomic<std::size_t> offers_{0};
  std::atomic<bool> closing_{false};

  std::mutex mutex_;
  std::condition_variable wake_;
  std::vector<Job*> jobs_;
  std::vector<std::thread> workers_;
  std::size_t sleepers_ = 0;
  bool started_ = false;
};

}  // namespace tmfuzz::stm::detail
