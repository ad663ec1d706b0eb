#pragma once

#include "tmfuzz/delay_injection/engine.hpp"

namespace tmfuzz::detail {

/// The context that calls `Engine::run`.
inline constexpr ThreadId host_context = max_threads;

/// A stack for each thread, of which exactly one runs.
class Contexts {
 public:
  virtual ~Contexts() = default;

  /// A context begins, when it first gets control, by calling `entry.run_thread`, which never returns.
  virtual void set_entry(Workload& entry) = 0;

  /// Called in `from`; returns when some context transfers back to it.
  virtual void transfer(ThreadId from, ThreadId to) = 0;

  /// Called in the host: drops what is on the context's stack, so that it begins anew.
  virtual void discard(ThreadId context) = 0;
};

}  // namespace tmfuzz::detail
