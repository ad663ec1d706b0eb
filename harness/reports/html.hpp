#pragma once

#include <initializer_list>
#include <string>
#include <string_view>

namespace tmfuzz::detail {

/// `text` as text: safe between tags and in a quoted attribute.
std::string html_escaped(std::string_view text);

/// A whole page, which needs nothing else and may load nothing. `title` is text, and `body` is HTML.
/// `assets` name style sheets and scripts in the folder assets/; page.css is always there.
std::string html_page(std::string_view title, std::string_view body,
                      std::initializer_list<std::string_view> assets = {});

}  // namespace tmfuzz::detail
