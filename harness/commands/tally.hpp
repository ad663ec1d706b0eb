#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

#include <nlohmann/json.hpp>

#include "tmfuzz/harness/commands/command.hpp"
#include "tmfuzz/oracles/verdict.hpp"

namespace tmfuzz::detail {

/// The results of a command that judges many files, none of which may hide those of the others.
class Tally {
 public:
  /// Calls `judge`. If that refuses the file or cannot run here, says so on standard error and goes on.
  void attempt(const std::filesystem::path& file, const std::function<void()>& judge);

  void add(const std::filesystem::path& file, oracles::Outcome outcome, const nlohmann::ordered_json& result);

  /// The counts and the errors, and the results under `key`.
  nlohmann::ordered_json json(const std::string& key) const;

  /// For example: `12 passed, 1 violation, 0 inconclusive`.
  std::string summary() const;

  /// Bad input outweighs a violation: the job was not done in full.
  ExitCode exit_code() const;

 private:
  nlohmann::ordered_json results_ = nlohmann::ordered_json::array();
  nlohmann::ordered_json errors_ = nlohmann::ordered_json::array();
  std::uint64_t violations_ = 0;
  std::uint64_t inconclusive_ = 0;
  bool bad_input_ = false;
};

/// On standard output. File names need not be UTF-8.
void print_json_object(const nlohmann::ordered_json& json);

}  // namespace tmfuzz::detail
