#include "tmfuzz/fuzz/search/options.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <limits>
#include <string_view>
#include <vector>

#include "tmfuzz/harness/campaigns/search.hpp"
#include "tmfuzz/harness/commands/arguments.hpp"
#include "tmfuzz/harness/plugins/loading.hpp"
#include "tmfuzz/harness/support/input_error.hpp"

namespace tmfuzz::detail {
namespace {

std::string from_environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

std::vector<std::string> split_at_commas(std::string_view list) {
  std::vector<std::string> items;
  for (std::size_t start = 0; start < list.size(); start += items.back().size() + 1)
    items.emplace_back(list.substr(start, list.find(',', start) - start));
  return items;
}

std::optional<int> descriptor(std::string_view flag, std::string_view text) {
  if (text.empty()) return std::nullopt;
  return static_cast<int>(parse_number(flag, text, 0, std::numeric_limits<int>::max()));
}

Scope scope_named(const std::vector<std::string>& tms, const std::string& mutant,
                  const std::vector<std::string>& checks) {
  Scope scope{select_targets(tms, mutant), mutant, parse_checks(checks)};
  // A schedule is part of an input, so real threads will not do.
  if (choose_engine("", scope.targets) != EngineKind::sim) scope.engine = EngineKind::lockstep;
  for (const Target* target : scope.targets) require_support(*target, scope.engine, scope.checks);
  return scope;
}

}  // namespace

FuzzerOptions parse_fuzzer_options(std::span<const char* const> arguments) {
  FuzzerOptions options;
  std::string tms = from_environment("TMFUZZ_TM");
  std::string mutant = from_environment("TMFUZZ_MUTANT");
  std::string checks = from_environment("TMFUZZ_CHECK");
  std::string plugin;
  std::string channel;
  std::string counter;
  struct Flag {
    std::string_view name;
    std::string* value;
  };
  const std::array flags{
      Flag{"--tm", &tms},          Flag{"--mutant", &mutant},           Flag{"--check", &checks},
      Flag{"--plugin", &plugin},   Flag{"--convert", &options.convert}, Flag{"--output", &options.output},
      Flag{"--channel", &channel}, Flag{"--counter", &counter}};
  for (const std::string_view argument : arguments) {
    if (!argument.starts_with("--")) continue;
    const std::size_t equals = argument.find('=');
    const Flag& flag = find_named("option", argument.substr(0, equals), flags);
    if (equals == std::string_view::npos)
      throw InputError(std::string(flag.name) + " needs its value after an equals sign");
    *flag.value = argument.substr(equals + 1);
    if (flag.value == &plugin) load_plugin(plugin);
  }
  if (options.convert.empty() != options.output.empty())
    throw InputError("--convert=FILE and --output=FILE go together");

  options.channel = descriptor("--channel", channel);
  options.counter = descriptor("--counter", counter);

  options.names_mutant = !mutant.empty();
  options.scope = scope_named(split_at_commas(tms), mutant == "none" ? "" : mutant, split_at_commas(checks));
  return options;
}

}  // namespace tmfuzz::detail
