#pragma once

#include <fstream>
#include <string>
#include <vector>

#include <nlohmann/json.hpp>

#include "oracles/trees.hpp"

namespace tmfuzz::oracles::trees {

inline std::string fixture_path(const std::string& name) {
  return TMFUZZ_SOURCE_DIR "/tests/fixtures/histories/" + name;
}

inline std::vector<Tx> parse_attempts(const nlohmann::json& list) {
  std::vector<Tx> attempts;
  for (const nlohmann::json& json : list) {
    std::vector<Action> actions;
    for (const nlohmann::json& step : json.at("steps")) {
      if (step.contains("fork")) actions.push_back(forks(parse_attempts(step.at("fork"))));
      if (step.contains("read")) actions.push_back(reads(step.at("read"), step.at("value")));
      if (step.contains("write")) actions.push_back(writes(step.at("write"), step.at("value")));
    }
    const auto make = json.at("status") == "committed" ? committed : aborted;
    attempts.push_back(make(json.at("id"), json.at("begin"), json.at("end"), actions));
  }
  return attempts;
}

inline History load_fixture(const std::string& name) {
  const nlohmann::json json = nlohmann::json::parse(std::ifstream(fixture_path(name)));
  History history = history_of(parse_attempts(json.at("transactions")), json.at("final"));
  json.at("initial").get_to(history.initial);
  return history;
}

}  // namespace tmfuzz::oracles::trees
