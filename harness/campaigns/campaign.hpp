#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tmfuzz/harness/campaigns/run_counts.hpp"
#include "tmfuzz/harness/campaigns/shard.hpp"

namespace tmfuzz::detail {

/// Limits for the whole campaign, however often it is resumed. They may change when it is.
struct CampaignBudget {
  /// Of all shards together.
  std::optional<std::uint64_t> items;
  /// For each shard.
  std::optional<double> seconds;
  bool keep_going = false;
};

enum class CampaignStatus : std::uint8_t {
  running,      ///< or killed
  finished,     ///< it has used its budget
  stopped,      ///< at its first violation
  interrupted,  ///< by a signal
  partial,      ///< merged from shards of which some were missing or unfinished
};

inline constexpr std::array<std::string_view, 5> campaign_status_names{"running", "finished", "stopped",
                                                                       "interrupted", "partial"};

constexpr std::string_view name_of(CampaignStatus status) {
  return campaign_status_names[static_cast<std::size_t>(status)];
}

/// The totals at one moment.
struct CampaignSample {
  double seconds = 0;
  std::uint64_t runs = 0;
  std::uint64_t sites = 0;
};

/// All that is known of a campaign; its folder's `campaign.json`.
struct Campaign {
  /// Notes the totals if the last sample is old enough. There are never more than a few hundred.
  void sample();

  /// For an exhaustive search, how many items it must do to be one. Nothing for a random search.
  std::optional<std::uint64_t> items_to_exhaust() const {
    return kind == "explore" && budget.items ? std::optional(shard.share_of(*budget.items)) : std::nullopt;
  }

  /// Empty if there is no such setting.
  std::string setting(const std::string& name) const;

  /// The subcommand.
  std::string kind;
  /// All that decides what item i is, by the names of the flags without their dashes.
  std::map<std::string, std::string> settings;
  Shard shard;
  CampaignBudget budget;
  /// The number of shards that it was merged from, or 0.
  std::uint64_t merged = 0;

  CampaignStatus status = CampaignStatus::running;
  /// `counts` covers exactly the shard's positions below this.
  std::uint64_t done = 0;
  double seconds = 0;
  RunCounts counts;
  std::vector<CampaignSample> samples;
};

/// For example: `--seed 7, not 8`, where 7 is of `one`. Empty if they have the same items, shards aside.
std::string settings_difference(const Campaign& one, const Campaign& other);

}  // namespace tmfuzz::detail
