#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "tmfuzz/delay_injection/strategy.hpp"

namespace tmfuzz::detail {

/// Coverage of interleavings, which edge coverage cannot see: a race takes the same branches as a serial run
/// until it is too late. For each feature of a run it sets a byte of `counters`, chosen by a hash of site
/// names and never by an address.
class InterleavingCoverage final : public Observer {
 public:
  explicit InterleavingCoverage(std::span<std::uint8_t> counters) : counters_(counters) {}

  /// Before each run. `salt` keeps the features of different TMs apart.
  void start(std::uint64_t salt);

  void on_step(const Scene& scene, ThreadId thread, bool by_default) override;

 private:
  /// What others did since a thread's last step: one bit for each `Kinship`.
  struct Window {
    HookPoint last;
    std::uint8_t raced_with_last = 0;
    std::uint8_t raced_with_next = 0;
  };

  struct LastWrite {
    const void* address = nullptr;
    std::uint64_t run = 0;
    const Site* site = nullptr;
    ThreadId thread = root_thread;
  };

  void note_communication(const Scene& scene, ThreadId thread);
  void note_windows(const Scene& scene, ThreadId thread);
  LastWrite* last_write(const void* address);
  void mark(std::uint64_t site, std::uint64_t detail);

  std::span<std::uint8_t> counters_;
  std::uint64_t salt_ = 0;
  std::uint64_t run_ = 0;
  std::array<Window, max_threads> windows_;
  /// A hash table. The entries of earlier runs count as free.
  std::array<LastWrite, 1024> writes_;
  std::size_t addresses_ = 0;
};

}  // namespace tmfuzz::detail
