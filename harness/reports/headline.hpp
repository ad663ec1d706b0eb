#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "tmfuzz/harness/cases/case.hpp"

namespace tmfuzz::detail {

/// For example: `41,207`.
std::string with_commas(std::uint64_t number);

/// For example: `1 thread`, `1,200 threads`.
std::string counted(std::uint64_t number, std::string_view noun);

/// `PASS`, or for example `VIOLATION opacity`.
std::string verdict_words(const oracles::Verdict& verdict);

/// For example: `write skew`. Empty unless the verdict is a violation with a name of its own.
std::string anomaly_words(const oracles::Verdict& verdict);

/// For example: `nestm, mutant no-commit-lock`.
std::string subject_words(const Case& stored);

/// For example: `run 41,207 of seed 7`. Empty if the case does not say.
std::string origin_words(const Case& stored);

/// For example: `shrunk from 14 transactions and 31 operations to 4 and 4`. Empty if it was not shrunk.
std::string shrinkage_words(const Case& stored);

/// `text` without the control characters that a terminal would obey. Line ends and tabs stay.
std::string printable(std::string_view text);

/// `text` cut to about `most` bytes, between characters.
std::string clipped(std::string text, std::size_t most);

std::vector<std::string> lines_of(std::string_view text);

/// `text`, quoted for a shell if it needs that.
std::string shell_word(std::string_view text);

/// What loads the plug-ins of this process into another, with a space before each flag.
std::string plugin_flags();

std::string replay_command_line(std::string_view file);

}  // namespace tmfuzz::detail
