#include <tmfuzz/harness/plugin.h>

#include "stm.h"

#ifdef STM_REPAIRED
#define NAME "tutorial-repaired"
#else
#define NAME "tutorial"
#endif

static void* start_thread(void* tm, unsigned id) {
  stm_thread_enter();
  return NULL;
}

static void end_thread(void* thread) { stm_thread_exit(); }

static int run(void* thread, tmfuzz_body body, void* context) {
  STM_BEGIN();
  body(context);
  stm_commit();
  return TMFUZZ_OK;
}

static int load(void* thread, void* word, uint64_t* value) {
  *value = stm_load(word);
  return TMFUZZ_OK;
}

static int store(void* thread, void* word, uint64_t value) {
  stm_store(word, value);
  return TMFUZZ_OK;
}

static void restart(void* thread) { stm_restart(); }

static const struct tmfuzz_tm adapter = {
    .name = NAME,
    .summary = "the tutorial's STM",
    .promises = TMFUZZ_OPACITY | TMFUZZ_LIVENESS,
    .start_thread = start_thread,
    .end_thread = end_thread,
    .run = run,
    .load = load,
    .store = store,
    .abort = restart,
};

TMFUZZ_PLUGIN(&adapter)
