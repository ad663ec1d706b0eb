#include "tmfuzz/harness/campaigns/settling.hpp"

#include <fmt/core.h>

#include "tmfuzz/harness/campaigns/fatal_runs.hpp"
#include "tmfuzz/harness/campaigns/fatal_shrinker.hpp"
#include "tmfuzz/harness/cases/case_json.hpp"
#include "tmfuzz/harness/reports/headline.hpp"
#include "tmfuzz/harness/reports/timeline.hpp"
#include "tmfuzz/harness/shrinking/shrink.hpp"

namespace tmfuzz::detail {
namespace {

Case shrink_in_isolation(Case found, Seconds hang_time) {
  if (is_fatal(*found.verdict)) return shrink_fatal(found, hang_time);
  auto result = isolate([&] { return case_json(shrink(found)); }, hang_time);
  if (auto* text = std::get_if<std::string>(&result))
    return read_case(JsonDocument(std::move(*text), "the shrunk case").root());
  found.note = "This case is not shrunk, as a smaller one crashed or hung the TM.";
  return found;
}

std::string explain_in_isolation(const Case& stored, Seconds hang_time) {
  auto result = isolate([&] { return explain(stored); }, hang_time);
  if (auto* text = std::get_if<std::string>(&result)) return std::move(*text);
  return fmt::format("{}   {}   {}\nThere is no timeline, as a variant of the run crashed or hung the TM.\n",
                     verdict_words(*stored.verdict), subject_words(stored), origin_words(stored));
}

}  // namespace

void settle(Failure& failure, const CampaignFolder& folder, Seconds hang_time) {
  Case stored = load_case(folder.path() / failure.original);
  if (!stored.verdict) stored.verdict = {failure.kind.outcome, failure.kind.check};
  std::filesystem::path file = failure.original;
  if (failure.kind.violated()) {
    stored = shrink_in_isolation(std::move(stored), hang_time);
    file = "failures" / file.filename();
    folder.write(file, case_json(stored));
  }
  failure.explanation = explain_in_isolation(stored, hang_time);
  failure.file = file.string();
}

}  // namespace tmfuzz::detail
