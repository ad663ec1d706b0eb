#pragma once

#include <atomic>
#include <span>

#if defined(__x86_64__)
#include <cpuid.h>
#include <immintrin.h>
#endif

#include "tmfuzz/stm/detail/production.hpp"
#include "tmfuzz/stm/hybrid/hardware.hpp"

namespace tmfuzz::stm::detail::hybrid {

/// From EBX and EDX of CPUID leaf 7. Some microcode keeps the RTM bit but aborts every transaction.
constexpr bool rtm_is_usable(unsigned ebx, unsigned edx) {
  constexpr unsigned rtm = 1U << 11;
  constexpr unsigned rtm_always_abort = 1U << 11;
  return (ebx & rtm) != 0 && (edx & rtm_always_abort) == 0;
}

/// From what XBEGIN leaves in EAX after an abort. The operand of XABORT is a `Status`.
constexpr Status rtm_abort_cause(unsigned eax) {
  constexpr unsigned by_xabort = 1U << 0;
  constexpr unsigned conflict = 1U << 2;
  constexpr unsigned overflow = 1U << 3;
  if ((eax & by_xabort) != 0) {
    // A library that elides its own locks inside the transaction has other operands.
    const auto operand = static_cast<Status>(eax >> 24);
    const bool ours =
        operand == Status::conflict || operand == Status::global_lock || operand == Status::requested;
    return ours ? operand : Status::spurious;
  }
  if ((eax & overflow) != 0) return Status::capacity;
  return (eax & conflict) != 0 ? Status::conflict : Status::spurious;
}

/// Intel's Restricted Transactional Memory. Where the processor lacks it, only the slow path runs.
/// The functions that use it carry a target attribute, so that no compiler flag is needed.
class Rtm {
 public:
  using Platform = Production;
  struct Cache {};

  explicit Rtm(const Config& /*config*/) {}

  static void place_table(std::span<const Word> /*table*/) {}
  static auto at(Location location) { return Production::at(location.address); }
  static auto cached(Cache& /*cache*/, Location location) { return Tracked{location.address}; }
  /// RTM tracks every access.
  static auto uncached(Cache& cache, Location location) { return cached(cache, location); }
  static Status status(const Cache& /*cache*/) { return Status::ok; }

#if defined(__x86_64__)
  static bool available() {
    static const bool usable = [] {
      unsigned eax = 0;
      unsigned ebx = 0;
      unsigned ecx = 0;
      unsigned edx = 0;
      return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) != 0 && rtm_is_usable(ebx, edx);
    }();
    return usable;
  }

  /// Unlike with setjmp, its frame may end: an abort restores the stack's contents too.
  [[gnu::target("rtm")]] static Status begin(Cache& /*cache*/) {
    const unsigned eax = _xbegin();
    return eax == _XBEGIN_STARTED ? Status::ok : rtm_abort_cause(eax);
  }

  [[gnu::target("rtm")]] static void abort(Cache& /*cache*/, Status cause) {
    // The operand must be a constant.
    if (cause == Status::conflict) _xabort(static_cast<unsigned char>(Status::conflict));
    if (cause == Status::global_lock) _xabort(static_cast<unsigned char>(Status::global_lock));
    _xabort(static_cast<unsigned char>(Status::requested));
  }

  [[gnu::target("rtm")]] static Status commit(Cache& /*cache*/) {
    _xend();
    return Status::ok;
  }
#else
  static bool available() { return false; }
  static Status begin(Cache& /*cache*/) { return Status::spurious; }
  static void abort(Cache& /*cache*/, Status /*cause*/) {}
  static Status commit(Cache& /*cache*/) { return Status::spurious; }
#endif

 private:
  /// Relaxed: XBEGIN and XEND order a transaction as a locked instruction would be.
  struct Tracked {
    Word load(auto site) const { return Production::at(address).load(site, std::memory_order::relaxed); }
    void store(auto site, Word value) const {
      Production::at(address).store(site, value, std::memory_order::relaxed);
    }

    Word* address;
  };
};

}  // namespace tmfuzz::stm::detail::hybrid
