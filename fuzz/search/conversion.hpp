#pragma once

#include "tmfuzz/fuzz/search/options.hpp"

namespace tmfuzz::detail {

/// Turns the corpus entry `options.convert` into a case, or the case into an entry. An entry's own mutant
/// counts unless the options name one. Throws InputError or EnvironmentError.
void convert(const FuzzerOptions& options);

}  // namespace tmfuzz::detail
