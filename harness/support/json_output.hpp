#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "tmfuzz/harness/support/json_input.hpp"

namespace tmfuzz::detail {

/// Appends a JSON array with an item on each line, indented by two more than `indent`. `append_item(item)`
/// appends to `text` too. People edit these files, and no library's layout keeps a step on one line.
template <class Items, class AppendItem>
void append_lines(std::string& text, const Items& items, std::size_t indent, const AppendItem& append_item) {
  text += '[';
  std::string_view separator = "\n";
  for (const auto& item : items) {
    (text += separator).append(indent + 2, ' ');
    append_item(item);
    separator = ",\n";
  }
  if (separator != "\n") (text += '\n').append(indent, ' ');
  text += ']';
}

/// A JSON array on one line, of what `item_json` returns for each item.
template <class Items, class ItemJson>
std::string json_row(const Items& items, const ItemJson& item_json) {
  std::string text = "[";
  for (const auto& item : items) (text += text.size() > 1 ? ", " : "") += item_json(item);
  return text + ']';
}

}  // namespace tmfuzz::detail
