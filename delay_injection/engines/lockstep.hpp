#pragma once

#include <memory>

#include "tmfuzz/delay_injection/engines/contexts.hpp"

namespace tmfuzz::detail {

/// Contexts that each have the identity and the thread-local storage of an OS thread. On x86-64, and without
/// sanitizers, they switch without the kernel's scheduler.
std::unique_ptr<Contexts> make_lockstep();

/// The kind that works everywhere: each context runs on its OS thread, and wakes the next.
std::unique_ptr<Contexts> make_relayed_threads();

}  // namespace tmfuzz::detail
