#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tmfuzz/harness/programs/program.hpp"
#include "tmfuzz/harness/targets/target.hpp"

namespace tmfuzz::detail {

/// All that defines a run but its schedule. Whoever builds one from outside input checks it first: the
/// program is flat unless the target is nested, its words are in range, and so are the parameters.
struct Experiment {
  const Target* target = nullptr;
  /// Empty for none.
  std::string mutant;
  /// In the order of `target->parameters`.
  std::vector<std::uint64_t> parameters;
  Program program;
  CheckSet checks;

  bool operator==(const Experiment&) const = default;
};

}  // namespace tmfuzz::detail
