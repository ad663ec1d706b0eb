/* Uses stm.h as STAMP does, on the TM that TMFUZZ_STAMP_TM names. */

#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <stm.h>

/* NOLINTBEGIN(readability-identifier-naming,readability-non-const-parameter,bugprone-*):
 * STAMP's ways */

#define EXPECT(condition) expect(condition, #condition)

enum { threads = 4, rounds = 2000 };

static void expect(int holds, const char* condition) {
  if (holds) return;
  fprintf(stderr, "failed: %s\n", condition);
  exit(1);
}

/* Counts outside the TM, so a restart does not take it back. */
static int attempts;

static void set_through_pointer(STM_THREAD_T* STM_SELF, long* target, long value) {
  STM_LOCAL_WRITE(*target, value);
}

/* Its frame has ended by the time of the commit or the restart. */
__attribute__((noinline)) static long use_own_frame(STM_THREAD_T* STM_SELF) {
  long scratch[64] = {0};
  for (long index = 0; index < 64; index += 2) {
    set_through_pointer(STM_SELF, &scratch[index], index);
    STM_WRITE(scratch[index + 1], index);
  }
  return scratch[62] + STM_READ(scratch[63]);
}

static long shared_long = 1;
static long* shared_pointer;

static void inner_transaction(STM_THREAD_T* STM_SELF) {
  STM_BEGIN_WR();
  STM_WRITE(shared_long, STM_READ(shared_long) + 1);
  STM_END();
}

static void restart_takes_everything_back(STM_THREAD_T* STM_SELF) {
  static long local_long = 10;
  static float local_float = 0.5F;
  static void* local_pointer;
  attempts = 0;
  STM_BEGIN_WR();
  EXPECT(STM_READ(shared_long) == 1 && STM_READ_P(shared_pointer) == NULL);
  EXPECT(local_long == 10 && local_float == 0.5F && local_pointer == NULL);
  inner_transaction(STM_SELF);
  STM_WRITE_P(shared_pointer, STM_MALLOC(sizeof(long)));
  set_through_pointer(STM_SELF, &local_long, 11);
  EXPECT(STM_LOCAL_WRITE(local_long, local_long + 1) == 12);
  STM_LOCAL_WRITE_F(local_float, 1.5);
  STM_LOCAL_WRITE_P(local_pointer, &shared_long);
  EXPECT(use_own_frame(STM_SELF) == 124);
  if (++attempts < 3) STM_RESTART();
  STM_END();
  EXPECT(attempts == 3 && shared_long == 2 && shared_pointer != NULL);
  EXPECT(local_long == 12 && local_float == 1.5F && local_pointer == &shared_long);
  STM_FREE(shared_pointer);
}

static void a_float_leaves_a_plain_neighbour_alone(STM_THREAD_T* STM_SELF) {
  static _Alignas(8) float pair[2];
  attempts = 0;
  STM_BEGIN_WR();
  STM_WRITE_F(pair[0], STM_READ_F(pair[0]) + 2.5F);
  pair[1] += 1;
  if (++attempts < 2) STM_RESTART();
  STM_END();
  EXPECT(pair[0] == 2.5F && pair[1] == 2);
}

static void parts_and_wholes_mix(STM_THREAD_T* STM_SELF) {
  static union {
    long whole;
    signed char bytes[8];
  } word;
  static _Alignas(8) struct __attribute__((packed)) {
    char before[5];
    char straddling[6];
    char after[5];
  } odd = {"aaaa", "bbbbb", "cccc"};
  STM_BEGIN_WR();
  STM_WRITE(word.whole, -1);
  STM_WRITE(word.bytes[1], 0);
  EXPECT(STM_READ(word.bytes[2]) == -1);
  tmfuzz_stamp_write(STM_SELF, odd.straddling, 6, tmfuzz_stamp_read(STM_SELF, &odd.before[3], 6));
  STM_END();
  EXPECT(word.whole == ~0xff00L);
  EXPECT(odd.before[3] == 'a' && odd.straddling[0] == 'a' && odd.straddling[1] == 0 &&
         odd.straddling[5] == 'b');
  EXPECT(odd.after[0] == 'c');
}

struct Node {
  long value;
  struct Node* next;
};

static struct Node* stack;
static long popped_sum;
static _Alignas(8) float sums[threads];
static _Alignas(8) struct {
  int transactional;
  int plain;
} counts;

static void push(STM_THREAD_T* STM_SELF, long id, long value) {
  STM_BEGIN_WR();
  struct Node* node = STM_MALLOC(sizeof(struct Node));
  node->value = value;
  node->next = STM_READ_P(stack);
  STM_WRITE_P(stack, node);
  STM_WRITE_F(sums[id], STM_READ_F(sums[id]) + 1);
  STM_WRITE(counts.transactional, STM_READ(counts.transactional) + 1);
  STM_END();
}

static void pop(STM_THREAD_T* STM_SELF, int yields) {
  STM_BEGIN_WR();
  struct Node* node = STM_READ_P(stack);
  /* So that transactions overlap even on one core. */
  if (yields) sched_yield();
  STM_WRITE_P(stack, STM_READ_P(node->next));
  STM_WRITE(popped_sum, STM_READ(popped_sum) + STM_READ(node->value));
  STM_FREE(node);
  STM_END();
}

static void* work(void* argument) {
  const long id = *(long*)argument;
  STM_THREAD_T* STM_SELF = STM_NEW_THREAD();
  STM_INIT_THREAD(STM_SELF, id);
  for (long round = 1; round <= rounds; ++round) {
    push(STM_SELF, id, round);
    __atomic_fetch_add(&counts.plain, 1, __ATOMIC_RELAXED);
    pop(STM_SELF, round % 256 == 0);
  }
  STM_FREE_THREAD(STM_SELF);
  return NULL;
}

static void threads_share_a_stack(STM_THREAD_T* STM_SELF) {
  pthread_t handles[threads];
  long ids[threads];
  for (long id = 0; id < threads; ++id) {
    ids[id] = id;
    EXPECT(pthread_create(&handles[id], NULL, work, &ids[id]) == 0);
  }
  for (long id = 0; id < threads; ++id) EXPECT(pthread_join(handles[id], NULL) == 0);
  for (long id = 0; id < threads; ++id) EXPECT(sums[id] == (float)rounds);
  EXPECT(counts.transactional == threads * rounds && counts.plain == threads * rounds);
  STM_BEGIN_RD();
  EXPECT(STM_READ_P(stack) == NULL && STM_READ(popped_sum) == (long)threads * rounds * (rounds + 1) / 2);
  STM_END();
}

int main(void) {
  STM_STARTUP();
  STM_THREAD_T* STM_SELF = STM_NEW_THREAD();
  STM_INIT_THREAD(STM_SELF, 0);
  restart_takes_everything_back(STM_SELF);
  a_float_leaves_a_plain_neighbour_alone(STM_SELF);
  parts_and_wholes_mix(STM_SELF);
  threads_share_a_stack(STM_SELF);
  STM_FREE_THREAD(STM_SELF);
  STM_SHUTDOWN();
  return 0;
}

/* NOLINTEND(readability-identifier-naming,readability-non-const-parameter,bugprone-*)
 */
