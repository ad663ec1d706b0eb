#pragma once

#include <string>
#include <string_view>

#include "tmfuzz/fuzz/search/input.hpp"

namespace tmfuzz::detail {

/// The format and version of a corpus entry, and its first bytes.
inline constexpr std::string_view entry_magic = "tmfuzz-entry1";

/// Overwrites `bytes`.
void encode(const Input& input, std::string& bytes);

/// Takes a corpus entry or a JSON case, overwrites `input` and reuses its memory. False for anything else.
/// A damaged entry gives some valid input, since a fuzzer may cut and splice bytes. The target is null if the
/// entry names an unknown one; `confine` repairs that.
bool decode(std::string_view bytes, Input& input);

}  // namespace tmfuzz::detail
