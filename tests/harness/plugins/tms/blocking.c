/* TMs that run one transaction at a time, each with another way to wait, and one with parallel nesting. They
 * make their descriptors lazily, and free nothing. */
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <tmfuzz/harness/plugin.h>
#include <unistd.h>

enum { word_count = 32 };

struct Descriptor {
  uint64_t saved[word_count];
  /* The children of one transaction take turns too. */
  pthread_mutex_t children;
  int doomed;
  /* Enough for a leak to show. */
  char ballast[1 << 16];
};

static uint64_t words[word_count];
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_key_t key;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static sem_t semaphore;
static volatile int taken;

static void initialize(void) {
  if (pthread_key_create(&key, NULL) != 0 || sem_init(&semaphore, 0, 1) != 0) abort();
}

static void* descriptor(void* tm, unsigned id) {
  pthread_once(&once, initialize);
  struct Descriptor* tx = malloc(sizeof *tx);
  if (tx == NULL) abort();
  pthread_mutex_init(&tx->children, NULL);
  pthread_setspecific(key, tx);
  return tx;
}

static void* allocate(void* tm, size_t index) { return &words[index]; }

static int load(void* thread, void* word, uint64_t* value) {
  *value = *(uint64_t*)word;
  return TMFUZZ_OK;
}

static int store(void* thread, void* word, uint64_t value) {
  *(uint64_t*)word = value;
  return TMFUZZ_OK;
}

static void roll_back(void* thread) { memcpy(words, ((struct Descriptor*)thread)->saved, sizeof words); }

static int alone(tmfuzz_body body, void* context) {
  struct Descriptor* tx = pthread_getspecific(key);
  memcpy(tx->saved, words, sizeof words);
  tx->doomed = 0;
  return body(context);
}

static void wait_for_condition(void) {
  pthread_mutex_lock(&mutex);
  while (taken) pthread_cond_wait(&condition, &mutex);
  taken = 1;
  pthread_mutex_unlock(&mutex);
}

static void signal_condition(void) {
  pthread_mutex_lock(&mutex);
  taken = 0;
  pthread_cond_signal(&condition);
  pthread_mutex_unlock(&mutex);
}

static int is_taken(void) { return __sync_lock_test_and_set(&taken, 1); }

#define WAITING_TM(tm, acquire, release, ...)                                       \
  static int run_##tm(void* thread, tmfuzz_body body, void* context) {              \
    acquire;                                                                        \
    const int result = alone(body, context);                                        \
    release;                                                                        \
    return result;                                                                  \
  }                                                                                 \
  static const struct tmfuzz_tm tm = {.name = #tm,                                  \
                                      .promises = TMFUZZ_OPACITY | TMFUZZ_LIVENESS, \
                                      .start_thread = descriptor,                   \
                                      .run = run_##tm,                              \
                                      .load = load,                                 \
                                      .store = store,                               \
                                      .abort = roll_back,                           \
                                      __VA_ARGS__};
#define FLAT_TM(tm, acquire, release) WAITING_TM(tm, acquire, release, .allocate = allocate)

FLAT_TM(by_mutex, pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex))
FLAT_TM(by_rwlock, pthread_rwlock_wrlock(&rwlock), pthread_rwlock_unlock(&rwlock))
FLAT_TM(by_semaphore, sem_wait(&semaphore), sem_post(&semaphore))
FLAT_TM(by_condition, wait_for_condition(), signal_condition())
FLAT_TM(by_exchange, while (is_taken()) continue, taken = 0)
FLAT_TM(by_yield, while (is_taken()) sched_yield(), taken = 0)
FLAT_TM(by_sleep, while (is_taken()) usleep(500000 + rand() % 500000), taken = 0)

/* A child dooms its parent now and then, before or after it has run. */
static int run_child(void* thread, void* parent_thread, tmfuzz_body body, void* context) {
  struct Descriptor* parent = parent_thread;
  pthread_mutex_lock(&parent->children);
  int result = parent->doomed ? TMFUZZ_ANCESTOR_ABORTED : alone(body, context);
  if (result == TMFUZZ_OK && rand() % 16 == 0) {
    parent->doomed = 1;
    roll_back(thread);
    result = TMFUZZ_ANCESTOR_ABORTED;
  }
  pthread_mutex_unlock(&parent->children);
  return result;
}

static int join(void* thread) {
  if (!((struct Descriptor*)thread)->doomed) return TMFUZZ_OK;
  roll_back(thread);
  return TMFUZZ_ABORTED;
}

WAITING_TM(nesting, pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex), .allocate = allocate,
           .run_child = run_child, .join = join)

TMFUZZ_PLUGIN(&by_mutex, &by_rwlock, &by_semaphore, &by_condition, &by_exchange, &by_yield, &by_sleep,
              &nesting)
