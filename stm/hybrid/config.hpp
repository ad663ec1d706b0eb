#pragma once

#include <cstddef>
#include <cstdint>

namespace tmfuzz::stm::detail::hybrid {

struct Config {
  /// How many descriptors can be attached. A hybrid TM needs no state for one, so any number costs nothing.
  std::size_t slots = 256;
  /// There are 2^lock_bits sequence locks. Lock elision and Hybrid NOrec have none.
  unsigned lock_bits = 20;
  /// How often a transaction tries the fast path before it falls back. With 0 it uses no hardware at all.
  unsigned hardware_attempts = 20;
  /// How often the three-path TM first tries its uninstrumented path.
  unsigned uninstrumented_attempts = 5;
  /// If bit `slot % 8` is set, that slot's transactions run on the slow path only.
  std::uint8_t software_slots = 0;
  /// In the software model of the hardware, a cache line holds 2^line_bits words. At most 3.
  unsigned line_bits = 3;
  /// In the software model of the hardware, a transaction can touch so many lines.
  std::size_t capacity = 512;
};

}  // namespace tmfuzz::stm::detail::hybrid
