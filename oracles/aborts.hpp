#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "tmfuzz/oracles/history.hpp"

namespace tmfuzz::oracles {

/// What excuses an abort. Only `needless` violates progressiveness.
enum class AbortKind : std::uint8_t {
  not_aborted,
  conflict,        ///< a concurrent transaction touched one of its words, and one of the two wrote it
  shared_granule,  ///< the same, but for different words under one lock or in one cache line
  spurious,
  capacity,  ///< of the hardware, or of the TM's identifiers or clock
  requested,
  needless,
};

inline constexpr std::array<std::string_view, 7> abort_kind_names{
    "not-aborted", "conflict", "shared-granule", "spurious", "capacity", "requested", "needless"};

constexpr std::string_view name_of(AbortKind kind) {
  return abort_kind_names[static_cast<std::size_t>(kind)];
}

/// Finds the excuse of each abort. It holds only scratch memory.
class AbortClassifier {
 public:
  AbortClassifier();
  ~AbortClassifier();
  AbortClassifier(const AbortClassifier&) = delete;
  AbortClassifier& operator=(const AbortClassifier&) = delete;

  /// One kind for each of `history.attempts`, valid until the next call.
  std::span<const AbortKind> classify(const History& history);

 private:
  class Rivalry;
  std::unique_ptr<Rivalry> rivalry_;
};

}  // namespace tmfuzz::oracles
