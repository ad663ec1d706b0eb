#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "tmfuzz/harness/campaigns/folder.hpp"

namespace tmfuzz::detail {

struct StoredShard {
  std::filesystem::path folder;
  Campaign campaign;
};

/// A line for the shards that are missing, and one for each that is unfinished. Throws InputError if one is
/// repeated, or they are not of one campaign. `shards` is not empty.
std::vector<std::string> gaps_in(const std::vector<StoredShard>& shards);

/// Adds up shards that `gaps_in` accepts, and copies their cases. The result is not yet saved.
Campaign merge_shards(const std::vector<StoredShard>& shards, const CampaignFolder& into);

}  // namespace tmfuzz::detail
