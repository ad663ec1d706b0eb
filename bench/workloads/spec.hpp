#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

#include "tmfuzz/stm/options.hpp"

namespace tmfuzz::bench {

enum class Workload : std::uint8_t { hashtable, rbtree, c_hashtable, bst, bst_range, counters };

/// One run of a workload.
struct Spec {
  stm::Options options() const { return {.workers = workers}; }

  Workload workload = Workload::hashtable;
  /// How many transactions enclose those that do the work. The innermost of them forks those as children.
  unsigned depth = 0;
  /// The threads that start top-level transactions, and those that help with children.
  std::size_t threads = 1;
  std::size_t workers = 0;
  /// Few keys and short transactions, so that a short run has many conflicts.
  bool tiny = false;
  /// Each thread stops at whichever comes first.
  std::chrono::nanoseconds time = std::chrono::hours(1);
  std::uint64_t transactions = UINT64_MAX;
  std::uint64_t seed = 1;
};

}  // namespace tmfuzz::bench
