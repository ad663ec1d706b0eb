#include <initializer_list>
#include <utility>

#include "tmfuzz/harness/targets/barrier_subject.hpp"
#include "tmfuzz/harness/targets/families.hpp"
#include "tmfuzz/stm/tl2/eager.hpp"
#include "tmfuzz/stm/tl2/lazy.hpp"

namespace tmfuzz::detail {
namespace {

namespace tl2 = stm::detail::tl2;

std::vector<Knob<tl2::Config>> tl2_knobs() {
  return {
      {{"lock_bits", "there are 2^lock_bits locks", 4, 0, 16, {0, 1, 4, 4}},
       set_field<&tl2::Config::lock_bits>},
      stripe_knob<tl2::Config>(),
  };
}

template <template <class> class Tm>
struct Tl2Tag {};

template <template <class> class Tm>
Target tl2_variant(std::string name, std::string summary, std::initializer_list<Mutant> own_mutants) {
  Target target{
      std::move(name),
      std::move(summary),
      {Check::serializability, Check::strict_serializability, Check::opacity, Check::liveness,
       Check::progressiveness, Check::invisible_reads},
      {
          {"no-lock-recheck", Check::serializability, "a load takes no second look at the lock"},
          {"no-version-check", Check::serializability,
           "loads leave versions to commit, which read-only transactions skip"},
          {"acquire-ignores-version", Check::serializability,
           "a lock newer than the snapshot is taken, and validation passes over it"},
          {"validate-ignores-owner", Check::serializability, "validation takes any held lock for its own"},
      }};
  target.mutants.insert(target.mutants.end(), own_mutants);
  using Platform = Hooked<Tl2Tag<Tm>>;
  return make_target<Tm<Platform>, Platform>(std::move(target), tl2_knobs(), granule_by_stripe);
}

}  // namespace

std::vector<Target> tl2_targets() {
  return {
      tl2_variant<tl2::Lazy>(
          "tl2", "TL2 with buffered writes (Dice, Shalev and Shavit, DISC 2006)",
          {{"clock-before-locks", Check::serializability, "commit takes its version before its locks"}}),
      tl2_variant<tl2::Eager>(
          "tl2-eager", "TL2 with writes in place and an undo log",
          {{"abort-restores-version", Check::serializability, "abort puts the old version back"},
           {"undo-oldest-first", Check::serializability, "the undo log is replayed oldest first"}}),
  };
}

}  // namespace tmfuzz::detail
