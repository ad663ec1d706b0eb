#pragma once

#include <string>

#include "oracles/evidence_check.hpp"
#include "tmfuzz/oracles/judge.hpp"

namespace tmfuzz::oracles {

/// "pass", "CHECK: inconclusive" or "CHECK: ANOMALY", followed by any flaw in a safety check's evidence.
inline std::string summary(const History& history, CheckSet checks, SearchBudget budget = {}) {
  const Verdict verdict = Judge(budget).judge(history, checks);
  if (verdict.outcome == Outcome::pass) return "pass";
  const std::string check = std::string(name_of(verdict.check)) + ": ";
  if (!verdict.violated()) return check + "inconclusive";
  const std::string flaw = verdict.check <= Check::opacity ? flaw_in_evidence(history, verdict.evidence) : "";
  return check + std::string(name_of(verdict.evidence.anomaly)) + flaw;
}

}  // namespace tmfuzz::oracles
