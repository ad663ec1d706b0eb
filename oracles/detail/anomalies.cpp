#include "tmfuzz/oracles/detail/anomalies.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "tmfuzz/oracles/detail/forks.hpp"

namespace tmfuzz::oracles::detail {
namespace {

template <class Visit>
void for_each_step(const History& history, StepKind kind, Visit visit) {
  for (AttemptIndex index = 0; index < history.attempts.size(); ++index) {
    const Attempt& attempt = history.attempts[index];
    for (StepIndex step = attempt.first_step; step < attempt.first_step + attempt.step_count; ++step) {
      if (history.steps[step].kind == kind) visit(Place{index, step}, history.steps[step]);
    }
  }
}

std::vector<Place> writes_of(const History& history, WordIndex word, Value value) {
  std::vector<Place> writes;
  for_each_step(history, StepKind::write, [&](Place place, const Step& step) {
    if (step.word == word && step.value == value) writes.push_back(place);
  });
  return writes;
}

/// The first that satisfies `hides` among the writer and those of its ancestors that are not the reader's:
/// all of them must commit before the reader may see the write.
template <class Predicate>
AttemptIndex first_between(const History& history, AttemptIndex writer, AttemptIndex reader,
                           Predicate hides) {
  for (; writer != no_attempt && !lies_in(history, reader, writer);
       writer = history.attempts[writer].parent) {
    if (hides(history.attempts[writer])) return writer;
  }
  return no_attempt;
}

AttemptIndex first_aborted_between(const History& history, AttemptIndex writer, AttemptIndex reader) {
  return first_between(history, writer, reader,
                       [](const Attempt& attempt) { return !is_committed(attempt); });
}

StepIndex overwriting_step(const History& history, Place write) {
  const Attempt& attempt = history.attempts[write.attempt];
  const Step& first = history.steps[write.step];
  for (StepIndex step = write.step + 1; step < attempt.first_step + attempt.step_count; ++step) {
    const Step& later = history.steps[step];
    if (later.kind == StepKind::write && later.word == first.word && later.value != first.value) return step;
  }
  return no_step;
}

struct DatedWrite {
  WordIndex word;
  Value value;
  Time commit;
  Place place;
};

Finding check_read_time(const History& history, Place read, std::span<const DatedWrite> writes) {
  const Step& step = history.steps[read.step];
  const auto too_late = [&](const Attempt& attempt) {
    return attempt.commit != no_time && step.at < attempt.commit;
  };
  auto write = std::ranges::partition_point(writes, [&](const DatedWrite& other) {
    return std::tie(other.word, other.value) < std::tie(step.word, step.value);
  });
  Finding finding;
  for (; write != writes.end() && write->word == step.word && write->value == step.value; ++write) {
    if (first_aborted_between(history, write->place.attempt, read.attempt) != no_attempt) continue;
    const AttemptIndex late = first_between(history, write->place.attempt, read.attempt, too_late);
    if (late == no_attempt) return {};
    if (finding.passed()) finding = violation(Anomaly::premature_read, {read, write->place, {late}});
  }
  return finding;
}

}  // namespace

Anomaly name_cycle(const History& history, std::span<const Edge> cycle) {
  const auto count = [&](Dependency dependency) {
    return std::ranges::count_if(cycle, [&](const Edge& edge) { return edge.dependency == dependency; });
  };
  if (count(Dependency::real_time) > 0) return Anomaly::stale_read;
  const bool flows = count(Dependency::write_read) > 0;
  if (count(Dependency::read_write) == 0)
    return flows ? Anomaly::circular_information_flow : Anomaly::write_cycle;
  const bool one_word = std::ranges::all_of(cycle, [&](const Edge& edge) {
    return history.steps[edge.later.step].word == history.steps[cycle.front().later.step].word;
  });
  if (one_word && !flows) return Anomaly::lost_update;
  return count(Dependency::read_write) == 1 ? Anomaly::read_skew : Anomaly::write_skew;
}

Finding blame_sourceless_read(const History& history, Place read) {
  const Step& step = history.steps[read.step];
  Finding finding = violation(Anomaly::value_never_written, {read});
  for (const Place write : writes_of(history, step.word, step.value)) {
    const AttemptIndex aborted = first_aborted_between(history, write.attempt, read.attempt);
    if (aborted != no_attempt) {
      finding = violation(Anomaly::aborted_read, {read, write, {aborted}});
      continue;
    }
    const StepIndex overwrite = overwriting_step(history, write);
    const bool own_future = write.attempt == read.attempt && write.step > read.step;
    if (overwrite == no_step || own_future) return violation(Anomaly::premature_read, {read, write});
    return violation(Anomaly::intermediate_read, {read, write, {write.attempt, overwrite}});
  }
  return finding;
}

Finding wrong_final_value(WordIndex word, std::vector<Place> places) {
  Finding finding = violation(Anomaly::wrong_final_memory, std::move(places));
  finding.evidence.final_word = word;
  return finding;
}

Finding blame_sourceless_final_value(const History& history, WordIndex word) {
  const std::vector<Place> writes = writes_of(history, word, history.final[word]);
  if (writes.empty()) return wrong_final_value(word, {});
  const Place write = writes.back();
  const AttemptIndex aborted = first_aborted_between(history, write.attempt, no_attempt);
  if (aborted != no_attempt) return wrong_final_value(word, {write, {aborted}});
  return wrong_final_value(word, {{write.attempt, overwriting_step(history, write)}});
}

Finding find_premature_read(const History& history) {
  std::vector<DatedWrite> writes;
  for_each_step(history, StepKind::write, [&](Place place, const Step& step) {
    writes.push_back({step.word, step.value, history.attempts[place.attempt].commit, place});
  });
  // Of the writes of a repeated value, the one that committed first nearly always clears the read.
  std::ranges::sort(writes, [](const DatedWrite& a, const DatedWrite& b) {
    return std::tie(a.word, a.value, a.commit, a.place.step) <
           std::tie(b.word, b.value, b.commit, b.place.step);
  });
  Finding finding;
  for_each_step(history, StepKind::read, [&](Place read, const Step& step) {
    if (!finding.passed() || step.at == no_time || step.value == history.initial[step.word]) return;
    finding = check_read_time(history, read, writes);
  });
  return finding;
}

}  // namespace tmfuzz::oracles::detail
