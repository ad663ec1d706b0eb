#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include "tmfuzz/stm/detail/hooks.hpp"
#include "tmfuzz/stm/detail/log.hpp"

namespace tmfuzz::stm::detail {

/// Writes in place, and can take the writes back. `memory.at(address)` gives access to a word.
/// Stores are releases, which pair with the loads of a reader that goes on to check the writer's lock.
template <class P>
class UndoLog {
 public:
  void write(auto&& memory, P::Word* address, std::uint64_t value) {
    entries_.push({address, memory.at(address).load("store.old_value"_site)});
    memory.at(address).store("store.value"_site, value, std::memory_order::release);
  }

  void undo(auto&& memory) {
    if (P::mutant("undo-oldest-first"_mutant)) std::reverse(entries_.begin(), entries_.end());
    while (!entries_.empty()) {
      const Entry entry = entries_.pop();
      memory.at(entry.address).store("abort.undo"_site, entry.value, std::memory_order::release);
    }
  }

  void clear() { entries_.clear(); }

 private:
  struct Entry {
    P::Word* address;
    std::uint64_t value;
  };

  Log<Entry> entries_;
};

}  // namespace tmfuzz::stm::detail
