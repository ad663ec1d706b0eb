// A TM that restarts by exception, and keeps its state where C++ does: in globals, statics and thread-locals
// that have constructors and own memory. It validates by value under one mutex.
#include <atomic>
#include <cstdint>
#include <mutex>
#include <vector>

#include <tmfuzz/harness/plugin.h>

namespace {

struct Abort {};

struct Entry {
  std::uint64_t* word;
  std::uint64_t value;
};

std::mutex mutex;
std::vector<unsigned> loads_so_far(1);
thread_local std::vector<Entry> reads;
thread_local std::vector<Entry> writes;

void validate() {
  for (const Entry& read : reads) {
    if (*read.word != read.value) throw Abort();
  }
}

int run(void* /*thread*/, tmfuzz_body body, void* context) {
  static std::vector<std::atomic<unsigned>> attempts(1);
  for (;;) try {
      attempts[0].load();
      reads.clear();
      writes.clear();
      body(context);
      const std::scoped_lock lock(mutex);
      validate();
      for (const Entry& write : writes) *write.word = write.value;
      return TMFUZZ_OK;
    } catch (const Abort&) {
      ++attempts[0];
    }
}

int load(void* /*thread*/, void* word, std::uint64_t* value) {
  const std::scoped_lock lock(mutex);
  if (++loads_so_far[0] % 23 == 0) throw Abort();
  validate();
  *value =
      reads.emplace_back(Entry{static_cast<std::uint64_t*>(word), *static_cast<std::uint64_t*>(word)}).value;
  for (const Entry& write : writes) {
    if (write.word == word) *value = write.value;
  }
  return TMFUZZ_OK;
}

int store(void* /*thread*/, void* word, std::uint64_t value) {
  writes.push_back({static_cast<std::uint64_t*>(word), value});
  return TMFUZZ_OK;
}

const tmfuzz_tm throwing{.name = "throwing",
                         .promises = TMFUZZ_OPACITY | TMFUZZ_LIVENESS,
                         .run = run,
                         .load = load,
                         .store = store,
                         .abort = [](void* /*thread*/) { throw Abort(); }};

}  // namespace

TMFUZZ_PLUGIN(&throwing)
