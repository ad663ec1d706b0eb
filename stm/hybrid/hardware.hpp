#pragma once

// What a hybrid TM asks of the hardware, in the terms of section 2 of Brown and Ravi, "Cost of Concurrency in
// Hybrid Transactional Memory".

#include <concepts>
#include <cstdint>
#include <span>

#include "tmfuzz/stm/detail/barriers.hpp"
#include "tmfuzz/stm/hybrid/config.hpp"

namespace tmfuzz::stm::detail::hybrid {

using Word = std::uint64_t;

/// Metadata that covers all of memory, alone in its cache line.
struct alignas(64) GlobalWord {
  Word word = 0;
};

/// What the paper calls a base object: a word of data or of metadata.
struct Location {
  Location(const Word* word) : address(const_cast<Word*>(word)) {}
  Location(GlobalWord& global) : address(&global.word), cause(Status::global_lock) {}

  Word* address;
  /// What a hardware transaction that loses this line is told.
  Status cause = Status::conflict;
};

/// `at` gives direct access, for the slow path. Between `begin` and `commit` there are `cached` accesses, and
/// `uncached` ones that are neither tracked nor rolled back.
///
/// A hardware transaction can end in two ways. Real hardware undoes all that the thread did, and returns from
/// `begin` a second time. A model cannot: it lets the barrier run on, with loads that give 0 and stores that
/// do nothing, and `status` tells the cause.
template <class H>
concept HardwareTm = std::constructible_from<H, Config> &&
                     requires(H hardware, H::Cache cache, Location location, std::span<const Word> table) {
                       typename H::Platform;
                       { hardware.available() } -> std::same_as<bool>;
                       hardware.place_table(table);
                       hardware.at(location);
                       { hardware.begin(cache) } -> std::same_as<Status>;
                       hardware.cached(cache, location);
                       hardware.uncached(cache, location);
                       { hardware.status(cache) } -> std::same_as<Status>;
                       hardware.abort(cache, Status::requested);
                       { hardware.commit(cache) } -> std::same_as<Status>;
                     };

/// All locks here are numbers that are odd while held.
constexpr bool is_locked(Word lock) { return (lock & 1) != 0; }

}  // namespace tmfuzz::stm::detail::hybrid
