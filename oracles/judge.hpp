#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "tmfuzz/oracles/check.hpp"
#include "tmfuzz/oracles/history.hpp"
#include "tmfuzz/oracles/verdict.hpp"

namespace tmfuzz::oracles {

/// How many steps of search one check of one history may take before it is inconclusive.
struct SearchBudget {
  std::uint64_t fixed = 30'000'000;
  /// Added for each attempt and each step of the history.
  std::uint64_t per_event = 200;
};

/// What `check` needs and `history` lacks, as words that can follow "needs". Empty if nothing is missing.
std::string_view missing_for(const History& history, Check check);

/// Runs oracles on histories. It holds only scratch memory: a verdict depends on nothing but the arguments.
class Judge {
 public:
  Judge();
  explicit Judge(SearchBudget budget);
  ~Judge();
  Judge(const Judge&) = delete;
  Judge& operator=(const Judge&) = delete;

  /// The violation of the first of `checks`, in the order of `Check`, that has one; else the first
  /// inconclusive verdict; else a pass. A run that did not finish is never a pass, nor is one that lacks
  /// the times that a check needs.
  Verdict judge(const History& history, CheckSet checks);

 private:
  struct Scratch;
  std::unique_ptr<Scratch> scratch_;
};

}  // namespace tmfuzz::oracles
