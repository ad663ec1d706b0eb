#pragma once

#include <memory>

#include "tmfuzz/delay_injection/engines/contexts.hpp"

namespace tmfuzz::detail {

/// Contexts as fibers on the calling thread.
std::unique_ptr<Contexts> make_fibers();

}  // namespace tmfuzz::detail
