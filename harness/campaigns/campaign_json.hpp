#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>

#include "tmfuzz/harness/campaigns/campaign.hpp"
#include "tmfuzz/harness/support/json_input.hpp"

namespace tmfuzz::detail {

inline constexpr std::string_view campaign_format = "tmfuzz-campaign";

/// The folders, in that of a campaign, in which its cases are.
inline constexpr std::array<std::string_view, 4> case_folder_names{"failures", "duplicates", "originals",
                                                                   "inconclusive"};

/// The text of `campaign.json`, and back. Reading throws InputError.
std::string campaign_json(const Campaign& campaign);
Campaign read_campaign(const JsonValue& json);

/// What a worker sends, and back.
std::string counts_json(const RunCounts& counts);
RunCounts read_counts(const JsonValue& json);

/// What `--json` prints.
std::string summary_json(const Campaign& campaign, const std::filesystem::path& folder);

/// 16 hexadecimal digits.
std::string digest_text(std::uint64_t digest);

}  // namespace tmfuzz::detail
