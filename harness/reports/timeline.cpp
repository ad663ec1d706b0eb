#include "tmfuzz/harness/reports/timeline.hpp"

#include <algorithm>
#include <cctype>
#include <iterator>
#include <vector>

#include <fmt/format.h>

#include "tmfuzz/harness/reports/excerpt.hpp"
#include "tmfuzz/harness/reports/headline.hpp"
#include "tmfuzz/harness/reports/narration.hpp"

namespace tmfuzz::detail {
namespace {

constexpr Room terminal_room{.events = 48, .lanes = 7};

/// `text` cut to about `most` bytes, between characters.
std::string clipped(std::string text, std::size_t most) {
  if (text.size() <= most) return text;
  while (most > 0 && (static_cast<unsigned char>(text[most]) & 0xc0U) == 0x80) --most;
  return text.substr(0, most) + "...";
}

/// Whether an event tells the reader something that the others do not.
bool deserves_row(const Exhibit& exhibit, const Event& event) {
  const oracles::History& history = exhibit.history;
  if (event.kind == EventKind::stall) return event.needed || !exhibit.verdict.violated();
  if (event.kind == EventKind::begin) {
    const std::vector<oracles::Edge>& cycle = exhibit.verdict.evidence.cycle;
    const oracles::Attempt& attempt = history.attempts[event.place.attempt];
    return history.names[attempt.name] != exhibit.lanes[event.lane].name ||
           (attempt.step_count == 0 && attempt.status == oracles::AttemptStatus::pending) ||
           std::any_of(cycle.begin(), cycle.end(), [&](const oracles::Edge& edge) {
             return edge.dependency == oracles::Dependency::real_time &&
                    edge.later.attempt == event.place.attempt;
           });
  }
  return event.kind != EventKind::fork || history.attempts[event.place.attempt].step_count > 1;
}

/// An endless run has made its point when a thread has gone round a few times since the last interference.
void cut_repetition(const Exhibit& exhibit, std::vector<Event>& rows) {
  constexpr unsigned rounds = 3;
  std::vector<unsigned> aborts(exhibit.lanes.size());
  const auto last_imposed =
      std::find_if(rows.rbegin(), rows.rend(), [](const Event& row) { return row.imposed(); });
  for (auto row = last_imposed.base(); row != rows.end(); ++row) {
    if (row->kind == EventKind::commit && exhibit.lanes[row->lane].parent == no_lane)
      std::fill(aborts.begin(), aborts.end(), 0);
    if (row->kind == EventKind::abort && ++aborts[row->lane] == rounds) {
      rows.erase(row + 1, rows.end());
      return;
    }
  }
}

std::string moment_words(const Event& event) {
  if (event.step != 0) return std::to_string(event.step);
  return event.time == oracles::no_time ? "" : std::to_string(event.time);
}

/// Only one cell of a row is filled, so a long one may run on under the next columns.
std::vector<std::string> table_lines(const Exhibit& exhibit, const std::vector<Event>& rows) {
  constexpr std::size_t narrowest = 13;
  constexpr std::size_t under_long_cell = 17;
  std::vector<LaneIndex> columns;
  std::vector<std::size_t> widths(exhibit.lanes.size(), narrowest);
  std::size_t moment_width = 4;
  for (const Event& row : rows) {
    if (std::find(columns.begin(), columns.end(), row.lane) == columns.end()) columns.push_back(row.lane);
    const std::size_t wanted = event_words(exhibit, row).size() + 2;
    widths[row.lane] = std::max(widths[row.lane], std::min(wanted, under_long_cell));
    moment_width = std::max(moment_width, moment_words(row).size());
  }

  std::string heading = fmt::format("  {:>{}}  ", exhibit.trace.empty() ? "time" : "step", moment_width);
  std::vector<std::size_t> indents(exhibit.lanes.size());
  std::size_t indent = 0;
  for (const LaneIndex lane : columns) {
    const std::string name = clipped(exhibit.lanes[lane].name, 24);
    const std::size_t width = std::max(widths[lane], name.size() + 2);
    heading += lane == columns.back() ? name : fmt::format("{:<{}}", name, width);
    indents[lane] = indent;
    indent += width;
  }
  std::vector<std::string> lines{heading};
  for (const Event& row : rows) {
    lines.push_back(fmt::format("  {:>{}}  {}{}", moment_words(row), moment_width,
                                std::string(indents[row.lane], ' '), event_words(exhibit, row)));
  }
  return lines;
}

std::vector<std::string> lines_of(std::string_view text) {
  std::vector<std::string> lines;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    lines.emplace_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

std::vector<std::string> titled(std::string title, const std::vector<std::string>& lines) {
  std::vector<std::string> paragraph;
  if (!lines.empty()) paragraph.push_back(std::move(title));
  for (const std::string& line : lines) paragraph.push_back("  " + line);
  return paragraph;
}

std::string shell_word(std::string_view word) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("/._-+,:@%").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (std::all_of(word.begin(), word.end(), is_plain)) return std::string(word);
  std::string quoted = "'";
  for (const char letter : word) quoted += letter == '\'' ? R"('\'')" : std::string(1, letter);
  return quoted + '\'';
}

class Timeline {
 public:
  explicit Timeline(const Case& stored) : stored_(stored), exhibit_(exhibit_of(stored)) {}

