/* TMs that restart by status. All are TML (Dalessandro et al., Euro-Par 2010): a writer makes one sequence
 * lock odd, and a reader aborts when it has changed. None resets its variables. */
#include <stdatomic.h>
#include <tmfuzz/harness/plugin.h>

struct Undo {
  uint64_t* word;
  uint64_t value;
};

static _Atomic uint64_t sequence;
static _Thread_local uint64_t snapshot;
static _Thread_local struct Undo undo[64];
static _Thread_local int undo_count;

static void begin(void) {
  undo_count = 0;
  do {
    snapshot = sequence;
  } while (snapshot & 1);
}

static void release(void) {
  if (undo_count > 0) sequence = snapshot + 2;
}

static int load(void* thread, void* word, uint64_t* value) {
  *value = *(volatile uint64_t*)word;
  return undo_count > 0 || sequence == snapshot ? TMFUZZ_OK : TMFUZZ_ABORTED;
}

static int log_and_store(uint64_t* word, uint64_t value) {
  undo[undo_count++] = (struct Undo){word, *word};
  *(volatile uint64_t*)word = value;
  return TMFUZZ_OK;
}

static int store(void* thread, void* word, uint64_t value) {
  uint64_t expected = snapshot;
  if (undo_count == 0 && !atomic_compare_exchange_strong(&sequence, &expected, snapshot + 1))
    return TMFUZZ_ABORTED;
  return log_and_store(word, value);
}

static void undo_writes(void* thread) {
  for (int i = undo_count - 1; i >= 0; --i) *(volatile uint64_t*)undo[i].word = undo[i].value;
}

static void roll_back(void* thread) {
  undo_writes(thread);
  release();
}

static int try_once(void* thread, tmfuzz_body body, void* context) {
  begin();
  if (body(context) != TMFUZZ_OK) return TMFUZZ_ABORTED;
  release();
  return TMFUZZ_OK;
}

static int retry(void* thread, tmfuzz_body body, void* context) {
  while (try_once(thread, body, context) != TMFUZZ_OK) {
  }
  return TMFUZZ_OK;
}

/* Aborts now and then, by counters in each kind of memory that outlasts a run. */
static int retry_by_counters(void* thread, tmfuzz_body body, void* context) {
  static unsigned initialized = 5;
  static unsigned large[1 << 20];
  static _Thread_local unsigned per_thread = 1;
  if (++initialized % 7 == 0 || ++large[1 << 19] % 5 == 0 || ++per_thread % 11 == 0) return TMFUZZ_ABORTED;
  return retry(thread, body, context);
}

/* The bug lies between a check and a read-modify-write, where only an edge gives a hook point. */
static int store_without_comparing(void* thread, void* word, uint64_t value) {
  if (undo_count == 0) {
    if (sequence != snapshot) return TMFUZZ_ABORTED;
    atomic_fetch_or(&sequence, 1);
  }
  return log_and_store(word, value);
}

#define TML(tm_name, run_function, store_function, abort_function) \
  {.name = (tm_name),                                              \
   .promises = TMFUZZ_OPACITY | TMFUZZ_LIVENESS,                   \
   .run = (run_function),                                          \
   .load = load,                                                   \
   .store = (store_function),                                      \
   .abort = (abort_function)}

static const struct tmfuzz_tm status = TML("status", retry, store, roll_back);
static const struct tmfuzz_tm single_try = TML("single-try", try_once, store, roll_back);
static const struct tmfuzz_tm no_abort = TML("no-abort", retry, store, NULL);
static const struct tmfuzz_tm counting = TML("counting", retry_by_counters, store, roll_back);
static const struct tmfuzz_tm keeps_lock = TML("keeps-lock", retry, store, undo_writes);
static const struct tmfuzz_tm racy_update = TML("racy-update", retry, store_without_comparing, NULL);

TMFUZZ_PLUGIN(&status, &single_try, &no_abort, &counting, &keeps_lock, &racy_update)
