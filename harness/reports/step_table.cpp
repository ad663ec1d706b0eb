#include "tmfuzz/harness/reports/step_table.hpp"

#include <array>
#include <vector>

#include <fmt/core.h>

#include "tmfuzz/harness/reports/headline.hpp"
#include "tmfuzz/harness/reports/html.hpp"
#include "tmfuzz/harness/reports/sources.hpp"

namespace tmfuzz::detail {

std::string step_table_html(const Exhibit& exhibit, std::size_t count) {
  constexpr std::array accesses{"read", "write", "update", "spin", "back off", "choice", "join", ""};
  std::string html =
      "<table class=\"steps\"><thead><tr><th class=\"number\">step<th>thread<th>site<th>access<th>source<th>"
      "</thead>\n<tbody>\n";
  Sources sources(exhibit.trace);
  std::vector<bool> stalled(exhibit.lanes.size());
  auto event = exhibit.events.begin();
  for (std::size_t index = 0; index < count; ++index) {
    const HookPoint& point = exhibit.trace[index].point;
    const Quotation& source = sources.quote(point);
    const LaneIndex lane = exhibit.trace[index].thread - 1;
    html += fmt::format(
        "<tr data-lane=\"{}\"{}><td class=\"number\">{}<td>{}<td>{}<td>{}<td class=\"faint\">{}<td>{}\n",
        lane, stalled[lane] ? " class=\"after-stall\"" : "", index + 1,
        html_escaped(clipped(exhibit.lanes[lane].name, 24)), html_escaped(point.site->name),
        accesses[static_cast<std::size_t>(point.access)], html_escaped(source.place),
        html_escaped(source.text));
    stalled[lane] = false;
    for (; event != exhibit.events.end() && event->step == index + 1; ++event)
      stalled[lane] = event->kind == EventKind::stall;
  }
  return html + "</tbody></table>\n";
}

}  // namespace tmfuzz::detail
