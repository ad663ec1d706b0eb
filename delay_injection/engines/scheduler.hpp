#pragma once

#include <memory>

#include "tmfuzz/delay_injection/engine.hpp"
#include "tmfuzz/delay_injection/engines/contexts.hpp"

namespace tmfuzz::detail {

/// An engine that runs one thread at a time, as a strategy says.
std::unique_ptr<Engine> make_scheduler(std::unique_ptr<Contexts> contexts);

}  // namespace tmfuzz::detail
