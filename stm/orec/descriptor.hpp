#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "tmfuzz/stm/detail/hooks.hpp"
#include "tmfuzz/stm/orec/row.hpp"
#include "tmfuzz/stm/orec/words.hpp"

namespace tmfuzz::stm::detail::orec {

/// The rows of one descriptor. A row is free, in the running transaction's write set, or kept: its
/// transaction is over, but a stolen orec or a victim's list of notes may still point to it.
template <class P, class Policy>
class RowPool {
 public:
  using Row = orec::Row<P, Policy>;

  /// Rivals may call this too, with an index from an orec or a note.
  Row& operator[](std::uint32_t index) const {
    const std::uint32_t place = index + first_segment;
    return segments_[segment_of(place)][place - std::bit_floor(place)];
  }

  Row& take(std::uint32_t tid) {
    // Searching only when the kept rows have grown by half makes it constant time for each.
    if constexpr (Policy::steals) {
      if (free_ == nullptr && kept_count_ > survivors_ + survivors_ / 2) reclaim(tid);
    }
    if (free_ == nullptr) grow();
    return *std::exchange(free_, free_->next);
  }

  void free(Row& row) { row.next = std::exchange(free_, &row); }

  void keep(Row& row) {
    row.next = std::exchange(kept_, &row);
    ++kept_count_;
  }

  std::uint32_t size() const { return size_; }

 private:
  static constexpr std::uint32_t first_segment = 2;
  static std::size_t segment_of(std::uint32_t place) { return std::bit_width(place / first_segment) - 1; }

  void reclaim(std::uint32_t tid) {
    kept_count_ = 0;
    for (Row* rest = std::exchange(kept_, nullptr); rest != nullptr;) {
      Row& row = *std::exchange(rest, rest->next);
      const Orec orec = row.orec->load("reclaim.orec"_site);
      const bool holds_values = orec.stolen_orec && orec.tid == tid && orec.row == row.index;
      if ((holds_values && !P::mutant("reuse-stolen-row"_mutant)) ||
          row.note_unread.load("reclaim.note"_site)) {
        P::reach("reclaim.row_in_use"_site);
        keep(row);
      } else {
        free(row);
      }
    }
    survivors_ = kept_count_;
  }

  /// An orec accounts for at most two survivors and one row in use, so there are at most 4 * 2^18 rows.
  void grow() {
    const std::uint32_t place = size_ + first_segment;
    // NOLINTNEXTLINE(modernize-avoid-c-arrays)
    if (std::has_single_bit(place)) segments_[segment_of(place)] = std::make_unique<Row[]>(place);
    Row& row = (*this)[size_];
    row.index = size_++;
    free(row);
  }

  /// Each is twice as long as the one before.
  // NOLINTNEXTLINE(modernize-avoid-c-arrays)
  std::array<std::unique_ptr<Row[]>, row_bits> segments_;
  Row* free_ = nullptr;
  Row* kept_ = nullptr;
  std::uint32_t size_ = 0;
  std::uint32_t kept_count_ = 0;
  std::uint32_t survivors_ = 0;
};

/// The part of the paper's descriptor that rivals use. It belongs to the TM, as orecs point into it for ever.
template <class P, class Policy>
struct Descriptor {
  /// Between transactions it is already active, with a version that no orec names.
  P::template Atomic<State> state;
  /// The owner's copy of the version in `state`.
  std::uint32_t version = 0;
  RowPool<P, Policy> rows;
  /// Keeps the next descriptor's state off the lines that this owner writes.
  std::array<std::byte, 64> padding{};
};

/// The part that belongs to the caller.
template <class P, class Policy>
struct Transaction {
  struct Read {
    const P::template Atomic<Orec>* orec;
    Orec snapshot;
  };

  bool owns(Orec orec) const { return orec.tid == tid && orec.version == descriptor->version; }

  Descriptor<P, Policy>* descriptor = nullptr;
  std::uint32_t tid = 0;
  std::uint32_t aborts = 0;
  /// One for each orec.
  std::vector<Read> reads;
  /// The write set, linked by `Row::next`.
  Row<P, Policy>* rows = nullptr;
};

}  // namespace tmfuzz::stm::detail::orec
