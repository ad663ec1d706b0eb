#pragma once

// The papers' workloads. Each has `fill`, which returns the first checksum; `step`, which runs one top-level
// transaction and returns what that adds to the checksum; and `dismantle`. A body captures by value what it
// needs, so that a compiler has nothing to instrument but the shared words.

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "tmfuzz/delay_injection/random.hpp"
#include "workloads/access.hpp"
#include "workloads/hash_table.hpp"
#include "workloads/red_black_tree.hpp"
#include "workloads/search_tree.hpp"
#include "workloads/spec.hpp"

namespace tmfuzz::bench {

using detail::Random;

/// What a transaction did. `found` keeps its look-ups from being optimized away.
struct Effect {
  Effect operator+(const Effect& other) const { return {checksum + other.checksum, found + other.found}; }

  Word checksum = 0;
  Word found = 0;
};

/// A run of operations on a set, of which one in `update_odds` is an update.
struct Batch {
  template <class Set>
  [[gnu::always_inline]] Effect run(auto& access, Set& set, std::uint64_t seed) const {
    Random random(seed);
    Effect effect;
    for (unsigned done = 0; done < operations; ++done) {
      const Word bits = random.next();
      const Word key = 1 + (((bits >> 32) * keys) >> 32);
      if ((bits & (update_odds - 1)) != 0) {
        effect.found += set.contains(access, key) ? 1 : 0;
      } else if constexpr (requires { set.toggle(access, key); }) {
        effect.checksum += set.toggle(access, key);
      } else {
        effect.checksum += set.insert(access, key);
      }
    }
    return effect;
  }

  unsigned operations;
  unsigned keys;
  /// A power of two.
  unsigned update_odds;
};

/// Runs `body(access, index)` as `count` children, under `depth` levels that do nothing else.
Effect fork_under(auto& access, unsigned depth, std::size_t count, const auto& body) {
  if (depth > 0) {
    Effect total;
    access.atomically([&](auto& inner) -> void { total = fork_under(inner, depth - 1, count, body); });
    return total;
  }
  std::vector<Effect> effects(count);
  access.fork_join(count, [&](auto& child, std::size_t index) { effects[index] = body(child, index); });
  return std::accumulate(effects.begin(), effects.end(), Effect{});
}

/// hashtable and rbtree of the NesTM paper, section 5.3: 12.5% updates, and 4096 operations under one parent.
template <class Set, unsigned Operations, unsigned Keys>
class SetWorkload {
 public:
  explicit SetWorkload(const Spec& spec)
      : batch_(spec.tiny ? Batch{3, 48, 2} : Batch{Operations, Keys, 8}),
        children_(spec.tiny ? 3 : 4096 / Operations),
        depth_(spec.depth) {}

  unsigned operations_per_step() const { return batch_.operations * (depth_ == 0 ? 1 : children_); }

  Word fill() {
    const Plain plain;
    return Batch{std::min(batch_.keys / 2, 4096U), batch_.keys, 1}.run(plain, set_, 0).checksum;
  }

  template <bool Nests>
  Effect step(auto& thread, std::uint64_t seed) {
    if constexpr (Nests) {
      if (depth_ > 0) {
        return thread.atomically([&](auto& access) {
          return fork_under(access, depth_ - 1, children_, [&](auto& child, std::size_t index) {
            return batch_.run(child, set_, detail::combine(seed, index));
          });
        });
      }
    }
    return thread.atomically(
        [set = &set_, batch = batch_, seed](auto& access) { return batch.run(access, *set, seed); });
  }

  Word dismantle() { return set_.dismantle(); }

 private:
  Batch batch_;
  unsigned children_;
  unsigned depth_;
  alignas(64) Set set_;
};

using HashTableWorkload = SetWorkload<HashTable<4096>, 16, 8192>;
using RedBlackTreeWorkload = SetWorkload<RedBlackTree, 4, 1U << 30>;

/// c-hashtable of the same paper, section 5.4: customers in one table, each with a table of orders.
/// A transaction finds a customer, runs batches of operations on the orders, and updates the customer's
/// total.
class CustomerWorkload {
 public:
  explicit CustomerWorkload(const Spec& spec)
      : batch_(spec.tiny ? Batch{2, 8, 2} : Batch{128, 2 * buckets, 64}),
        batches_(spec.tiny ? 3 : 8),
        customers_in_use_(spec.tiny ? 2 : customer_count),
        forks_(spec.depth > 0) {}

  unsigned operations_per_step() const { return batch_.operations * batches_; }

