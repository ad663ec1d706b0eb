#pragma once

#include "tmfuzz/delay_injection/random.hpp"
#include "tmfuzz/harness/programs/program.hpp"

namespace tmfuzz::detail {

// Threads that stay keep their names, and new ones have none, so that a script can be carried over. The
// program may come to have too many threads, and needs `normalize`.

/// Makes one small random change. It adds forks only if `nested`.
void edit_program(Program& program, bool nested, Random& random);

/// Copies a random thread of `donor`, with its descendants, to a random place.
void graft(Program& program, const Program& donor, bool nested, Random& random);

}  // namespace tmfuzz::detail
