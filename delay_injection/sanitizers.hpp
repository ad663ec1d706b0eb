#pragma once

// Which sanitizers this build has. g++ defines macros for them, and clang has __has_feature.

#if defined(__has_feature)
#define TMFUZZ_HAS_FEATURE(feature) __has_feature(feature)
#else
#define TMFUZZ_HAS_FEATURE(feature) 0
#endif

#if defined(__SANITIZE_ADDRESS__) || TMFUZZ_HAS_FEATURE(address_sanitizer)
#define TMFUZZ_ASAN
#endif

#if defined(__SANITIZE_THREAD__) || TMFUZZ_HAS_FEATURE(thread_sanitizer)
#define TMFUZZ_TSAN
#endif
