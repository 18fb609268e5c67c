// All that differs between compilers and processors.
#pragma once

#include <cstdlib>  // which defines __GLIBC__

#ifdef __SANITIZE_THREAD__
#define RIP2ALM_THREAD_SANITIZER
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define RIP2ALM_THREAD_SANITIZER
#endif
#endif

// Compiles a hot loop twice, for AVX2 with FMA and for the baseline; glibc's loader picks one, and
// would do so before ThreadSanitizer has started. GCC assumes that such a function never throws, so
// it must not allocate or poll. Clang's cannot be called from another file.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(RIP2ALM_THREAD_SANITIZER) && \
    (__GNUC__ >= 12 || __clang_major__ >= 19)
#define RIP2ALM_HAS_CLONES
#define RIP2ALM_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define RIP2ALM_VECTORISED
#endif

// For what such a loop calls, which would otherwise be compiled for the baseline alone. It goes
// before a function, or after a lambda's parameters.
#ifdef __GNUC__
#define RIP2ALM_INLINED __attribute__((always_inline))
#else
#define RIP2ALM_INLINED
#endif

namespace rip2alm {

RIP2ALM_INLINED inline void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
#endif
}

/// Tells the processor that this thread is waiting in a loop.
void pause_processor();

/// For a bug report.
const char* compiler_name();
const char* standard_library_name();
/// The instructions that the hot loops use on this processor.
const char* vector_level();

}  // namespace rip2alm
