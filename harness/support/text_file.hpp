#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace tmfuzz::detail {

inline constexpr std::size_t max_file_bytes = std::size_t{1} << 30;

/// The bytes of a file or pipe. Throws InputError.
std::string read_file(const std::filesystem::path& path);

/// Turns UTF-16 and UTF-32 into UTF-8, and drops a byte-order mark. Throws InputError, which names `source`.
std::string decode_text(std::string bytes, std::string_view source);

/// Replaces the file in one step, durably, or leaves it as it was and throws EnvironmentError.
void write_file(const std::filesystem::path& path, std::string_view text);

}  // namespace tmfuzz::detail
