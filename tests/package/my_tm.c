/* Two TMs to link in: one has a mutex, and the other a lock that is tested and set in two steps. */
#include <pthread.h>
#include <tmfuzz/harness/plugin.h>

static pthread_mutex_t mutex;
static volatile int flag;

static void* reset(unsigned threads) {
  pthread_mutex_init(&mutex, NULL);
  flag = 0;
  return NULL;
}

static int run_under_mutex(void* thread, tmfuzz_body body, void* context) {
  pthread_mutex_lock(&mutex);
  body(context);
  return pthread_mutex_unlock(&mutex);
}

static int run_under_flag(void* thread, tmfuzz_body body, void* context) {
  while (flag) {
  }
  flag = 1;
  body(context);
  return flag = 0;
}

static int peek(void* thread, void* word, uint64_t* value) { return *value = *(uint64_t*)word, TMFUZZ_OK; }
static int poke(void* thread, void* word, uint64_t value) { return *(uint64_t*)word = value, TMFUZZ_OK; }

static const struct tmfuzz_tm sound = {
    .name = "sound", .create = reset, .run = run_under_mutex, .load = peek, .store = poke};
static const struct tmfuzz_tm racy = {
    .name = "racy", .create = reset, .run = run_under_flag, .load = peek, .store = poke};

TMFUZZ_PLUGIN(&sound, &racy)