  std::string write(std::string_view file) {
    add_header();
    const std::vector<Event> shown = add_table();
    if (exhibit_.events.empty()) add_recipe();
    add(abridged(argument_lines(stored_, exhibit_), 16));

    std::vector<std::string> diagnosis = stall_lines(exhibit_, shown);
    if (const std::string anomaly = anomaly_words(exhibit_.verdict); !anomaly.empty())
      diagnosis.insert(diagnosis.begin(), fmt::format("The anomaly: {}.", anomaly));
    add(diagnosis);
    if (exhibit_.verdict.violated()) add(titled("It printed:", abridged(lines_of(stored_.report), 60)));
    if (!file.empty()) add({"replay: tmfuzz replay " + shell_word(file)});
    return printable(text_);
  }

 private:
  void add(const std::vector<std::string>& paragraph) {
    if (!text_.empty() && !paragraph.empty()) text_ += '\n';
    for (const std::string& line : paragraph) text_ += clipped(line, 4200) + '\n';
  }

  void add_header() {
    std::vector<std::string> lines{verdict_words(exhibit_.verdict) + "   " + subject_words(stored_)};
    if (stored_.origin) lines.front() += "   " + origin_words(stored_);
    if (stored_.shrunk_from) lines.push_back(shrinkage_words(stored_));
    for (std::string& line : setting_lines(stored_, exhibit_)) lines.push_back(std::move(line));
    for (const std::string& line : abridged(lines_of(stored_.note), 8)) lines.push_back("note: " + line);
    add(lines);
  }

  std::vector<Event> add_table() {
    std::vector<Event> rows;
    std::copy_if(exhibit_.events.begin(), exhibit_.events.end(), std::back_inserter(rows),
                 [&](const Event& event) { return deserves_row(exhibit_, event); });
    const bool endless = exhibit_.history.completion == oracles::Completion::stuck;
    if (endless) cut_repetition(exhibit_, rows);
    std::vector<Event> shown = excerpt(exhibit_, rows, terminal_room);
    if (shown.empty()) return shown;

    std::vector<std::string> lines = table_lines(exhibit_, shown);
    if (shown.size() < rows.size())
      lines.push_back(fmt::format("  ({} left out)", counted(rows.size() - shown.size(), "other event")));
    if (endless) lines.emplace_back("  (and so on, without end)");
    add(lines);
    return shown;
  }

  /// Stands in for the timeline of a run that left no history.
  void add_recipe() {
    add(titled("The program:", program_lines(stored_.experiment.program, 24)));
    std::vector<std::string> entries;
    for (const ScheduleEntry& entry : stored_.schedule) entries.push_back(describe(entry));
    add(titled("The schedule:", abridged(std::move(entries), 16)));
  }

  const Case& stored_;
  Exhibit exhibit_;
  std::string text_;
};

}  // namespace

std::string explain(const Case& stored, std::string_view file) { return Timeline(stored).write(file); }

}  // namespace tmfuzz::detail
