// What `Precedence` does when waits form a cycle: it learns from it, or turns it into evidence.

#include <algorithm>
#include <tuple>
#include <unordered_map>

#include "tmfuzz/oracles/detail/precedence.hpp"

namespace tmfuzz::oracles::detail {

// Placing an item makes true the guesses in which it is first. It waits if that would complete a nogood.
std::optional<Precedence::Wait> Precedence::wait_for_nogoods(Item item) const {
  const auto would_hold = [&](const Guess& guess) {
    ++examined_;
    if (guess.first == none) return items_[guess.second].assumed_on_time;
    return guess.first == item ? !placed(guess.second)
                               : items_[guess.first].position < items_[guess.second].position;
  };
  std::optional<Wait> wait;
  for (std::uint32_t watch = items_[item].first_watch; watch != none; watch = watches_[watch].next) {
    const std::uint32_t nogood = watches_[watch].nogood;
    const std::span<const Guess> guesses = guesses_of(nogood);
    if (wait && guesses.size() >= nogoods_[wait->nogood].size()) continue;
    if (!std::ranges::all_of(guesses, would_hold)) continue;
    const Guess& own =
        *std::ranges::find_if(guesses, [&](const Guess& guess) { return guess.first == item; });
    wait = Wait{item, own.second, Dependency::write_write, own.second_op, own.first_op, none, nogood};
  }
  return wait;
}

bool Precedence::is_certain(Item first, Item second) const {
  const ItemState& later = items_[second];
  if (real_time_ && items_[first].end < later.begin) return true;
  for (std::uint32_t read = later.reads.first; read < later.reads.last; ++read) {
    ++examined_;
    if (reads_[read].version != none && writes_[reads_[read].version].item == first) return true;
  }
  for (std::uint32_t watch = later.first_watch; watch != none; watch = watches_[watch].next) {
    ++examined_;
    const std::span<const Guess> refuted = guesses_of(watches_[watch].nogood);
    if (refuted.size() == 1 && refuted.front().second == first) return true;
  }
  return false;
}

bool Precedence::is_certain(const Wait& wait) const {
  if (wait.dependency == Dependency::real_time) return real_time_;
  if (wait.nogood != none) return nogoods_[wait.nogood].size() == 1;
  return wait.guessed == none || is_certain(writes_[wait.guessed].item, wait.waiter);
}

// A nogood may let an item wait for any one of several others, so a cycle is not yet a deadlock. A set of
// items that wait only for each other is.
bool Precedence::break_deadlock(Item start, Budget& budget) {
  deadlocked_.assign(1, start);
  items_[start].deadlocked = true;
  culprits_.clear();
  Item unblocked = none;
  for (std::size_t next = 0; next < deadlocked_.size() && unblocked == none; ++next) {
    if (const std::optional<Wait> wait = find_wait(deadlocked_[next], budget)) {
      explain_wait(*wait);
    } else {
      unblocked = deadlocked_[next];
    }
  }
  for (const Item item : deadlocked_) items_[item].deadlocked = false;
  if (unblocked != none) {
    place(unblocked);
    return true;
  }
  if (culprits_.empty()) return false;
  if (std::ranges::any_of(culprits_, [](const Guess& guess) { return guess.first != none; })) {
    learn_nogood();
  } else {
    for (const Guess& assumption : culprits_) items_[assumption.second].assumed_on_time = false;
  }
  return true;
}

void Precedence::explain_wait(const Wait& wait) {
  const auto involve = [&](Item item) {
    if (!items_[item].deadlocked) deadlocked_.push_back(item);
    items_[item].deadlocked = true;
  };
  involve(wait.on);
  if (is_certain(wait)) return;
  if (wait.dependency == Dependency::real_time) {
    culprits_.push_back({none, wait.waiter, none, none});
    return;
  }
  if (wait.nogood == none) {
    culprits_.push_back({writes_[wait.guessed].item, wait.waiter, writes_[wait.guessed].op, wait.later});
    return;
  }
  for (const Guess& guess : guesses_of(wait.nogood)) {
    if (guess.first == wait.waiter) {
      involve(guess.second);
    } else if (guess.first == none || !is_certain(guess.first, guess.second)) {
      culprits_.push_back(guess);
    }
  }
}

void Precedence::learn_nogood() {
  std::ranges::sort(culprits_, [](const Guess& a, const Guess& b) {
    return std::tie(a.first, a.second, a.first_op, a.second_op) <
           std::tie(b.first, b.second, b.first_op, b.second_op);
  });
  const std::uint32_t start = count_of(guesses_);
  std::uint32_t latest = 0;
  Guess previous{none, none, none, none};
  for (const Guess& guess : culprits_) {
    if (guess.first != previous.first && guess.first != none) {
      ItemState& item = items_[guess.first];
      watches_.push_back({count_of(nogoods_), item.first_watch});
      item.first_watch = count_of(watches_) - 1;
      latest = std::max(latest, item.position);
    }
    if (guess.first != previous.first || guess.second != previous.second) guesses_.push_back(guess);
    previous = guess;
  }
  nogoods_.push_back({start, count_of(guesses_)});
  // What is kept costs more than what is looked at, so that the budget bounds memory too.
  examined_ += 8 * culprits_.size();
  take_back_to(latest);
}

std::vector<Precedence::Wait> Precedence::short_cycle() const {
  constexpr std::size_t starts = 8;
  std::vector<Wait> best;
  // An edge that a nogood implies is harder to follow than one that the history shows.
  for (const bool with_nogoods : {false, true}) {
    const std::size_t count = std::min(starts, deadlocked_.size());
    for (std::size_t index = 0; index < count && best.size() != 2; ++index) {
      // The last item found always lies on a cycle, if the waits are single ones.
      const Item start = deadlocked_[deadlocked_.size() - 1 - index * deadlocked_.size() / count];
      std::vector<Wait> cycle = shortest_cycle_through(start, with_nogoods);
      if (!cycle.empty() && (best.empty() || cycle.size() < best.size())) best = std::move(cycle);
    }
    if (!best.empty()) break;
  }
  return best;
}

std::vector<Precedence::Wait> Precedence::shortest_cycle_through(Item start, bool with_nogoods) const {
  std::unordered_map<Item, Wait> reached_by;
  std::vector<Item> queue{start};
  for (std::size_t next = 0; next < queue.size() && !reached_by.contains(start); ++next) {
    for (std::uint32_t condition = 0; condition < condition_count(queue[next]); ++condition) {
      const std::optional<Wait> wait = test_condition(queue[next], condition);
      if (!wait || (wait->nogood != none && !with_nogoods) || !is_certain(*wait)) continue;
      if (reached_by.emplace(wait->on, *wait).second) queue.push_back(wait->on);
    }
  }
  std::vector<Wait> cycle;
  if (!reached_by.contains(start)) return cycle;
  for (Item item = start; cycle.empty() || item != start; item = cycle.back().waiter)
    cycle.push_back(reached_by.at(item));
  return cycle;
}

}  // namespace tmfuzz::oracles::detail
