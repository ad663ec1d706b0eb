#pragma once

// The rows of a write set. Rivals read a row without any lock, even while its owner reuses it, and then check
// that it was not reused. So no part of a row is ever moved, or freed before the TM.

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

#include "tmfuzz/stm/detail/hooks.hpp"
#include "tmfuzz/stm/orec/words.hpp"

namespace tmfuzz::stm::detail::orec {

/// A field that only its owner writes. Rivals read it only in an STM that steals.
template <class P, class Policy, class T>
class RowField {
 public:
  RowField() { shared_.init(T{}); }

  T own() const { return own_; }

  void set([[maybe_unused]] auto site, T value) {
    own_ = value;
    // Pairs with `load`: who sees a value of the row's next use also sees that the last use has ended.
    if constexpr (Policy::steals) shared_.store(site, value, std::memory_order::release);
  }

  T load(auto site) const { return shared_.load(site); }

 private:
  T own_{};
  P::template Atomic<T> shared_;
};

/// Address-value pairs, one for each address. Links never change, so a rival's walk always ends.
template <class P, class Policy>
class Entries {
 public:
  using Word = P::Word;

  Entries() = default;
  Entries(const Entries&) = delete;
  Entries& operator=(const Entries&) = delete;
  ~Entries() {
    while (first_.next) first_.next = std::move(first_.next->next);
  }

  void clear() {
    if (count_.own() != 0) count_.set("row.clear"_site, 0);
  }

  void put(Word* addr, std::uint64_t value) {
    Entry* entry = &first_;
    std::uint32_t index = 0;
    for (; index < count_.own() && entry->address.own() != addr; ++index) {
      if (!entry->next) entry->next = std::make_unique<Entry>();
      entry = entry->next.get();
    }
    entry->address.set("row.set_address"_site, addr);
    entry->value.set("row.set_value"_site, value);
    if (index == count_.own()) count_.set("row.set_count"_site, index + 1);
  }

  void for_each_own(auto visit) const {
    walk(count_.own(), [&](const Entry& entry) { visit(entry.address.own(), entry.value.own()); });
  }

  /// For a rival. If the row is reused meanwhile, `visit` gets garbage.
  void for_each(auto visit) const {
    walk(count_.load("row.count"_site), [&](const Entry& entry) {
      Word* const addr = entry.address.load("row.address"_site);
      visit(addr, entry.value.load("row.value"_site));
    });
  }

 private:
  struct Entry {
    RowField<P, Policy, Word*> address;
    RowField<P, Policy, std::uint64_t> value;
    std::unique_ptr<Entry> next;
  };

  /// Never looks at the link out of the last entry, which the owner may be setting.
  void walk(std::uint32_t count, auto visit) const {
    const Entry* entry = &first_;
    for (std::uint32_t index = 0; index < count; ++index) {
      if (index > 0) entry = entry->next.get();
      visit(*entry);
    }
  }

  RowField<P, Policy, std::uint32_t> count_;
  Entry first_;
};

/// What one transaction has to say about the words under one orec.
template <class P, class Policy>
struct Row {
  Row() {
    outcome.init(Phase::active);
    note_unread.init(false);
  }

  /// Logical values once the owner has committed.
  Entries<P, Policy> written;
  /// Logical values that came with a stolen orec. They hold whether or not the owner commits.
  Entries<P, Policy> inherited;
  /// How the owner of a stolen orec ended, for when its descriptor has moved on.
  P::template Atomic<Phase> outcome;

  /// While this is set the row is a stealer note, and the victim will read `orec` and `next_note`.
  P::template Atomic<bool> note_unread;
  P::template Atomic<Orec>* orec = nullptr;
  State next_note;

  // Only the owner uses the rest.
  /// The orec as it was before it was acquired.
  Orec snapshot;
  Row* next = nullptr;
  std::uint32_t index = 0;
  /// The orec was stolen, and the owner has not reset it.
  bool displaced = false;
  /// The orec was stolen, so that the row may be needed after the transaction.
  bool lent_out = false;
};

}  // namespace tmfuzz::stm::detail::orec
