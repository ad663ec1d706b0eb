#include "tmfuzz/oracles/aborts.hpp"

#include <algorithm>
#include <tuple>
#include <vector>

#include "tmfuzz/oracles/detail/forks.hpp"
#include "tmfuzz/oracles/detail/word_map.hpp"

namespace tmfuzz::oracles {
namespace detail {

/// The words, or granules, that an attempt and all under it touched, modulo 64.
struct Signature {
  std::uint64_t touched = 0;
  std::uint64_t written = 0;

  void add(WordIndex word, bool write) {
    touched |= std::uint64_t{1} << (word % 64);
    written |= static_cast<std::uint64_t>(write) << (word % 64);
  }
  void add(const Signature& other) {
    touched |= other.touched;
    written |= other.written;
  }
  bool meets(const Signature& other) const {
    return ((touched & other.written) | (written & other.touched)) != 0;
  }
};

enum class Contention : std::uint8_t { none, granule, word };

}  // namespace detail

namespace {

using detail::Contention;
using detail::Signature;

AbortKind kind_of_abort(Cause cause, Contention contention) {
  if (cause == Cause::spurious) return AbortKind::spurious;
  if (cause == Cause::capacity || cause == Cause::resources) return AbortKind::capacity;
  if (cause == Cause::requested) return AbortKind::requested;
  if (contention == Contention::word) return AbortKind::conflict;
  return contention == Contention::granule ? AbortKind::shared_granule : AbortKind::needless;
}

}  // namespace

/// Compares each attempt with its concurrent siblings. An ancestor's conflict excuses its descendants.
class AbortClassifier::Rivalry {
 public:
  std::span<const AbortKind> classify(const History& history) {
    history_ = &history;
    kinds_.assign(history.attempts.size(), AbortKind::not_aborted);
    const auto aborted = [](const Attempt& attempt) { return attempt.status == AttemptStatus::aborted; };
    if (std::ranges::none_of(history.attempts, aborted)) return kinds_;

    if (!signatures_are_exact()) forks_.index(history);
    sign();
    sweep();
    for (AttemptIndex index = 0; index < kinds_.size(); ++index) {
      const Attempt& attempt = history.attempts[index];
      Contention& contention = footprints_[index].contention;
      if (attempt.parent != no_attempt)
        contention = std::max(contention, footprints_[attempt.parent].contention);
      if (aborted(attempt)) kinds_[index] = kind_of_abort(attempt.cause, contention);
    }
    return kinds_;
  }

 private:
  struct Footprint {
    Signature words;
    Signature granules;
    Contention contention = Contention::none;
  };
  struct Lifetime {
    Time begin;
    Time end;
    StepIndex fork;
    AttemptIndex attempt;
  };

  bool signatures_are_exact() const { return history_->initial.size() <= 64; }
  WordIndex granule_of(WordIndex word) const {
    return history_->granule.empty() ? word : history_->granule[word];
  }

  template <class Visit>
  void for_own_accesses(AttemptIndex index, Visit visit) const {
    const Attempt& attempt = history_->attempts[index];
    for (const Step& step : history_->steps_of(attempt)) {
      if (step.kind != StepKind::fork) visit(step.word, step.kind == StepKind::write);
    }
    if (attempt.refused) visit(attempt.refused->word, attempt.refused->kind == StepKind::write);
  }

  template <class Visit>
  void for_all_accesses(AttemptIndex index, Visit visit) const {
    for_own_accesses(index, visit);
    const Attempt& attempt = history_->attempts[index];
    for (StepIndex step = attempt.first_step; step < attempt.first_step + attempt.step_count; ++step) {
      for (const AttemptIndex child : forks_.committed(step)) for_all_accesses(child, visit);
      for (const AttemptIndex child : forks_.aborted(step)) for_all_accesses(child, visit);
    }
  }

  void sign() {
    footprints_.assign(kinds_.size(), {});
    lifetimes_.clear();
    for (auto index = static_cast<AttemptIndex>(kinds_.size()); index-- > 0;) {
      const Attempt& attempt = history_->attempts[index];
      Footprint& footprint = footprints_[index];
      for_own_accesses(index, [&](WordIndex word, bool write) {
        footprint.words.add(word, write);
        footprint.granules.add(granule_of(word), write);
      });
      if (footprint.words.touched == 0) continue;
      lifetimes_.push_back({detail::begin_of(attempt), detail::end_of(attempt), attempt.fork, index});
      if (attempt.parent == no_attempt) continue;
      footprints_[attempt.parent].words.add(footprint.words);
      footprints_[attempt.parent].granules.add(footprint.granules);
    }
  }

  void sweep() {
    std::ranges::sort(lifetimes_, [](const Lifetime& a, const Lifetime& b) {
      return std::tie(a.fork, a.begin) < std::tie(b.fork, b.begin);
    });
    running_.clear();
    for (const Lifetime& next : lifetimes_) {
      std::erase_if(running_,
                    [&](const Lifetime& old) { return old.fork != next.fork || old.end < next.begin; });
      for (const Lifetime& rival : running_) compare(rival.attempt, next.attempt);
      running_.push_back(next);
    }
  }

  void compare(AttemptIndex first, AttemptIndex second) {
    Footprint& a = footprints_[first];
    Footprint& b = footprints_[second];
    if (std::min(a.contention, b.contention) == Contention::word || !a.granules.meets(b.granules)) return;
    Contention found = Contention::none;
    if (a.words.meets(b.words) && confirm(first, second, Contention::word)) {
      found = Contention::word;
    } else if (!history_->granule.empty() && confirm(first, second, Contention::granule)) {
      found = Contention::granule;
    }
    a.contention = std::max(a.contention, found);
    b.contention = std::max(b.contention, found);
  }

  /// Whether two attempts whose signatures meet really conflict.
  bool confirm(AttemptIndex first, AttemptIndex second, Contention unit) {
    if (signatures_are_exact()) return true;
    const auto key = [&](WordIndex word) { return unit == Contention::word ? word : granule_of(word); };
    written_.clear(history_->initial.size());
    for_all_accesses(first, [&](WordIndex word, bool write) {
      if (write || written_.find(key(word)) == nullptr) written_.set(key(word), write);
    });
    bool conflict = false;
    for_all_accesses(second, [&](WordIndex word, bool write) {
      const bool* written = written_.find(key(word));
      conflict = conflict || (written != nullptr && (write || *written));
    });
    return conflict;
  }

  const History* history_ = nullptr;
  detail::Forks forks_;
  detail::WordMap<bool> written_;
  std::vector<Footprint> footprints_;
  std::vector<Lifetime> lifetimes_;
  std::vector<Lifetime> running_;
  std::vector<AbortKind> kinds_;
};

AbortClassifier::AbortClassifier() : rivalry_(std::make_unique<Rivalry>()) {}
AbortClassifier::~AbortClassifier() = default;

std::span<const AbortKind> AbortClassifier::classify(const History& history) {
  return rivalry_->classify(history);
}

}  // namespace tmfuzz::oracles
