#include "tmfuzz/fuzz/search/interleavings.hpp"

#include "tmfuzz/delay_injection/strategies/race.hpp"

namespace tmfuzz::detail {
namespace {

/// Where another thread stands in the tree, seen from one thread.
enum Kinship : std::uint8_t {
  family = 1,    ///< under the same parent transaction, or an ancestor or descendant
  cousin = 2,    ///< elsewhere under the same top-level transaction
  outsider = 4,  ///< under another top-level transaction
};

Kinship kinship(const ThreadTree& tree, ThreadId viewer, ThreadId viewed) {
  if (tree.is_ancestor(viewed, viewer) || tree.is_ancestor(viewer, viewed)) return family;
  ThreadId common = tree.parent[viewer];
  while (common != root_thread && !tree.is_ancestor(common, viewed)) common = tree.parent[common];
  if (common == root_thread) return outsider;
  return common == tree.parent[viewer] ? family : cousin;
}

}  // namespace

void InterleavingCoverage::start(std::uint64_t salt) {
  salt_ = salt;
  ++run_;
  addresses_ = 0;
  windows_.fill({});
}

void InterleavingCoverage::on_step(const Scene& scene, ThreadId thread, bool /*by_default*/) {
  note_windows(scene, thread);
  note_communication(scene, thread);
}

/// Which site's write an access came after, and how the two threads are related.
void InterleavingCoverage::note_communication(const Scene& scene, ThreadId thread) {
  const HookPoint& point = scene.at[thread];
  LastWrite* write = point.address == nullptr ? nullptr : last_write(point.address);
  if (write == nullptr) return;
  if (write->run == run_ && write->thread != thread && point.access != Access::write)
    mark(point.site->hash, write->site->hash + kinship(scene.tree, thread, write->thread));
  if (!point.modifies()) return;
  if (write->run != run_) ++addresses_;
  *write = {point.address, run_, point.site, thread};
}

/// Who raced with the accesses on either side of a stall. Both sides go into one feature, so that a stall
/// that is hit from two directions counts as new.
void InterleavingCoverage::note_windows(const Scene& scene, ThreadId thread) {
  const HookPoint& point = scene.at[thread];
  if (const Window& own = windows_[thread]; own.raced_with_last != 0 || own.raced_with_next != 0)
    mark(point.site->hash, own.raced_with_last * 8U + own.raced_with_next);
  windows_[thread] = {point};
  if (point.address == nullptr) return;
  for (const ThreadId other : scene.runnable - ThreadSet::of(thread)) {
    Window& window = windows_[other];
    if (race(point, window.last)) window.raced_with_last |= kinship(scene.tree, other, thread);
    if (race(point, scene.at[other])) window.raced_with_next |= kinship(scene.tree, other, thread);
  }
}

/// The entry of `address`, or a free one for it. Null if the table is half full.
InterleavingCoverage::LastWrite* InterleavingCoverage::last_write(const void* address) {
  for (std::size_t slot = scramble(reinterpret_cast<std::uintptr_t>(address));; ++slot) {
    LastWrite& write = writes_[slot % writes_.size()];
    if (write.run != run_) return addresses_ < writes_.size() / 2 ? &write : nullptr;
    if (write.address == address) return &write;
  }
}

/// Not a count: libFuzzer would keep an input for each power of two, and favour large programs.
void InterleavingCoverage::mark(std::uint64_t site, std::uint64_t detail) {
  counters_[(combine(site + salt_, detail) >> 32) * counters_.size() >> 32] = 1;
}

}  // namespace tmfuzz::detail
