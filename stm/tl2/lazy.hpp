#pragma once

#include <cstdint>

#include "tmfuzz/stm/detail/barriers.hpp"
#include "tmfuzz/stm/detail/hooks.hpp"
#include "tmfuzz/stm/detail/write_buffer.hpp"
#include "tmfuzz/stm/tl2/versioned_locks.hpp"

namespace tmfuzz::stm::detail::tl2 {

/// TL2 as published: writes are buffered, and their locks are taken at commit.
template <class P>
class Lazy : public VersionedLocks<P> {
  using Base = VersionedLocks<P>;

 public:
  using Word = P::Word;
  struct Tx : Base::Descriptor {
    WriteBuffer<Word> writes;
  };

  using Base::Base;

  Status begin(Tx& self) {
    self.writes.clear();
    this->take_snapshot(self);
    return Status::ok;
  }

  [[gnu::always_inline]] Status load(Tx& self, const Word* addr, std::uint64_t& value) {
    if (const auto* written = self.writes.find(addr)) {
      value = written->value;
      return Status::ok;
    }
    const auto& lock = this->lock_of(addr);
    return Base::read(self, addr, lock, lock.load("load.lock"_site), value);
  }

  [[gnu::always_inline]] Status store(Tx& self, Word* addr, std::uint64_t value) {
    self.writes.put(addr, value);
    return Status::ok;
  }

  Status commit(Tx& self) { return self.writes.empty() ? Status::ok : commit_writes(self); }

  /// Outside `commit` a transaction holds nothing.
  void abort(Tx& /*self*/) {}

 private:
  Status commit_writes(Tx& self) {
    self.held.reserve(self.writes.size());
    const bool clock_first = P::mutant("clock-before-locks"_mutant);
    std::uint64_t wv = clock_first ? this->next_version("commit.clock"_site) : 0;
    Status status = lock_writes(self);
    if (status == Status::ok) {
      if (!clock_first) wv = this->next_version("commit.clock"_site);
      status = Base::validate(self, wv);
    }
    if (status != Status::ok) [[unlikely]] {
      Base::restore_versions(self);
      return status;
    }
    for (const auto& write : self.writes) {
      P::at(write.address).store("commit.write_back"_site, write.value, Base::release);
    }
    Base::publish(self, wv, "commit.unlock"_site);
    return Status::ok;
  }

  Status lock_writes(Tx& self) {
    for (const auto& write : self.writes) {
      auto& lock = this->lock_of(write.address);
      const std::uint64_t seen = lock.load("commit.lock"_site);
      if (seen == self.mine) continue;
      if (const Status status = Base::acquire(self, lock, seen); status != Status::ok) return status;
    }
    return Status::ok;
  }
};

}  // namespace tmfuzz::stm::detail::tl2
