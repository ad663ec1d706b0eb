#include "tmfuzz/harness/reports/step_table.hpp"

#include <array>
#include <map>
#include <vector>

#include <fmt/core.h>

#include "tmfuzz/harness/reports/headline.hpp"
#include "tmfuzz/harness/reports/html.hpp"
#include "tmfuzz/harness/reports/narration.hpp"
#include "tmfuzz/harness/support/input_error.hpp"
#include "tmfuzz/harness/support/text_file.hpp"

namespace tmfuzz::detail {
namespace {

/// Reads the files that the TM was compiled from. Their names never come from a case.
class SourceFiles {
 public:
  /// Empty if the file is not on this machine.
  std::string text_at(SourceLine source) {
    if (source.line == 0) return {};
    const auto [file, is_new] = files_.try_emplace(source.file);
    if (is_new) file->second = lines_if_readable(source.file);
    if (source.line > file->second.size()) return {};
    const std::string& line = file->second[source.line - 1];
    return clipped(line.substr(std::min(line.find_first_not_of(" \t"), line.size())), 160);
  }

 private:
  static std::vector<std::string> lines_if_readable(const std::filesystem::path& file) {
    try {
      return lines_of(read_file(file));
    } catch (const InputError&) {
      return {};
    }
  }

  std::map<std::string, std::vector<std::string>> files_;
};

}  // namespace

std::string step_table_html(const Exhibit& exhibit, std::size_t count) {
  constexpr std::array accesses{"read", "write", "update", "spin", "back off", "choice", "join", ""};
  std::string html =
      "<table class=\"steps\"><thead><tr><th class=\"number\">step<th>thread<th>site<th>access<th>source<th>"
      "</thead>\n<tbody>\n";
  SourceFiles sources;
  std::vector<bool> stalled(exhibit.lanes.size());
  auto event = exhibit.events.begin();
  for (std::size_t index = 0; index < count; ++index) {
    const HookPoint& point = exhibit.trace[index].point;
    const LaneIndex lane = exhibit.trace[index].thread - 1;
    html += fmt::format(
        "<tr data-lane=\"{}\"{}><td class=\"number\">{}<td>{}<td>{}<td>{}<td class=\"faint\">{}<td>{}\n",
        lane, stalled[lane] ? " class=\"after-stall\"" : "", index + 1,
        html_escaped(clipped(exhibit.lanes[lane].name, 24)), html_escaped(point.site->name),
        accesses[static_cast<std::size_t>(point.access)], html_escaped(source_words(point.source)),
        html_escaped(sources.text_at(point.source)));
    stalled[lane] = false;
    for (; event != exhibit.events.end() && event->step == index + 1; ++event)
      stalled[lane] = event->kind == EventKind::stall;
  }
  return html + "</tbody></table>\n";
}

}  // namespace tmfuzz::detail
