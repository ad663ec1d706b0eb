/* The interface that the STAMP benchmarks expect of an STM, for C. docs/library.md is its manual. */
#ifndef TMFUZZ_STM_STAMP_STM_H
#define TMFUZZ_STM_STAMP_STM_H

/* NOLINTBEGIN(modernize-*,readability-identifier-naming,bugprone-sizeof-expression): this is C */

#include <setjmp.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Programs use the macros below, not these. A value of up to 8 bytes travels in the first bytes of `bits`. */
typedef struct TmfuzzStampThread TmfuzzStampThread;
void tmfuzz_stamp_startup(void);
void tmfuzz_stamp_shutdown(void);
TmfuzzStampThread* tmfuzz_stamp_new_thread(void);
void tmfuzz_stamp_free_thread(TmfuzzStampThread* self);
jmp_buf* tmfuzz_stamp_checkpoint(TmfuzzStampThread* self);
void tmfuzz_stamp_begin(TmfuzzStampThread* self);
void tmfuzz_stamp_end(TmfuzzStampThread* self);
__attribute__((noreturn)) void tmfuzz_stamp_restart(TmfuzzStampThread* self);
uint64_t tmfuzz_stamp_read(TmfuzzStampThread* self, const volatile void* address, size_t size);
void tmfuzz_stamp_write(TmfuzzStampThread* self, volatile void* address, size_t size, uint64_t bits);
void* tmfuzz_stamp_save_local(TmfuzzStampThread* self, volatile void* address, size_t size);
void* tmfuzz_stamp_malloc(TmfuzzStampThread* self, size_t size);
void tmfuzz_stamp_free(TmfuzzStampThread* self, void* memory);

#ifdef __cplusplus
}
#endif

#define STM_THREAD_T TmfuzzStampThread
#define STM_SELF Self

/* The environment variable TMFUZZ_STAMP_TM chooses the TM. */
#define STM_STARTUP() tmfuzz_stamp_startup()
#define STM_SHUTDOWN() tmfuzz_stamp_shutdown()
#define STM_NEW_THREAD() tmfuzz_stamp_new_thread()
#define STM_INIT_THREAD(thread, id) ((void)(thread), (void)(id))
#define STM_FREE_THREAD(thread) tmfuzz_stamp_free_thread(thread)

/* A restart jumps back here, so the function that begins a transaction must also end it. */
#define STM_BEGIN_WR()                                \
  do {                                                \
    (void)setjmp(*tmfuzz_stamp_checkpoint(STM_SELF)); \
    tmfuzz_stamp_begin(STM_SELF);                     \
  } while (0)
#define STM_BEGIN_RD() STM_BEGIN_WR()
#define STM_END() tmfuzz_stamp_end(STM_SELF)
#define STM_RESTART() tmfuzz_stamp_restart(STM_SELF)

#define STM_MALLOC(size) tmfuzz_stamp_malloc(STM_SELF, (size))
#define STM_FREE(memory) tmfuzz_stamp_free(STM_SELF, (memory))

/* Does not compile for a variable of more than 8 bytes. */
#define TMFUZZ_STAMP_SIZE(var) sizeof(char[sizeof(__typeof__(var)) <= 8 ? (int)sizeof(__typeof__(var)) : -1])
#define TMFUZZ_STAMP_PUN(var) \
  union {                     \
    uint64_t bits;            \
    __typeof__(var) value;    \
  }

/* All forms go by the type of `var`: STAMP also passes an `int` where it promises a `long`. */
#define STM_READ(var) \
  (((TMFUZZ_STAMP_PUN(var)){.bits = tmfuzz_stamp_read(STM_SELF, &(var), TMFUZZ_STAMP_SIZE(var))}).value)
#define STM_READ_P(var) ((void*)STM_READ(var))
#define STM_READ_F(var) STM_READ(var)

#define STM_WRITE(var, val)                                    \
  tmfuzz_stamp_write(STM_SELF, &(var), TMFUZZ_STAMP_SIZE(var), \
                     ((TMFUZZ_STAMP_PUN(var)){.value = (__typeof__(var))(val)}).bits)
#define STM_WRITE_P(var, val) STM_WRITE(var, val)
#define STM_WRITE_F(var, val) STM_WRITE(var, val)

/* A plain assignment to a variable that no other thread uses, which a restart takes back. */
#define STM_LOCAL_WRITE(var, val)                                                         \
  (*(__typeof__(var)*)tmfuzz_stamp_save_local(STM_SELF, &(var), TMFUZZ_STAMP_SIZE(var)) = \
       (__typeof__(var))(val))
#define STM_LOCAL_WRITE_P(var, val) STM_LOCAL_WRITE(var, val)
#define STM_LOCAL_WRITE_F(var, val) STM_LOCAL_WRITE(var, val)

/* NOLINTEND(modernize-*,readability-identifier-naming,bugprone-sizeof-expression) */

#endif
