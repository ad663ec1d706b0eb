#pragma once

#include <cstdint>
#include <type_traits>
#include <unordered_map>
#include <utility>
#include <vector>

#include "tmfuzz/delay_injection/hook_point.hpp"
#include "tmfuzz/delay_injection/random.hpp"
#include "tmfuzz/harness/plugins/library.hpp"
#include "tmfuzz/harness/plugins/spin_detector.hpp"

namespace tmfuzz::detail {

/// Turns what one thread of an instrumented plug-in does into hook points.
class Probe {
 public:
  /// The `tmfuzz_listener` of all plug-ins.
  static std::uintptr_t listen(int event, const volatile void* address, std::uintptr_t argument,
                               const void* caller);

  /// Before a run.
  void reset(Library& library, std::uint64_t seed);
  /// In the thread, each time that it is forked. Makes it look new to the plug-in.
  void start_thread();
  /// Runs the destructors of its thread-locals.
  void end_thread();

  /// Control passes to the plug-in, and back. There is no guard object, as a TM can longjmp over both.
  void enter();
  static void leave();

  template <class Function, class... Arguments>
  auto call(Function function, Arguments... arguments) {
    enter();
    if constexpr (std::is_void_v<decltype(function(arguments...))>) {
      function(arguments...);
      leave();
    } else {
      const auto result = function(arguments...);
      leave();
      return result;
    }
  }

  /// While positive, only waits are hook points. Set-up can take millions of steps, and needs no schedule.
  int quiet = 0;
  /// What lies between here and the stack pointer is the thread's own.
  const void* stack_top = nullptr;

 private:
  struct Spot {
    LineSite* line = nullptr;
    /// For an edge: whether its block has an atomic read-modify-write.
    bool updates = false;
  };

  std::uintptr_t handle(int event, void* address, std::uintptr_t argument, const void* caller);
  void keep_account(int event, void* address, std::uintptr_t argument);
  void access(Access access, const void* address, const void* caller);
  void edge(const void* caller);
  void wait(Access access, const void* caller, std::uint32_t window = 0);
  Spot spot(const void* caller);

  Library* library_ = nullptr;
  /// By offset. Each thread has its own, so that a look-up orders no threads.
  std::unordered_map<std::uintptr_t, Spot> spots_;
  SpinDetector detector_;
  std::uint32_t idle_edges_ = 0;
  /// Goes on through the run: a child that drew the same numbers in each life could fail forever.
  Random random_;
  std::vector<std::pair<Destructor, void*>> at_exit_;
};

}  // namespace tmfuzz::detail