  Word fill() {
    const Plain plain;
    Word sum = 0;
    for (Word id = 0; id < customers_in_use_; ++id) {
      Customer& customer = customers_[id];
      customer.id = id;
      customer.next = std::exchange(directory_[id % directory_.size()], &customer);
      customer.total = Batch{batch_.keys / 2, batch_.keys, 1}.run(plain, customer.orders, id).checksum;
      sum += customer.total;
    }
    return sum;
  }

  template <bool Nests>
  Effect step(auto& thread, std::uint64_t seed) {
    const Word id = seed % customers_in_use_;
    return thread.atomically(
        [this, id, seed, batch = batch_, batches = batches_, forks = forks_](auto& access) {
          Customer* customer = access.read(directory_[id % directory_.size()]);
          while (access.read(customer->id) != id) customer = access.read(customer->next);
          Effect effect;
          if (!Nests || !forks) {
            for (unsigned index = 0; index < batches; ++index) {
              effect = effect + batch.run(access, customer->orders, detail::combine(seed, index));
            }
          } else if constexpr (Nests) {
            effect = fork_under(access, 0, batches, [&](auto& child, std::size_t index) {
              return batch.run(child, customer->orders, detail::combine(seed, index));
            });
          }
          access.write(customer->total, access.read(customer->total) + effect.checksum);
          return effect;
        });
  }

  Word dismantle() {
    Word sum = 0;
    for (Customer& customer : customers_) {
      const Word total = customer.orders.dismantle();
      require(total == customer.total, "a customer's total is not that of the orders");
      sum += total;
    }
    return sum;
  }

 private:
  static constexpr unsigned customer_count = 8;
  static constexpr unsigned buckets = 16384;

  struct alignas(64) Customer {
    Word id = 0;
    Customer* next = nullptr;
    alignas(64) Word total = 0;
    HashTable<buckets> orders;
  };

  Batch batch_;
  unsigned batches_;
  unsigned customers_in_use_;
  bool forks_;
  std::array<Customer*, 4> directory_{};
  std::array<Customer, customer_count> customers_;
};

/// Brown and Ravi's tree, half full, with 20% inserts, 20% deletes and 60% searches. With ranges, one
/// transaction in 64 is a RangeIncrement.
class SearchTreeWorkload {
 public:
  explicit SearchTreeWorkload(const Spec& spec)
      : keys_(spec.tiny ? 24 : 10'000),
        range_(spec.tiny ? 8 : 200),
        range_odds_(spec.tiny ? 4 : 64),
        has_ranges_(spec.workload == Workload::bst_range) {}

  static unsigned operations_per_step() { return 1; }

  Word fill() {
    const Plain plain;
    Random random;
    Word sum = 0;
    for (unsigned size = 0; size < keys_ / 2;) {
      const Word added = tree_.insert(plain, random.between(1, keys_));
      sum += added;
      size += added == 0 ? 0 : 1;
    }
    return sum;
  }

  template <bool Nests>
  Effect step(auto& thread, std::uint64_t seed) {
    Random random(seed);
    const Word key = random.between(1, keys_);
    if (has_ranges_ && random.one_in(range_odds_)) {
      const Word last = key + range_ - 1;
      return {thread.atomically(
          [this, key, last](auto& access) { return tree_.range_increment(access, key, last); })};
    }
    switch (random.below(5)) {
      case 0:
        return {thread.atomically([this, key](auto& access) { return tree_.insert(access, key); })};
      case 1:
        return {thread.atomically([this, key](auto& access) { return tree_.remove(access, key); })};
      default:
        return {0, thread.atomically([this, key](auto& access) { return tree_.contains(access, key); }) ? 1U
                                                                                                        : 0U};
    }
  }

  Word dismantle() { return tree_.dismantle(); }

 private:
  unsigned keys_;
  unsigned range_;
  unsigned range_odds_;
  bool has_ranges_;
  alignas(64) SearchTree tree_;
};

/// Marathe and Moir's array: each transaction increments all 16 counters.
class CounterWorkload {
 public:
  explicit CounterWorkload(const Spec& /*spec*/) {}

  static unsigned operations_per_step() { return 1; }
  static Word fill() { return 0; }

  template <bool Nests>
  Effect step(auto& thread, std::uint64_t /*seed*/) {
    return {thread.atomically([this](auto& access) {
      for (Word& counter : counters_) access.write(counter, access.read(counter) + 1);
      return Word{1};
    })};
  }

  Word dismantle() {
    const Word first = counters_[0];
    for (const Word& counter : counters_) require(counter == first, "the counters differ");
    return first;
  }

 private:
  alignas(64) std::array<Word, 16> counters_{};
};

}  // namespace tmfuzz::bench
