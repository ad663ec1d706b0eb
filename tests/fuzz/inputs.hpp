#pragma once

#include <string>
#include <vector>

#include "tmfuzz/fuzz/search/codec.hpp"
#include "tmfuzz/fuzz/search/mutator.hpp"

namespace tmfuzz::detail {

inline Scope scope_of(const std::string& tm, const std::string& mutant = "") {
  return {{&find_target(tm)}, mutant};
}

inline std::string bytes_of(const Input& input) {
  std::string bytes;
  encode(input, bytes);
  return bytes;
}

/// Each is a mutation of the one before, or its crossover with an earlier one.
inline std::vector<Input> lineage(const Scope& scope, std::size_t length) {
  const Mutator mutator(scope);
  Random random(length);
  std::vector<Input> inputs(1);
  mutator.invent(inputs.front(), random);
  while (inputs.size() < length) {
    Input next = inputs.back();
    if (random.one_in(4)) {
      const Input& other = random.pick(inputs);
      mutator.cross(next, other, random);
    } else {
      mutator.mutate(next, random);
    }
    inputs.push_back(next);
  }
  return inputs;
}

}  // namespace tmfuzz::detail
