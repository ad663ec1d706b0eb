#pragma once

#include <filesystem>
#include <vector>

#include "tmfuzz/harness/campaigns/folder.hpp"
#include "tmfuzz/harness/commands/command.hpp"

namespace tmfuzz::detail {

/// How every command that ends with a campaign tells of it.
class CampaignOutput {
 public:
  /// Appends `--coverage` and `--json`.
  void add_options(std::vector<Option>& options);

  /// On standard output, unless that is for JSON.
  void print_failure(const Failure& failure, const std::filesystem::path& folder) const;

  /// With `--json`, names a file that was written in place of a campaign.
  void print_file(const std::string& file) const;

  /// Prints the summary and writes `junit.xml`.
  ExitCode conclude(const Campaign& campaign, const CampaignFolder& folder) const;

 private:
  void print(const std::string& text) const;

  bool coverage_ = false;
  bool json_ = false;
};

}  // namespace tmfuzz::detail
