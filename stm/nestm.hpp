#pragma once

#include "tmfuzz/stm/detail/production.hpp"
#include "tmfuzz/stm/nestm/nestm.hpp"
#include "tmfuzz/stm/tm.hpp"

namespace tmfuzz::stm {

/// Nested parallel transactions, as published. An attempt that will abort can see an inconsistent state.
using NesTm = Tm<detail::nestm::NesTm<detail::Production, detail::nestm::Linked>>;

/// The same with hashed sets, for transactions that read very much.
using NesTmHash = Tm<detail::nestm::NesTm<detail::Production, detail::nestm::Hashed>>;

/// Nested parallel transactions in which every attempt sees a consistent state.
using NesTmOpaque = Tm<detail::nestm::NesTm<detail::Production, detail::nestm::Opaque>>;

}  // namespace tmfuzz::stm
