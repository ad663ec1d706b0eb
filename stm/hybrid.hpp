#pragma once

// The hybrid TMs of docs/hybrid.md. They use Intel RTM if the processor has it, and else only their slow
// paths.

#include "tmfuzz/stm/detail/production.hpp"
#include "tmfuzz/stm/hybrid/algorithm1.hpp"
#include "tmfuzz/stm/hybrid/algorithm2.hpp"
#include "tmfuzz/stm/hybrid/lock_elision.hpp"
#include "tmfuzz/stm/hybrid/model.hpp"
#include "tmfuzz/stm/hybrid/norec.hpp"
#include "tmfuzz/stm/hybrid/rtm.hpp"
#include "tmfuzz/stm/hybrid/three_path.hpp"
#include "tmfuzz/stm/tm.hpp"

namespace tmfuzz::stm {

namespace detail::hybrid {
template <template <class> class Algorithm>
using OnRtm = Tm<Hybrid<Algorithm<Rtm>>>;
template <template <class> class Algorithm>
using OnModel = Tm<Hybrid<Algorithm<Model<Production>>>>;
}  // namespace detail::hybrid

/// Whether this processor can run the fast paths.
inline bool has_hardware_transactions() { return detail::hybrid::Rtm::available(); }

/// Aborts only for conflicts. The slow path takes time quadratic in the number of words read.
using HyTm1 = detail::hybrid::OnRtm<detail::hybrid::Algorithm1>;

/// Cheaper reads on the fast path, all of which a slow writer's commit aborts.
using HyTm2 = detail::hybrid::OnRtm<detail::hybrid::Algorithm2>;

/// Lock elision: the slow path holds a global lock.
using Tle = detail::hybrid::OnRtm<detail::hybrid::LockElision>;

/// Hybrid NOrec: no metadata for a word, and one slow writer commits at a time.
using HyNOrec = detail::hybrid::OnRtm<detail::hybrid::NOrec>;

/// `HyTm1`, without instrumentation while nobody is on the slow path.
using HyTm3Path = detail::hybrid::OnRtm<detail::hybrid::ThreePath>;

/// The same TMs on a software model of the hardware. They run their fast paths on any processor, but every
/// access takes one mutex: they are for testing and study, not for speed.
namespace modelled {
using HyTm1 = detail::hybrid::OnModel<detail::hybrid::Algorithm1>;
using HyTm2 = detail::hybrid::OnModel<detail::hybrid::Algorithm2>;
using Tle = detail::hybrid::OnModel<detail::hybrid::LockElision>;
using HyNOrec = detail::hybrid::OnModel<detail::hybrid::NOrec>;
using HyTm3Path = detail::hybrid::OnModel<detail::hybrid::ThreePath>;
}  // namespace modelled

}  // namespace tmfuzz::stm
