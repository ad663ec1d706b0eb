#include <mutex>

#include "tms/systems.hpp"
#include "workloads/run.hpp"

namespace tmfuzz::bench {
namespace {

struct GlobalMutex {
  struct Thread {
    auto atomically(auto body) {
      const std::scoped_lock lock(tm.mutex);
      const Plain access;
      return body(access);
    }

    GlobalMutex& tm;
  };

  explicit GlobalMutex(const stm::Options& /*options*/) {}

  alignas(64) std::mutex mutex;
};

}  // namespace

double run_under_mutex(const Spec& spec) { return run<GlobalMutex>(spec); }

}  // namespace tmfuzz::bench
