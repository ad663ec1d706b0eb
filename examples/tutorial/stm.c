/* This STM has one race, planted for docs/your-own-tm.md. Defining STM_REPAIRED takes it out. */
#include "stm.h"

#include <stdlib.h>

enum { lock_count = 1024, log_size = 256 };

/* Twice the version of the last commit, plus 1 while it is held. */
typedef volatile uint64_t Lock;

struct Write {
  volatile uint64_t* address;
  uint64_t value;
};

struct Descriptor {
  sigjmp_buf checkpoint;
  uint64_t snapshot;
  int read_count, write_count, held_count;
  Lock* reads[log_size];
  struct Write writes[log_size];
  Lock* held[log_size];
};

static volatile uint64_t global_clock;
static Lock locks[lock_count];
static __thread struct Descriptor* self;

/* NOLINTNEXTLINE(readability-non-const-parameter): the assembly writes it */
static inline int compare_and_swap(volatile uint64_t* address, uint64_t expected, uint64_t desired) {
#if defined(__x86_64__)
  uint64_t found;
  __asm__ volatile("lock cmpxchgq %2, %1"
                   : "=a"(found), "+m"(*address)
                   : "r"(desired), "0"(expected)
                   : "memory");
  return found == expected;
#else
  return __sync_bool_compare_and_swap(address, expected, desired);
#endif
}

static Lock* lock_of(const volatile uint64_t* address) { return &locks[(uintptr_t)address / 8 % lock_count]; }

static int holds(const struct Descriptor* tx, const Lock* lock) {
  for (int i = 0; i < tx->held_count; ++i) {
    if (tx->held[i] == lock) return 1;
  }
  return 0;
}

void stm_thread_enter(void) {
  self = calloc(1, sizeof *self);
  if (self == NULL) abort();
}

void stm_thread_exit(void) { free(self); }

sigjmp_buf* stm_checkpoint(void) { return &self->checkpoint; }

void stm_start(void) {
  struct Descriptor* tx = self;
  tx->read_count = tx->write_count = tx->held_count = 0;
  tx->snapshot = global_clock;
}

void stm_restart(void) {
  struct Descriptor* tx = self;
  for (int i = 0; i < tx->held_count; ++i) *tx->held[i] -= 1;
  siglongjmp(tx->checkpoint, 1);
}

uint64_t stm_load(volatile uint64_t* address) {
  struct Descriptor* tx = self;
  for (int i = tx->write_count - 1; i >= 0; --i) {
    if (tx->writes[i].address == address) return tx->writes[i].value;
  }
  Lock* lock = lock_of(address);
  uint64_t version;
  do {
    version = *lock;
  } while (version & 1);
  const uint64_t value = *address;
  if (*lock != version || version > tx->snapshot) stm_restart();
  if (tx->read_count == log_size) abort();
  tx->reads[tx->read_count++] = lock;
  return value;
}

void stm_store(volatile uint64_t* address, uint64_t value) { /* NOLINT(readability-non-const-parameter) */
  struct Descriptor* tx = self;
  if (tx->write_count == log_size) abort();
  tx->writes[tx->write_count++] = (struct Write){address, value};
}

static void acquire(struct Descriptor* tx, Lock* lock) {
  if (holds(tx, lock)) return;
  const uint64_t version = *lock;
  if (version & 1 || !compare_and_swap(lock, version, version + 1)) stm_restart();
  tx->held[tx->held_count++] = lock;
}

static void validate(const struct Descriptor* tx) {
  for (int i = 0; i < tx->read_count; ++i) {
    const uint64_t version = *tx->reads[i];
#ifdef STM_REPAIRED
    if (version & 1 && !holds(tx, tx->reads[i])) stm_restart();
#endif
    if (version / 2 > tx->snapshot / 2) stm_restart();
  }
}

void stm_commit(void) {
  struct Descriptor* tx = self;
  if (tx->write_count == 0) return;
  for (int i = 0; i < tx->write_count; ++i) acquire(tx, lock_of(tx->writes[i].address));
  const uint64_t version = __sync_add_and_fetch(&global_clock, 2);
  validate(tx);
  for (int i = 0; i < tx->write_count; ++i) *tx->writes[i].address = tx->writes[i].value;
  for (int i = 0; i < tx->held_count; ++i) *tx->held[i] = version;
}
