#pragma once

#include <span>
#include <vector>

#include "tmfuzz/oracles/detail/finding.hpp"
#include "tmfuzz/oracles/history.hpp"
#include "tmfuzz/oracles/verdict.hpp"

namespace tmfuzz::oracles::detail {

/// Names a cycle after the kinds of its edges, as Adya's phenomena do.
Anomaly name_cycle(const History& history, std::span<const Edge> cycle);

/// Says where the value of a read came from, when no write that the reader may see has it.
Finding blame_sourceless_read(const History& history, Place read);

Finding wrong_final_value(WordIndex word, std::vector<Place> places);
Finding blame_sourceless_final_value(const History& history, WordIndex word);

/// Finds a read that returned before any writer of its value had begun to commit.
Finding find_premature_read(const History& history);

}  // namespace tmfuzz::oracles::detail
