#pragma once

#include <cstdint>

#include "tmfuzz/stm/detail/barriers.hpp"
#include "tmfuzz/stm/detail/hooks.hpp"
#include "tmfuzz/stm/detail/undo_log.hpp"
#include "tmfuzz/stm/tl2/versioned_locks.hpp"

namespace tmfuzz::stm::detail::tl2 {

/// TL2 with locks taken at the first write, writes in place and an undo log: the STM that NesTM extends.
template <class P>
class Eager : public VersionedLocks<P> {
  using Base = VersionedLocks<P>;

 public:
  using Word = P::Word;
  struct Tx : Base::Descriptor {
    UndoLog<P> log;
  };

  using Base::Base;

  Status begin(Tx& self) {
    self.log.clear();
    this->take_snapshot(self);
    return Status::ok;
  }

  [[gnu::always_inline]] Status load(Tx& self, const Word* addr, std::uint64_t& value) {
    const auto& lock = this->lock_of(addr);
    const std::uint64_t seen = lock.load("load.lock"_site);
    if (seen == self.mine) [[unlikely]] {
      value = P::at(addr).load("load.own_value"_site);
      return Status::ok;
    }
    const Status status = Base::read(self, addr, lock, seen, value);
    return status == Status::ok ? status : roll_back(self, status);
  }

  Status store(Tx& self, Word* addr, std::uint64_t value) {
    auto& lock = this->lock_of(addr);
    if (const std::uint64_t seen = lock.load("store.lock"_site); seen != self.mine) {
      if (const Status status = Base::acquire(self, lock, seen); status != Status::ok) {
        return roll_back(self, status);
      }
    }
    self.log.write(P{}, addr, value);
    return Status::ok;
  }

  Status commit(Tx& self) {
    if (self.held.empty()) return Status::ok;
    const std::uint64_t wv = this->next_version("commit.clock"_site);
    if (const Status status = Base::validate(self, wv); status != Status::ok) return roll_back(self, status);
    Base::publish(self, wv, "commit.unlock"_site);
    return Status::ok;
  }

  void abort(Tx& self) { roll_back(self, Status::requested); }

 private:
  [[gnu::noinline]] Status roll_back(Tx& self, Status cause) {
    if (self.held.empty()) return cause;
    self.log.undo(P{});
    // Under the old version, a write and its undoing could both fall between a reader's two looks at the
    // lock.
    if (P::mutant("abort-restores-version"_mutant)) {
      Base::restore_versions(self);
    } else {
      Base::publish(self, this->next_version("abort.clock"_site), "abort.unlock"_site);
    }
    return cause;
  }
};

}  // namespace tmfuzz::stm::detail::tl2
