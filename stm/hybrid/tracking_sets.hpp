#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>

#include "tmfuzz/stm/detail/address_set.hpp"
#include "tmfuzz/stm/detail/write_buffer.hpp"
#include "tmfuzz/stm/hybrid/hardware.hpp"

namespace tmfuzz::stm::detail::hybrid {

/// The lines that one hardware transaction holds, and its cached values.
struct TrackingSet {
  AddressSet lines;
  AddressSet exclusive;
  std::size_t size = 0;
  WriteBuffer<Word> values;
  /// Why it is invalid, if another thread wrote one of its lines or read an exclusive one.
  Status written_by_other = Status::ok;
  Status read_by_other = Status::ok;
  /// What its own thread has been told. No other thread looks at this.
  Status status = Status::ok;
  TrackingSet* next = nullptr;
};

/// The tracking sets of all running hardware transactions, and the rule by which accesses invalidate them:
/// the requester always wins. Not thread-safe.
class TrackingSets {
 public:
  explicit TrackingSets(const Config& config)
      : line_bytes_(line_bytes(config.line_bits)), capacity_(config.capacity) {}

  /// Counts the table's lines from its start, so that conflicts do not depend on where the heap put it.
  void place_table(std::span<const Word> table) { table_ = table; }

  void open(TrackingSet& set) {
    set.lines.clear();
    set.exclusive.clear();
    set.values.clear();
    set.size = 0;
    set.written_by_other = set.read_by_other = set.status = Status::ok;
    set.next = first_;
    first_ = &set;
  }

  void close(TrackingSet& set, Status outcome) {
    set.status = outcome;
    for (TrackingSet** link = &first_; *link != nullptr; link = &(*link)->next) {
      if (*link != &set) continue;
      *link = set.next;
      return;
    }
  }

  /// Closes an invalid set. One that was only read by another still holds a consistent view, and learns of
  /// its loss when it would next modify something. Two reads thus always commute, as a search of all
  /// schedules assumes.
  bool still_valid(TrackingSet& set, bool modifies) {
    const Status loss = modifies ? std::max(set.written_by_other, set.read_by_other) : set.written_by_other;
    if (loss != Status::ok) close(set, loss);
    return loss == Status::ok;
  }

  /// Adds the location's line. Closes a set that has no room for it.
  bool track(TrackingSet& set, Location location, bool exclusive) {
    const void* line = line_of(location.address);
    if (set.lines.insert(line) && ++set.size > capacity_) {
      close(set, Status::capacity);
      return false;
    }
    if (exclusive) set.exclusive.insert(line);
    return true;
  }

  /// `requester` is null outside a hardware transaction.
  void request(const TrackingSet* requester, Location location, bool exclusive) {
    const void* line = line_of(location.address);
    for (TrackingSet** link = &first_; *link != nullptr;) {
      TrackingSet& other = **link;
      if (&other != requester && (exclusive ? other.lines : other.exclusive).contains(line)) {
        if (exclusive) {
          other.written_by_other = location.cause;
          *link = other.next;
          continue;
        }
        other.read_by_other = std::max(other.read_by_other, location.cause);
      }
      link = &other.next;
    }
  }

 private:
  static std::size_t line_bytes(unsigned bits) {
    if (bits > 3) throw std::invalid_argument("line_bits must be at most 3");
    return sizeof(Word) << bits;
  }

  const void* line_of(const Word* word) const {
    const auto address = reinterpret_cast<std::uintptr_t>(word);
    const std::uintptr_t in_table = address - reinterpret_cast<std::uintptr_t>(table_.data());
    const std::uintptr_t offset = in_table < table_.size_bytes() ? in_table : address;
    return reinterpret_cast<const std::byte*>(word) - (offset & (line_bytes_ - 1));
  }

  std::size_t line_bytes_;
  std::size_t capacity_;
  std::span<const Word> table_;
  /// The open sets that nobody has written to.
  TrackingSet* first_ = nullptr;
};

}  // namespace tmfuzz::stm::detail::hybrid
