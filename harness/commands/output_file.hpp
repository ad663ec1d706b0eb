#pragma once

#include <filesystem>

namespace tmfuzz::detail {

/// Makes the folder of `output`, so that no work is done in vain. Throws InputError if `output` is a folder
/// or would replace `input`.
void prepare_output(const std::filesystem::path& output, const std::filesystem::path& input);

}  // namespace tmfuzz::detail
