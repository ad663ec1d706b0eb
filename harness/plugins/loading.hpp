#pragma once

#include <string>
#include <vector>

struct tmfuzz_plugin;

namespace tmfuzz::detail {

// These register the TMs of a plug-in, once however often they are called, or throw InputError.
void load_plugin(const std::string& path);
void add_plugin(const tmfuzz_plugin& linked_in);

/// The absolute paths, for a process that is to load the same.
std::vector<std::string> loaded_plugins();

}  // namespace tmfuzz::detail
