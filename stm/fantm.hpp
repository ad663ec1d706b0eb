#pragma once

#include "tmfuzz/stm/detail/production.hpp"
#include "tmfuzz/stm/fantm/fantm.hpp"
#include "tmfuzz/stm/tm.hpp"

namespace tmfuzz::stm {

/// Nested parallel transactions over a software model of FaNTM's filters (docs/fantm.md). Bodies run in
/// parallel, but every transactional access takes one mutex, the model's bus.
using FaNtm = Tm<detail::fantm::FaNtm<detail::Production>>;

}  // namespace tmfuzz::stm
