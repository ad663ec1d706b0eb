#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#include "tmfuzz/harness/campaigns/search.hpp"
#include "tmfuzz/harness/cases/case_json.hpp"
#include "tmfuzz/harness/cases/replay.hpp"

namespace tmfuzz::detail {

/// A case of tests/fixtures/cases, with the verdict and the history that it shows.
inline Case fixture_case(const std::string& name) {
  Case stored = load_case(TMFUZZ_SOURCE_DIR "/tests/fixtures/cases/" + name + ".json");
  Runner runner(stored.engine);
  Replay run = replay(runner, stored.experiment, stored.schedule);
  stored.verdict = std::move(run.verdict);
  stored.history = std::move(run.history);
  return stored;
}

/// The first violation from run `first` on.
inline Case found_case(const SearchSettings& settings, std::uint64_t first = 0) {
  Search search(settings);
  for (std::uint64_t index = first; index < first + 100'000; ++index) {
    if (const oracles::Verdict verdict = search.run(index); verdict.violated())
      return search.capture_last(verdict);
  }
  throw std::runtime_error("no violation with the mutant " + settings.mutant);
}

/// As if it had been found on real threads.
inline Case on_real_threads(Case stored) {
  stored.engine = EngineKind::threads;
  stored.schedule.clear();
  return stored;
}

}  // namespace tmfuzz::detail
