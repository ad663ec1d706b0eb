#include <fstream>
#include <map>
#include <string>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "tmfuzz/oracles/judge.hpp"

namespace tmfuzz::oracles {
namespace {

std::string fixture_path(const std::string& name) {
  return TMFUZZ_SOURCE_DIR "/tests/fixtures/histories/" + name;
}

void load_attempt(const nlohmann::json& json, AttemptIndex parent, StepIndex fork, History& history) {
  const auto index = static_cast<AttemptIndex>(history.attempts.size());
  const auto first = static_cast<StepIndex>(history.steps.size());
  const nlohmann::json& steps = json.at("steps");
  history.names.push_back(json.at("id"));
  history.attempts.push_back(
      {.name = index,
       .parent = parent,
       .fork = fork,
       .first_step = first,
       .step_count = static_cast<std::uint32_t>(steps.size()),
       .status = json.at("status") == "committed" ? AttemptStatus::committed : AttemptStatus::aborted,
       .begin = json.at("begin"),
       .end = json.at("end")});
  history.steps.resize(first + steps.size(), {.kind = StepKind::fork});
  StepIndex at = first;
  for (const nlohmann::json& step : steps) {
    if (step.contains("fork")) {
      for (const nlohmann::json& child : step.at("fork")) load_attempt(child, index, at, history);
    } else {
      const bool read = step.contains("read");
      history.steps[at] = {.kind = read ? StepKind::read : StepKind::write,
                           .word = step.at(read ? "read" : "write"),
                           .value = step.at("value")};
    }
    ++at;
  }
}

History load_fixture(const std::string& name) {
  const nlohmann::json json = nlohmann::json::parse(std::ifstream(fixture_path(name)));
  History history;
  json.at("initial").get_to(history.initial);
  json.at("final").get_to(history.final);
  for (const nlohmann::json& attempt : json.at("transactions"))
    load_attempt(attempt, no_attempt, no_step, history);
  return history;
}

TEST(Fixtures, HaveTheirVerdictsAndAnomalies) {
  const std::map<std::string, std::string> anomalies{
      {"undo-not-applied", "wrong-final-memory"},
      {"nested-non-atomic-commit", "read-skew"},
      {"nested-zombie", "zombie"},
      {"nested-sibling-write-skew", "write-skew"},
      {"nested-child-of-aborted-parent-seen", "aborted-read"},
      {"nested-cousin-inside-a-sibling", "circular-information-flow"},
  };
  std::ifstream table(fixture_path("verdicts.tsv"));
  std::string file;
  std::getline(table, file);
  Judge judge;
  int rows = 0;
  for (; table >> file; ++rows) {
    const History history = load_fixture(file);
    const std::string stem = file.substr(0, file.find('.'));
    for (const Check check : {Check::serializability, Check::strict_serializability, Check::opacity}) {
      SCOPED_TRACE(file + " " + std::string(name_of(check)));
      std::string expected;
      table >> expected;
      const Verdict verdict = judge.judge(history, {check});
      EXPECT_EQ(name_of(verdict.outcome), expected);
      if (!verdict.violated()) continue;
      EXPECT_EQ(verdict.check, check);
      // The other fixtures are named after their anomaly.
      EXPECT_EQ(name_of(verdict.evidence.anomaly), anomalies.contains(stem) ? anomalies.at(stem) : stem);
    }
  }
  EXPECT_GE(rows, 19);
}

}  // namespace
}  // namespace tmfuzz::oracles
