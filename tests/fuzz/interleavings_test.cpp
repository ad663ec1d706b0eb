#include "tmfuzz/fuzz/search/interleavings.hpp"

#include <algorithm>
#include <vector>

#include <gtest/gtest.h>

#include "tmfuzz/harness/execution/runner.hpp"
#include "tmfuzz/harness/execution/schedule.hpp"

namespace tmfuzz::detail {
namespace {

/// 1.1 reads the word that its sibling 1.2 and the outsider 2 write.
std::vector<std::uint8_t> features_of(const Schedule& schedule) {
  const Target& target = find_target("nestm");
  const Transaction reader{.before = {{StepKind::read}}};
  const auto writer = [](Value value) { return Transaction{.before = {{StepKind::write, 0, value}}}; };
  const Program program{
      1, {{"1", {{.children = {{"1.1", {reader}}, {"1.2", {writer(1)}}}}}}, {"2", {writer(2)}}}};
  std::vector<std::uint8_t> counters(1 << 15);
  InterleavingCoverage coverage(counters);
  coverage.start(0);
  Scripted script(script_of(schedule, Plan(program)));
  Runner(EngineKind::sim)
      .run({&target, "", standard_parameters(target), program, target.promises}, script, 0, &coverage);
  return counters;
}

bool adds_to(const std::vector<std::uint8_t>& known, const std::vector<std::uint8_t>& features) {
  return !std::ranges::equal(known, features, std::greater_equal());
}

TEST(InterleavingCoverage, TellsWhoRanInsideAWindow) {
  const ScheduleEntry fork{"1", "join"};
  const ScheduleEntry stall{"1.1", "commit.merge"};
  const auto serial = features_of({fork, {"1.1"}, {"2"}, {"1.2"}});
  const auto outsider = features_of({fork, stall, {"2"}, {"1.1"}, {"1.2"}});
  const auto both = features_of({fork, stall, {"2"}, {"1.2", "readers.wait"}, {"1.1"}});
  EXPECT_TRUE(adds_to(serial, outsider));
  EXPECT_TRUE(adds_to(outsider, both));
  // Another runner has other addresses.
  EXPECT_EQ(outsider, features_of({fork, stall, {"2"}, {"1.1"}, {"1.2"}}));
}

}  // namespace
}  // namespace tmfuzz::detail
