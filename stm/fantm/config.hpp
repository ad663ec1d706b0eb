#pragma once

#include <cstddef>
#include <stdexcept>

namespace tmfuzz::stm::detail::fantm {

inline constexpr unsigned max_processors = 64;
inline constexpr unsigned max_hashes = 4;
/// The metadata blocks of one filter, and so the nesting levels that one processor can hold.
inline constexpr unsigned blocks_per_filter = 4;

struct Config {
  /// How many descriptors can be attached. Slot s runs on processor s modulo `processors`.
  std::size_t slots = 256;
  unsigned processors = 16;
  /// A signature has 2^signature_bits bits, of which a line sets `hashes`.
  unsigned signature_bits = 11;
  unsigned hashes = 4;
  /// A cache line has 2^line_bits words.
  unsigned line_bits = 3;
  /// A private cache has 2^cache_bits lines.
  unsigned cache_bits = 9;
  /// Every so many refusals of a transaction doom its ancestors.
  unsigned doom_period = 4;
  /// Every so many loads and stores look for a doomed ancestor; 0 is never, which admits zombies.
  unsigned ancestor_check_period = 1;
};

inline Config validated(const Config& config) {
  if (config.processors < 1 || config.processors > max_processors) {
    throw std::invalid_argument("processors must be 1 to 64");
  }
  if (config.signature_bits > 16) throw std::invalid_argument("signature_bits must be at most 16");
  if (config.hashes < 1 || config.hashes > max_hashes) throw std::invalid_argument("hashes must be 1 to 4");
  if (config.line_bits > 6) throw std::invalid_argument("line_bits must be at most 6");
  if (config.cache_bits > 14) throw std::invalid_argument("cache_bits must be at most 14");
  if (config.doom_period < 1) throw std::invalid_argument("doom_period must be at least 1");
  return config;
}

}  // namespace tmfuzz::stm::detail::fantm
