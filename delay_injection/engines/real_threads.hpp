#pragma once

#include <memory>

#include "tmfuzz/delay_injection/engine.hpp"

namespace tmfuzz::detail {

/// An engine of free-running threads that stall for random times at random hook points.
std::unique_ptr<Engine> make_real_threads();

}  // namespace tmfuzz::detail
