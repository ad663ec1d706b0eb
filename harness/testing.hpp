#pragma once

// Runs a campaign inside a test program, such as a GoogleTest:
//
//     tmfuzz::add_plugin(*tmfuzz_plugin_entry());
//     const tmfuzz::CampaignResult result = tmfuzz::run_campaign({.runs = 10'000});
//     EXPECT_TRUE(result.passed()) << result.report;
//
// All functions throw std::runtime_error on bad input, and are for one thread at a time.

#include <cstdint>
#include <string>
#include <vector>

#include "tmfuzz/harness/plugin.h"

namespace tmfuzz {

/// Makes the TMs of a plug-in known. To do so again changes nothing.
void load_plugin(const std::string& path);

/// The same for one that is linked in. tmfuzz cannot reset its variables, so its `create` must.
void add_plugin(const tmfuzz_plugin& plugin);

/// The options of `tmfuzz run`, with the same names. What is left empty gets the same default.
struct CampaignOptions {
  std::vector<std::string> tms{};
  std::string mutant{};
  std::string shape{};
  std::string engine{};
  std::string strategy{};
  std::vector<std::string> checks{};
  std::uint64_t runs = 10'000;
  std::uint64_t seed = 1;
  /// The folder for the case of a violation. Without one it is not saved.
  std::string out{};
};

struct CampaignResult {
  bool passed() const { return violations == 0 && inconclusive == 0; }

  std::uint64_t runs = 0;
  std::uint64_t violations = 0;
  std::uint64_t inconclusive = 0;
  /// Of all histories. On a scheduled engine the same options give the same one.
  std::uint64_t digest = 0;
  /// The shrunk violation with its timeline, or else the first inconclusive run. Empty if it passed.
  std::string report;
  /// Empty if no case was saved.
  std::string case_file;
};

/// Stops at the first violation. It runs in this process, so a TM that crashes takes the test with it.
CampaignResult run_campaign(const CampaignOptions& options);

/// Runs a stored case once.
CampaignResult replay_case(const std::string& path);

}  // namespace tmfuzz
