#pragma once

#include "tmfuzz/oracles/check.hpp"
#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::oracles {

/// The definitions in docs/oracles.md, by trying all orders. It shares no code with the oracles.
bool naively_holds(const History& history, Check check);

}  // namespace tmfuzz::oracles
