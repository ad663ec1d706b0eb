/* The C interface through which tmfuzz tests a TM of your own. docs/your-own-tm.md has a tutorial.
 *
 * Fields are only ever added at the end of a struct, and zero means "absent", so a plug-in keeps working
 * with later versions of tmfuzz. */
#ifndef TMFUZZ_HARNESS_PLUGIN_H
#define TMFUZZ_HARNESS_PLUGIN_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define TMFUZZ_EXTERN extern "C"
#else
#define TMFUZZ_EXTERN extern
#endif

#define TMFUZZ_PLUGIN_VERSION 1

/* What barriers, bodies and `run` return. */
enum {
  TMFUZZ_OK = 0,
  /* The attempt is over, and rolled back. Any value that is not listed here means the same. */
  TMFUZZ_ABORTED = 1,
  /* From `run_child`: do not retry, as an ancestor has to abort. Its `join` will fail. */
  TMFUZZ_ANCESTOR_ABORTED = 0x7a0001
};

/* For `promises`. Every TM promises serializability. */
enum {
  TMFUZZ_SERIALIZABILITY = 1 << 0,
  TMFUZZ_STRICT_SERIALIZABILITY = 1 << 1,
  TMFUZZ_OPACITY = 1 << 2,
  TMFUZZ_LIVENESS = 1 << 3,
  TMFUZZ_PROGRESSIVENESS = 1 << 4,
  TMFUZZ_NONBLOCKING = 1 << 5
};

/* For `flags`. */
enum {
  /* `create` resets all that matters, and tmfuzz is to leave the plug-in's variables alone between runs. */
  TMFUZZ_RESETS_ITSELF = 1 << 0
};

/* One attempt's reads and writes. Returns TMFUZZ_OK if the TM is now to commit. It can be left by longjmp
 * or by an exception. */
typedef int (*tmfuzz_body)(void* context);

/* Only `name`, `run`, `load` and `store` are required. */
struct tmfuzz_tm {
  /* Letters, digits, '.', '_' and '-'. */
  const char* name;
  const char* summary;
  uint32_t promises;
  uint32_t flags;

  /* Before and after each run. The result of `create` is passed on as `tm`. */
  void* (*create)(unsigned threads);
  void (*destroy)(void* tm);

  /* In each thread, whose `id` is below `threads`. The result is passed on as `thread`; without this
   * function, `tm` is. */
  void* (*start_thread)(void* tm, unsigned id);
  void (*end_thread)(void* thread);

  /* Begins a transaction, calls `body`, commits, and returns TMFUZZ_OK. After an abort it either calls `body`
   * again, which is how tmfuzz learns of the abort, or returns TMFUZZ_ABORTED and is called again. */
  int (*run)(void* thread, tmfuzz_body body, void* context);

  /* To abort, they return TMFUZZ_ABORTED, which `body` then returns too, or they longjmp or throw. */
  int (*load)(void* thread, void* word, uint64_t* value);
  int (*store)(void* thread, void* word, uint64_t value);

  /* Aborts the attempt as a failing barrier would. If it returns, `body` returns TMFUZZ_ABORTED. Without it,
   * programs have no explicit aborts. */
  void (*abort)(void* thread);

  /* Makes word `index`, with the value 0, which lasts until `destroy`. Without it a word is a uint64_t, and
   * tmfuzz varies the distance between words. */
  void* (*allocate)(void* tm, size_t index);

  /* Equal for words that the TM cannot tell apart. Progressiveness cannot be checked without it. */
  uintptr_t (*lock_of)(void* tm, void* word);

  /* Parallel nesting: like `run`, for a child of the transaction in thread `parent`. Children run between
   * their parent's `fork` and `join`, which are optional. `join` can abort as a barrier does. */
  int (*run_child)(void* thread, void* parent, tmfuzz_body body, void* context);
  void (*fork)(void* thread);
  int (*join)(void* thread);
};

/* TMFUZZ_PLUGIN(&tm, ...) makes a plug-in of one or more TMs. Write it once, at file scope. */
#define TMFUZZ_PLUGIN(...) TMFUZZ_NAMED_PLUGIN(tmfuzz_plugin_entry, __VA_ARGS__)

/* The same under another name, to link several plug-ins into one program. */
#define TMFUZZ_NAMED_PLUGIN(entry, ...)                                                           \
  TMFUZZ_EXTERN __attribute__((visibility("default"))) const struct tmfuzz_plugin* entry(void);   \
  const struct tmfuzz_plugin* entry(void) {                                                       \
    static const struct tmfuzz_tm* const tms[] = {__VA_ARGS__};                                   \
    static const struct tmfuzz_plugin plugin = {TMFUZZ_PLUGIN_VERSION, sizeof(struct tmfuzz_tm),  \
                                                sizeof tms / sizeof tms[0], tms, TMFUZZ_CONNECT}; \
    return &plugin;                                                                               \
  }

/* TMFUZZ_HOOK(address) is a hook point, for an access that the instrumentation does not see. It is nothing in
 * a build that is not instrumented. */
#ifdef TMFUZZ_INSTRUMENTED
#define TMFUZZ_HOOK(address) tmfuzz_hook(address)
#define TMFUZZ_CONNECT tmfuzz_connect
#else
#define TMFUZZ_HOOK(address) ((void)0)
#define TMFUZZ_CONNECT NULL
#endif

/* The rest is for the macros above. */

typedef uintptr_t (*tmfuzz_listener)(int event, const volatile void* address, uintptr_t argument,
                                     const void* caller);

struct tmfuzz_plugin {
  /* The oldest interface that can run it, and the size of the `tmfuzz_tm` that it was built with. */
  uint32_t version;
  uint32_t tm_size;
  size_t tm_count;
  const struct tmfuzz_tm* const* tms;
  /* Null if it is not instrumented. */
  void (*connect)(tmfuzz_listener listener);
};

TMFUZZ_EXTERN __attribute__((visibility("default"))) const struct tmfuzz_plugin* tmfuzz_plugin_entry(void);
TMFUZZ_EXTERN void tmfuzz_connect(tmfuzz_listener listener);
TMFUZZ_EXTERN void tmfuzz_hook(const volatile void* address);

/* NOLINTEND(modernize-*, readability-identifier-naming) */
#endif
