#pragma once

#include <chrono>
#include <ctime>

#include <semaphore.h>

namespace tmfuzz::detail {

/// A POSIX semaphore. Unlike libstdc++'s it sleeps at once, which matters with more threads than cores.
class Semaphore {
 public:
  Semaphore() { sem_init(&semaphore_, 0, 0); }
  ~Semaphore() { sem_destroy(&semaphore_); }
  Semaphore(const Semaphore&) = delete;
  Semaphore& operator=(const Semaphore&) = delete;

  void post() { sem_post(&semaphore_); }

  void wait() {
    // A signal can interrupt the wait.
    while (sem_wait(&semaphore_) != 0) {
    }
  }

  /// False if the time ran out or a signal came.
  bool wait_for(std::chrono::nanoseconds time) {
    const auto until = std::chrono::system_clock::now().time_since_epoch() + time;
    const auto seconds = std::chrono::floor<std::chrono::seconds>(until);
    const timespec deadline{seconds.count(), std::chrono::nanoseconds(until - seconds).count()};
    return sem_timedwait(&semaphore_, &deadline) == 0;
  }

 private:
  sem_t semaphore_{};
};

}  // namespace tmfuzz::detail
