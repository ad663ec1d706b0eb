/* A small word-based STM in the style of TL2: a global clock, versioned locks, and writes buffered until
 * commit. It knows nothing of tmfuzz. */
#ifndef STM_H
#define STM_H

#include <setjmp.h>
#include <stdint.h>

void stm_thread_enter(void);
void stm_thread_exit(void);

/* An abort comes back to STM_BEGIN, and starts over. */
#define STM_BEGIN()                  \
  do {                               \
    sigsetjmp(*stm_checkpoint(), 0); \
    stm_start();                     \
  } while (0)

sigjmp_buf* stm_checkpoint(void);
void stm_start(void);
uint64_t stm_load(volatile uint64_t* address);
void stm_store(volatile uint64_t* address, uint64_t value);
void stm_commit(void);
_Noreturn void stm_restart(void);

#endif
