#pragma once

#include <cstdint>
#include <memory>

#include "tmfuzz/oracles/check.hpp"
#include "tmfuzz/oracles/history.hpp"
#include "tmfuzz/oracles/verdict.hpp"

namespace tmfuzz::oracles {

/// Runs oracles on histories. It holds only scratch memory: a verdict depends on nothing but the arguments.
class Judge {
 public:
  Judge();
  ~Judge();
  Judge(const Judge&) = delete;
  Judge& operator=(const Judge&) = delete;

  /// The violation of the first of `checks`, in the order of `Check`, that has one; else the first
  /// inconclusive verdict; else a pass. A run that did not finish is never a pass.
  Verdict judge(const History& history, CheckSet checks);

 private:
  struct Scratch;
  std::unique_ptr<Scratch> scratch_;
};

}  // namespace tmfuzz::oracles
