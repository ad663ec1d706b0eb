#pragma once

#include <cstdint>
#include <vector>

#include "tmfuzz/oracles/detail/forks.hpp"
#include "tmfuzz/oracles/detail/serial_run.hpp"
#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::oracles::detail {

/// Tests whether the order in `Forks` proves strict serializability or, with the aborted top-level attempts,
/// opacity at the top level. Only the order of the writers is taken as given. The *observers*, top-level
/// attempts that leave no write behind, each get the earliest place where they fit, which is never worse
/// than a later one.
class Witness {
 public:
  /// False proves nothing.
  bool holds(const History& history, const Forks& forks, bool with_aborted);

  /// After `holds`: a key that sorts the committed top-level attempts into the order that held.
  std::uint32_t position_of(AttemptIndex attempt) const { return positions_[attempt]; }
  bool saw_early_read() const { return run_.saw_early_read(); }

 private:
  /// The gap before a writer, or after the last.
  struct Gap {
    AttemptIndex writer;
    /// The earliest end among the writers from here on: whoever began later cannot stand here.
    Time deadline;
    /// The first of the observers for which this is the earliest gap.
    AttemptIndex arrivals;
  };
  struct Waiting {
    AttemptIndex attempt;
    bool fits;
  };

  void lay_out(const History& history, const Forks& forks, bool with_aborted);
  /// Returns the earliest end among the observers that still wait.
  Time place_observers(const History& history, std::uint32_t gap);

  SerialRun run_;
  std::vector<Gap> gaps_;
  std::vector<AttemptIndex> observers_;
  std::vector<AttemptIndex> next_arrival_;
  std::vector<Waiting> waiting_;
  std::vector<std::uint32_t> positions_;
};

}  // namespace tmfuzz::oracles::detail
