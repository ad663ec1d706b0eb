#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>

namespace tmfuzz::stm::detail::orec {

/// Waits for a committed owner to finish its copyback.
struct Blocking {
  static constexpr bool steals = false;
};

/// Steals the orec of a committed owner that takes too long.
struct Nonblocking {
  static constexpr bool steals = true;
};

struct Config {
  /// How many descriptors there are; at most 1,024.
  std::size_t slots = 256;
  /// There are 2^lock_bits orecs; at most 2^18.
  unsigned lock_bits = 18;
  /// How often a transaction backs off, each time for twice as long, before it aborts an active owner.
  unsigned abort_after = 8;
  /// The stealing policy: the same, before it steals from a committed owner or reads its row.
  /// 0 is the paper's ImmediateStealing.
  unsigned steal_after = 8;
  /// No attempt may last while another descriptor goes through half of its 2^version_bits versions.
  unsigned version_bits = 32;
  std::uint32_t initial_version = 1;
};

inline Config validated(const Config& config) {
  if (config.slots < 1 || config.slots > 1024) throw std::invalid_argument("slots must be 1 to 1024");
  if (config.lock_bits > 18) throw std::invalid_argument("lock_bits must be at most 18");
  if (config.version_bits < 2 || config.version_bits > 32) {
    throw std::invalid_argument("version_bits must be 2 to 32");
  }
  if (std::uint64_t{config.initial_version} >> config.version_bits != 0) {
    throw std::invalid_argument("initial_version must be below 2^version_bits");
  }
  return config;
}

}  // namespace tmfuzz::stm::detail::orec
