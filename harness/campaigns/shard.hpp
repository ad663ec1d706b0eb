#pragma once

#include <cstdint>
#include <string>

#include "tmfuzz/delay_injection/random.hpp"

namespace tmfuzz::detail {

/// One of `count` equal parts of a campaign. Its own items are counted from 0, as positions.
struct Shard {
  /// Each round of `count` items is dealt from another start. The targets take turns too, and a fixed deal
  /// would give one shard all runs of the slowest.
  std::uint64_t item_at(std::uint64_t position) const {
    return count == 1 ? position : position * count + (index + scramble(position) % count) % count;
  }

  /// How many of the first `items` are this shard's.
  std::uint64_t share_of(std::uint64_t items) const {
    const std::uint64_t rounds = items / count;
    return rounds + static_cast<std::uint64_t>(item_at(rounds) - rounds * count < items % count);
  }

  std::string name() const { return std::to_string(index) + '/' + std::to_string(count); }
  bool operator==(const Shard&) const = default;

  std::uint64_t index = 0;
  std::uint64_t count = 1;
};

inline constexpr std::uint64_t most_shards = 1'000'000;

}  // namespace tmfuzz::detail
