#include "oracles/fixtures.hpp"

#include <fstream>
#include <map>
#include <string>

#include <gtest/gtest.h>

#include "oracles/evidence_check.hpp"
#include "tmfuzz/oracles/judge.hpp"

namespace tmfuzz::oracles {
namespace {

TEST(Fixtures, HaveTheirVerdictsAndAnomalies) {
  const std::map<std::string, std::string> anomalies{
      {"undo-not-applied", "wrong-final-memory"},
      {"nested-non-atomic-commit", "read-skew"},
      {"nested-zombie", "zombie"},
      {"nested-sibling-write-skew", "write-skew"},
      {"nested-child-of-aborted-parent-seen", "aborted-read"},
      {"nested-cousin-inside-a-sibling", "circular-information-flow"},
  };
  std::ifstream table(trees::fixture_path("verdicts.tsv"));
  std::string file;
  std::getline(table, file);
  Judge judge;
  int rows = 0;
  for (; table >> file; ++rows) {
    const History history = trees::load_fixture(file);
    const std::string stem = file.substr(0, file.find('.'));
    for (const Check check : {Check::serializability, Check::strict_serializability, Check::opacity}) {
      SCOPED_TRACE(file + " " + std::string(name_of(check)));
      std::string expected;
      table >> expected;
      const Verdict verdict = judge.judge(history, {check});
      EXPECT_EQ(name_of(verdict.outcome), expected);
      if (!verdict.violated()) continue;
      EXPECT_EQ(verdict.check, check);
      EXPECT_EQ(flaw_in_evidence(history, verdict.evidence), "");
      // The other fixtures are named after their anomaly.
      EXPECT_EQ(name_of(verdict.evidence.anomaly), anomalies.contains(stem) ? anomalies.at(stem) : stem);
    }
  }
  EXPECT_GE(rows, 19);
}

}  // namespace
}  // namespace tmfuzz::oracles
