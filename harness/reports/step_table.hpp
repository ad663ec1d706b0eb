#pragma once

#include <cstddef>
#include <string>

#include "tmfuzz/harness/reports/exhibit.hpp"

namespace tmfuzz::detail {

/// An HTML table of the first `count` steps of the trace. It quotes the TM's source where that can be read.
std::string step_table_html(const Exhibit& exhibit, std::size_t count);

}  // namespace tmfuzz::detail
