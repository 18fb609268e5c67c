#include "rip2alm/base/platform.hpp"

#include <string>

#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace rip2alm {

void pause_processor() {
#if defined(_MSC_VER) && defined(_M_ARM64)
  __yield();
#elif defined(_MSC_VER) && defined(_M_X64)
  _mm_pause();
#elif defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  __asm__ volatile("isb");  // most cores take `yield` for no instruction at all
#endif
}

const char* compiler_name() {
#ifdef __clang__
  return "Clang " __clang_version__;
#elif defined(__GNUC__)
  return "GCC " __VERSION__;
#elif defined(_MSC_FULL_VER)
  static const std::string name = "MSVC " + std::to_string(_MSC_FULL_VER);
  return name.c_str();
#else
  return "unknown";
#endif
}

const char* standard_library_name() {
#ifdef _LIBCPP_VERSION
  return "libc++";
#elif defined(__GLIBCXX__)
  return "libstdc++";
#elif defined(_MSVC_STL_VERSION)
  return "Microsoft's STL";
#else
  return "an unknown library";
#endif
}

const char* vector_level() {
#if defined(RIP2ALM_HAS_CLONES) && !defined(__AVX2__)
  if (__builtin_cpu_supports("x86-64-v3")) return "AVX2, chosen at run time";
#endif
#ifdef __AVX512F__
  return "AVX-512";
#elif defined(__AVX2__)
  return "AVX2";
#elif defined(__x86_64__) || defined(_M_X64)
  return "SSE2";
#elif defined(__aarch64__) || defined(_M_ARM64)
  return "NEON";
#else
  return "the compiler's default";
#endif
}

}  // namespace rip2alm
