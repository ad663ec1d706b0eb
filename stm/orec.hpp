#pragma once

// The STMs of docs/orec.md. Both abort their rivals, and take time quadratic in the number of words read.

#include "tmfuzz/stm/detail/production.hpp"
#include "tmfuzz/stm/orec/orec_stm.hpp"
#include "tmfuzz/stm/tm.hpp"

namespace tmfuzz::stm {

/// Waits for a committed transaction to copy its values back.
using OrecBlocking = Tm<detail::orec::OrecStm<detail::Production, detail::orec::Blocking>>;

/// No stalled thread holds up another's transaction. In return, another thread may copy a transaction's
/// values back after it has ended: whatever was written must stay valid until `quiesce`, or be freed in a
/// transaction.
using OrecNonblocking = Tm<detail::orec::OrecStm<detail::Production, detail::orec::Nonblocking>>;

}  // namespace tmfuzz::stm
