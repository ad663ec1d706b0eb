#include "tmfuzz/harness/commands/arguments.hpp"

#include <charconv>
#include <thread>

#include <fmt/core.h>
#include <sched.h>

#include "tmfuzz/harness/cases/case_json.hpp"
#include "tmfuzz/harness/support/input_error.hpp"

namespace tmfuzz::detail {

std::uint64_t parse_number(std::string_view flag, std::string_view text, std::uint64_t min,
                           std::uint64_t max) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end() || number < min || number > max) {
    throw InputError(
        fmt::format("{}: expected a whole number from {} to {}, found {}", flag, min, max, in_quotes(text)));
  }
  return number;
}

std::chrono::duration<double> parse_duration(std::string_view flag, std::string_view text) {
  constexpr double longest_seconds = 1e9;
  double amount = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), amount);
  const std::string_view unit(end, text.end());
  double seconds = 0;
  if (unit.empty() || unit == "s") seconds = amount;
  if (unit == "m") seconds = amount * 60;
  if (unit == "h") seconds = amount * 3600;
  if (unit == "d") seconds = amount * 86400;
  if (error == std::errc() && seconds > 0 && seconds <= longest_seconds)
    return std::chrono::duration<double>(seconds);
  throw InputError(
      fmt::format("{}: expected a time such as 90s, 10m, 8h or 2d, found {}", flag, in_quotes(text)));
}

unsigned parse_jobs(std::string_view text) {
  constexpr unsigned most_jobs = 1024;
  if (text != "all") return static_cast<unsigned>(parse_number("--jobs", text, 1, most_jobs));
  // A batch system or a container may allow fewer cores than the machine has.
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return static_cast<unsigned>(CPU_COUNT(&allowed));
  return std::max(1U, std::thread::hardware_concurrency());
}

oracles::CheckSet parse_checks(const std::vector<std::string>& names) {
  oracles::CheckSet checks;
  for (const std::string& name : names)
    checks.insert(static_cast<Check>(index_of_name("check", name, selectable_check_names())));
  return checks;
}

Option json_option(bool& destination) {
  return {"--json", "", "Print one JSON object on standard output", &destination};
}

ExitCode worse(ExitCode so_far, oracles::Outcome outcome) {
  if (so_far == ExitCode::violation || outcome == oracles::Outcome::pass) return so_far;
  return outcome == oracles::Outcome::violation ? ExitCode::violation : ExitCode::inconclusive;
}

}  // namespace tmfuzz::detail
