#pragma once

#include <chrono>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "tmfuzz/harness/commands/command.hpp"
#include "tmfuzz/oracles/verdict.hpp"

namespace tmfuzz::detail {

// The parsers throw an InputError that names `flag`.

std::uint64_t parse_number(std::string_view flag, std::string_view text, std::uint64_t min = 0,
                           std::uint64_t max = std::numeric_limits<std::uint64_t>::max());

/// Such as `90s`, `10m`, `1.5h` or `2d`. A bare number is seconds.
std::chrono::duration<double> parse_duration(std::string_view flag, std::string_view text);

/// A number, or `all` for the cores that this process may use.
unsigned parse_jobs(std::string_view text);

oracles::CheckSet parse_checks(const std::vector<std::string>& names);

Option json_option(bool& destination);

/// A violation outweighs an inconclusive verdict, and that a pass.
ExitCode worse(ExitCode so_far, oracles::Outcome outcome);

}  // namespace tmfuzz::detail
