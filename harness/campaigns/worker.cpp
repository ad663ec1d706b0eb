#include "tmfuzz/harness/campaigns/worker.hpp"

#include <algorithm>
#include <cstdio>
#include <map>
#include <string>
#include <utility>

#include <fmt/core.h>

#include "tmfuzz/harness/campaigns/campaign_json.hpp"
#include "tmfuzz/harness/cases/case_json.hpp"
#include "tmfuzz/harness/execution/recorder.hpp"

// The parent sends the end of a batch, whose beginning is in the whereabouts. The worker answers with the
// counts, and then a message for each failure. The whereabouts then say how far it got.

namespace tmfuzz::detail {
namespace {

/// The parent reads the whereabouts only after a message or a death, either of which orders them.
constexpr auto ordered_by_channel = std::memory_order::relaxed;

void clear_hits(const Target& target) {
  for (Site* site : target.catalog->sites) site->hits = 0;
}

class CountingLedger final : public Ledger {
 public:
  explicit CountingLedger(Worker::Whereabouts& whereabouts) : whereabouts_(whereabouts) {}

  /// True if the item had a failure with its case.
  bool perform(Work& work, std::uint64_t item) {
    item_ = item;
    runs_begun_ = 0;
    captured_ = false;
    work.perform(item, *this);
    return captured_;
  }

  Observer* begin_run(const Experiment& experiment, EngineKind /*engine*/) override {
    target_ = experiment.target;
    whereabouts_.runs_begun.store(++runs_begun_, ordered_by_channel);
    return nullptr;
  }

  void end_run(const oracles::History& history, const oracles::Verdict& verdict,
               const std::function<Case()>& capture) override {
    exit_if_race_reported();
    ++counts_.runs;
    counts_.digest += hash_of(history);
    targets_[target_].count(history);
    if (verdict.outcome != oracles::Outcome::pass) [[unlikely]] {
      note_failure({FailureKind::of(target_->name, verdict), item_}, capture);
    }
  }

  RunCounts take_counts() {
    collect_hits();
    for (auto& [target, counts] : targets_) counts_.targets[target->name] = std::move(counts);
    targets_.clear();
    return std::exchange(counts_, {});
  }

 private:
  void note_failure(Failure failure, const std::function<Case()>& capture) {
    const auto covers = [&](const Failure& seen) { return seen.kind == failure.kind && seen.run <= item_; };
    if (std::none_of(seen_.failures.begin(), seen_.failures.end(), covers)) {
      seen_.add(failure);
      captured_ = true;
      // Capturing repeats the run, and how often that happens depends on the number of jobs.
      collect_hits();
      failure.plugin = target_->plugin.value_or("");
      failure.unsaved = case_json(capture());
      clear_hits(*target_);
    }
    counts_.add(std::move(failure));
  }

  void collect_hits() {
    for (auto& [target, counts] : targets_) {
      for (const Site* site : target->catalog->sites) counts.sites[std::string(site->name)] += site->hits;
    }
    // Only now, as targets may share a catalog.
    for (const auto& [target, counts] : targets_) clear_hits(*target);
  }

  Worker::Whereabouts& whereabouts_;
  std::uint64_t item_ = 0;
  std::uint64_t runs_begun_ = 0;
  bool captured_ = false;
  const Target* target_ = nullptr;
  std::map<const Target*, TargetCounts> targets_;
  RunCounts counts_;
  /// Only its failures, which are those that the parent has a case of.
  RunCounts seen_;
};

void serve_batches(const Channel& channel, const WorkMaker& make_work, const Shard& shard,
                   Worker::Whereabouts& whereabouts) {
  for (const Target* target : all_targets()) clear_hits(*target);
  const std::unique_ptr<Work> work = make_work();
  CountingLedger ledger(whereabouts);
  while (const auto message = channel.receive()) {
    const std::uint64_t end = std::stoull(*message);
    bool captured = false;
    for (std::uint64_t position = whereabouts.position; position < end && !captured; ++position) {
      whereabouts.position.store(position, ordered_by_channel);
      whereabouts.runs_begun.store(0, ordered_by_channel);
      captured = ledger.perform(*work, shard.item_at(position));
    }
    const RunCounts counts = ledger.take_counts();
    std::fflush(stdout);
    channel.send(counts_json(counts));
    for (const Failure& failure : counts.failures) channel.send(failure.unsaved);
  }
}

}  // namespace

Worker::Worker(const WorkMaker& make_work, const Shard& shard, Seconds hang_time)
    : process_([&](const Channel& channel) { serve_batches(channel, make_work, shard, *whereabouts_); },
               hang_time) {}

void Worker::assign(Batch batch) {
  batch_ = batch;
  assigned_at_ = std::chrono::steady_clock::now();
  whereabouts_->position = batch.begin;
  whereabouts_->runs_begun = 0;
  process_.channel().send(std::to_string(batch.end));
}

std::optional<BatchResult> Worker::collect() {
  std::optional<std::string> message = process_.channel().receive();
  if (!message) return std::nullopt;
  BatchResult result{{batch_->begin, whereabouts_->position + 1},
                     read_counts(JsonDocument(std::move(*message), "a worker's counts").root())};
  for (Failure& failure : result.counts.failures) {
    std::optional<std::string> found = process_.channel().receive();
    if (!found) return std::nullopt;
    failure.unsaved = std::move(*found);
  }
  batch_.reset();
  fmt::print(stderr, "{}", process_.take_output());
  return result;
}

}  // namespace tmfuzz::detail
