#pragma once

#include "tmfuzz/stm/detail/production.hpp"
#include "tmfuzz/stm/tl2/eager.hpp"
#include "tmfuzz/stm/tl2/lazy.hpp"
#include "tmfuzz/stm/tm.hpp"

namespace tmfuzz::stm {

/// TL2, which buffers its writes until it commits.
using Tl2 = Tm<detail::tl2::Lazy<detail::Production>>;

/// TL2 with writes in place and an undo log.
using Tl2Eager = Tm<detail::tl2::Eager<detail::Production>>;

}  // namespace tmfuzz::stm
