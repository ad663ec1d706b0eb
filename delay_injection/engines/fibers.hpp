#pragma once

#include <cstddef>
#include <memory>

#include "tmfuzz/delay_injection/engines/contexts.hpp"

namespace tmfuzz::detail {

/// Contexts as fibers on the calling thread.
std::unique_ptr<Contexts> make_fibers(std::size_t stack_bytes = std::size_t{256} * 1024);

}  // namespace tmfuzz::detail
