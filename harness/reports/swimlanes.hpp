#pragma once

#include <string>
#include <vector>

#include "tmfuzz/harness/reports/exhibit.hpp"

namespace tmfuzz::detail {

/// The HTML of a diagram of `shown`: lanes nested as the tree, a box for each attempt, and a numbered arrow
/// for each edge of the cycle.
std::string swimlanes_html(const Exhibit& exhibit, const std::vector<Event>& shown);

}  // namespace tmfuzz::detail
