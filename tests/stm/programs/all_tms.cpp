// Uses each TM under its public name. The optimized binary is also what no_hooks.cmake searches.

#include <cstddef>

#include "tmfuzz/stm/fantm.hpp"
#include "tmfuzz/stm/hybrid.hpp"
#include "tmfuzz/stm/nestm.hpp"
#include "tmfuzz/stm/orec.hpp"
#include "tmfuzz/stm/tl2.hpp"

namespace {

using namespace tmfuzz::stm;

template <class Tm>
bool counts() {
  Tm tm;
  Var<int> counter;
  const int total = tm.atomically([&](Tm::Transaction& tx) {
    tx.fork_join(3,
                 [&](Tm::Transaction& child, std::size_t) { child.write(counter, child.read(counter) + 1); });
    return tx.read(counter);
  });
  return total == 3;
}

template <class... Tms>
bool all_count() {
  return (counts<Tms>() && ...);
}

}  // namespace

int main() {  // NOLINT(bugprone-exception-escape): that fails the test too
  const bool passed = all_count<NesTm, NesTmHash, NesTmOpaque, Tl2, Tl2Eager, HyTm1, HyTm2, HyTm3Path,
                                HyNOrec, Tle, modelled::Tle, FaNtm, OrecBlocking, OrecNonblocking>();
  return passed ? 0 : 1;
}
