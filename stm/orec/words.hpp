#pragma once

// The two 64-bit words on which transactions agree by CAS.

#include <cstdint>

namespace tmfuzz::stm::detail::orec {

inline constexpr unsigned tid_bits = 10;
inline constexpr unsigned row_bits = 20;

/// An ownership record. It names its last owner, and is unowned once that descriptor's version has moved on.
struct Orec {
  std::uint64_t version : 32 = 0;
  std::uint64_t tid : tid_bits = 0;
  std::uint64_t row : row_bits = 0;
  /// Logical values are in the row, and memory may lag behind them.
  std::uint64_t stolen_orec : 1 = 0;
  /// Some thread may still write to the words under this stolen orec. Only that thread resets the flag.
  std::uint64_t copier_exists : 1 = 0;

  bool operator==(const Orec&) const = default;

  /// The flags say where the values are, not what they are.
  bool same_owner(Orec other) const {
    return version == other.version && tid == other.tid && row == other.row;
  }

  Orec with_copier(bool exists) const { return {version, tid, row, stolen_orec, exists ? 1U : 0U}; }
  Orec unstolen() const { return {version, tid, row}; }
};

enum class Phase : std::uint64_t {
  active,
  aborted,
  committed,
  robbed,  ///< committed, with a stealer note
};

/// A descriptor's version and status, and the head of its list of stealer notes. A note is a stealer's row.
struct State {
  std::uint64_t version : 32 = 0;
  Phase phase : 2 = Phase::active;
  std::uint64_t note_tid : tid_bits = 0;
  std::uint64_t note_row : row_bits = 0;

  bool operator==(const State&) const = default;
};

static_assert(sizeof(Orec) == 8 && sizeof(State) == 8);

}  // namespace tmfuzz::stm::detail::orec
