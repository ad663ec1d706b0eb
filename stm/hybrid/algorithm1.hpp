#pragma once

#include "tmfuzz/stm/hybrid/sequence_locks.hpp"

namespace tmfuzz::stm::detail::hybrid {

/// Algorithm 1 of Brown and Ravi: progressive on both paths, at one metadata access for each fast read.
template <HardwareTm H>
class Algorithm1 : public SequenceLocks<H> {
  using P = H::Platform;
  using Base = SequenceLocks<H>;

 public:
  using Tx = Base::Tx;
  using Base::Base;

 protected:
  using Base::hardware_;

  Word fast_load(Tx& self, const Word* addr) {
    const Word value = Base::fast_load(self, addr);
    // The paper leaves this read uncached. A slow writer could then lock the word and validate unnoticed, and
    // this transaction overwrite what the writer has read: write skew.
    const Word seen = P::mutant("uncached-lock-read"_mutant)
                          ? hardware_.uncached(self.cache, this->lock_of(addr)).load("fast.load.lock"_site)
                          : hardware_.cached(self.cache, this->lock_of(addr)).load("fast.load.lock"_site);
    if (is_locked(seen)) hardware_.abort(self.cache, Status::conflict);
    return value;
  }

  Status slow_commit(Tx& self) {
    if (self.wset.empty()) return Status::ok;
    self.lset.prepare_searches();
    if (!this->acquire(self)) return this->give_up(self, Status::conflict);
    if (!this->validate(self, "slow.commit.validate"_site)) return this->give_up(self, Status::validation);
    return this->write_back(self);
  }
};

}  // namespace tmfuzz::stm::detail::hybrid
