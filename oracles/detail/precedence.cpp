#include "tmfuzz/oracles/detail/precedence.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

namespace tmfuzz::oracles::detail {
namespace {

// Knuth's dancing links: an access remembers its neighbours, so removals can be undone in reverse order.
template <class Accesses>
void unlink_access(Accesses& accesses, std::uint32_t index, std::uint32_t& head) {
  const auto& access = accesses[index];
  (access.previous == none ? head : accesses[access.previous].next) = access.next;
  if (access.next != none) accesses[access.next].previous = access.previous;
}

template <class Accesses>
void relink_access(Accesses& accesses, std::uint32_t index, std::uint32_t& head) {
  const auto& access = accesses[index];
  (access.previous == none ? head : accesses[access.previous].next) = index;
  if (access.next != none) accesses[access.next].previous = index;
}

template <class Accesses>
const Accesses::value_type* first_of_another(const Accesses& accesses, std::uint32_t head,
                                             std::uint32_t item) {
  while (head != none && accesses[head].item == item) head = accesses[head].next;
  return head == none ? nullptr : &accesses[head];
}

void extend(Range& range, std::uint32_t index) {
  range = {range.size() == 0 ? index : range.first, index + 1};
}

}  // namespace

void Precedence::reset(std::uint32_t items, std::uint32_t accesses) {
  items_.clear();
  items_.reserve(items);
  reads_.clear();
  reads_.reserve(accesses);
  writes_.clear();
  writes_.reserve(accesses);
  variables_.clear();
  order_.clear();
  stack_.clear();
  guesses_.clear();
  nogoods_.clear();
  watches_.clear();
  deadlocked_.clear();
  cursor_ = 0;
  examined_ = 0;
}

Precedence::Item Precedence::add_item(Time begin, Time end) {
  items_.push_back({begin, end});
  return count_of(items_) - 1;
}

Precedence::Variable Precedence::add_variable() {
  variables_.emplace_back();
  return count_of(variables_) - 1;
}

Precedence::Version Precedence::add_write(Item item, Variable variable, OpIndex op, bool last) {
  Version& version = variables_[variable].last_added;
  if (version == none || writes_[version].item != item) {
    version = count_of(writes_);
    extend(items_[item].writes, version);
    writes_.push_back({{item, variable, op}, last});
  } else if (last) {
    writes_[version].op = op;
    writes_[version].last = true;
  }
  return version;
}

void Precedence::add_read(Item item, Variable variable, Version version, OpIndex op, OpIndex source) {
  extend(items_[item].reads, count_of(reads_));
  reads_.push_back({{item, variable, op}, version, source});
}

Outcome Precedence::solve(bool real_time, Budget& budget) {
  real_time_ = real_time;
  link_accesses();
  priority_.resize(items_.size());
  std::iota(priority_.begin(), priority_.end(), 0);
  rank_ = priority_;
  guessing_ = true;

  const std::uint64_t share =
      std::min(budget.left(), 1000 + 16 * (items_.size() + reads_.size() + writes_.size()));
  Budget first_try(share);
  const Outcome outcome = search(first_try);
  budget.spend(share - first_try.left());
  if (outcome != Outcome::inconclusive) return outcome;

  // Wrong guesses early in a history must not hide a plain anomaly later in it.
  find_updates();
  guessing_ = false;
  if (search(budget) == Outcome::violation) return Outcome::violation;
  guessing_ = true;
  take_back_to(0);
  if (items_.front().end == no_time) prioritize_by_data_flow();
  return search(budget);
}

Outcome Precedence::search(Budget& budget) {
  clear_stack();
  take_back_to(0);
  cursor_ = 0;

  while (order_.size() < items_.size()) {
    if (budget.exhausted()) return Outcome::inconclusive;
    if (stack_.empty()) {
      while (placed(priority_[cursor_])) ++cursor_;
      stack_.push_back(priority_[cursor_]);
    }
    const Item item = stack_.back();
    items_[item].on_stack = true;
    const std::optional<Wait> wait = find_wait(item, budget);
    if (!wait) {
      place(item);
      items_[item].on_stack = false;
      stack_.pop_back();
    } else if (!items_[wait->on].on_stack) {
      stack_.push_back(wait->on);
    } else {
      if (!break_deadlock(item, budget)) return Outcome::violation;
      clear_stack();
    }
  }
  return Outcome::pass;
}

void Precedence::clear_stack() {
  for (const Item waiter : stack_) items_[waiter].on_stack = false;
  stack_.clear();
}

std::uint32_t& Precedence::readers_of(Variable variable, Version version) {
  return version == none ? variables_[variable].first_initial_reader : writes_[version].first_reader;
}

void Precedence::link_accesses() {
  for (std::uint32_t read = count_of(reads_); read-- > 0;) {
    std::uint32_t& head = readers_of(reads_[read].variable, reads_[read].version);
    reads_[read].next = head;
    relink_access(reads_, read, head);
  }
  for (Version write = count_of(writes_); write-- > 0;) {
    std::uint32_t& head = variables_[writes_[write].variable].first_writer;
    writes_[write].next = head;
    relink_access(writes_, write, head);
  }
}

void Precedence::find_updates() {
  std::vector<const Read*> latest_read(variables_.size(), nullptr);
  for (const ItemState& item : items_) {
    for (std::uint32_t read = item.reads.first; read < item.reads.last; ++read)
      latest_read[reads_[read].variable] = &reads_[read];
    for (Version write = item.writes.first; write < item.writes.last; ++write) {
      const Read* read = latest_read[writes_[write].variable];
      if (read != nullptr && read->item == writes_[write].item) writes_[write].updates = read->version;
    }
  }
}

// Without times, and when the order of the file is no help, the length of the longest chain of reads that
// leads to an item stands in for its end. An item that others read from is put off until one of them needs
// it: its own chain says little about it.
void Precedence::prioritize_by_data_flow() {
  std::vector<std::uint32_t> depth(items_.size(), 0);
  std::vector<std::uint32_t> unknown_sources(items_.size(), 0);
  for (const Read& read : reads_) unknown_sources[read.item] += read.version == none ? 0 : 1;
  std::vector<Item> known;
  std::ranges::copy_if(priority_, std::back_inserter(known),
                       [&](Item item) { return unknown_sources[item] == 0; });
  const auto for_each_reader = [&](Item item, auto visit) {
    for (Version write = items_[item].writes.first; write < items_[item].writes.last; ++write) {
      for (std::uint32_t read = writes_[write].first_reader; read != none; read = reads_[read].next) {
        visit(reads_[read].item);
      }
    }
  };
  for (std::size_t next = 0; next < known.size(); ++next) {
    const Item item = known[next];
    for_each_reader(item, [&](Item reader) {
      depth[reader] = std::max(depth[reader], depth[item] + 1);
      if (--unknown_sources[reader] == 0) known.push_back(reader);
    });
  }
  for (std::size_t next = known.size(); next-- > 0;) {
    std::uint32_t needed_at = none;
    for_each_reader(known[next], [&](Item reader) { needed_at = std::min(needed_at, depth[reader]); });
    if (needed_at != none) depth[known[next]] = needed_at - 1;
  }
  std::ranges::sort(priority_, [&](Item a, Item b) { return std::tie(depth[a], a) < std::tie(depth[b], b); });
  for (std::uint32_t rank = 0; rank < priority_.size(); ++rank) rank_[priority_[rank]] = rank;
  // Depth is too rough a clock to hold anyone to.
  for (ItemState& item : items_) item.assumed_on_time = false;
}

void Precedence::place(Item item) {
  ItemState& state = items_[item];
  state.position = count_of(order_);
  order_.push_back(item);
  for (std::uint32_t read = state.reads.first; read < state.reads.last; ++read) {
    unlink_access(reads_, read, readers_of(reads_[read].variable, reads_[read].version));
  }
  for (Version write = state.writes.first; write < state.writes.last; ++write) {
    VariableState& variable = variables_[writes_[write].variable];
    unlink_access(writes_, write, variable.first_writer);
    writes_[write].overwrote = std::exchange(variable.current, write);
  }
}

void Precedence::take_back_to(std::uint32_t position) {
  for (; order_.size() > position; order_.pop_back()) {
    ItemState& state = items_[order_.back()];
    state.position = none;
    state.resume = 0;
    cursor_ = std::min(cursor_, rank_[order_.back()]);
    for (Version write = state.writes.last; write-- > state.writes.first;) {
      VariableState& variable = variables_[writes_[write].variable];
      relink_access(writes_, write, variable.first_writer);
      variable.current = writes_[write].overwrote;
    }
    for (std::uint32_t read = state.reads.last; read-- > state.reads.first;) {
      relink_access(reads_, read, readers_of(reads_[read].variable, reads_[read].version));
    }
  }
}

// An item's conditions are its reads, real time, its writes and its nogoods: the plainest reasons first.
std::uint32_t Precedence::condition_count(Item item) const {
  return items_[item].reads.size() + 1 + items_[item].writes.size() + 1;
}

std::optional<Precedence::Wait> Precedence::test_condition(Item item, std::uint32_t condition) const {
  const ItemState& state = items_[item];
  if (condition < state.reads.size()) {
    const Read& read = reads_[state.reads.first + condition];
    if (read.version == none || placed(writes_[read.version].item)) return std::nullopt;
    return Wait{item, writes_[read.version].item, Dependency::write_read, read.source, read.op};
  }
  if (condition == state.reads.size()) {
    if (!is_too_early(item)) return std::nullopt;
    return Wait{item, priority_[cursor_], Dependency::real_time};
  }
  const Version write = state.writes.first + (condition - state.reads.size() - 1);
  if (write < state.writes.last) return wait_to_overwrite(writes_[write]);
  return guessing_ ? wait_for_nogoods(item) : std::nullopt;
}

bool Precedence::is_too_early(Item item) const {
  constexpr std::uint32_t assumed_concurrency = 128;
  const Item earliest = priority_[cursor_];
  if (earliest == item) return false;
  if (real_time_) return items_[earliest].end < items_[item].begin;
  if (!guessing_ || !items_[item].assumed_on_time) return false;
  return items_[earliest].end < items_[item].begin || rank_[item] > cursor_ + assumed_concurrency;
}

std::optional<Precedence::Wait> Precedence::wait_to_overwrite(const Write& write) const {
  const VariableState& variable = variables_[write.variable];
  const Version old = guessing_ ? variable.current : write.updates;
  const std::uint32_t readers = old == none ? variable.first_initial_reader : writes_[old].first_reader;
  if (const Read* read = first_of_another(reads_, readers, write.item)) {
    return Wait{write.item, read->item, Dependency::read_write,
                read->op,   write.op,   guessing_ && !write.last ? old : none};
  }
  if (!write.last) return std::nullopt;
  const Write* other = first_of_another(writes_, variable.first_writer, write.item);
  if (other == nullptr) return std::nullopt;
  return Wait{write.item, other->item, Dependency::write_write, other->op, write.op};
}

std::optional<Precedence::Wait> Precedence::find_wait(Item item, Budget& budget) {
  const std::uint32_t count = condition_count(item);
  std::uint32_t& condition = items_[item].resume;
  std::optional<Wait> wait;
  for (std::uint32_t tested = 0; tested < count; ++tested) {
    ++examined_;
    wait = test_condition(item, condition);
    if (wait) break;
    condition = condition + 1 == count ? 0 : condition + 1;
  }
  budget.spend(std::exchange(examined_, 0));
  return wait;
}

}  // namespace tmfuzz::oracles::detail
