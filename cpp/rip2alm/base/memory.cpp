#include "rip2alm/base/memory.hpp"

#include <atomic>
#include <fstream>

#if __has_include(<sys/resource.h>)
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace rip2alm {

namespace {

std::atomic<bool> may_be_limited = true;  // as of the last look, which each plan of a factor takes

double address_limit() {
  double bytes = kInf;
#ifdef RLIMIT_AS
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
      bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
    }
  }
#endif
  may_be_limited = bytes < kInf;
  return bytes;
}

}  // namespace

bool has_address_space([[maybe_unused]] std::size_t bytes) {
#ifdef RLIMIT_AS
  if (!may_be_limited) return true;
  void* block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) return false;
  munmap(block, bytes);
#endif
  return true;
}

double memory_limit() {
  static const double machine = [] {
    double bytes = 16e9;  // a guess, where the system does not say
#ifdef _SC_PHYS_PAGES
    bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGE_SIZE));
#endif
    for (const char* path :
         {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
      double allowed = 0;
      if (std::ifstream(path) >> allowed) bytes = std::min(bytes, allowed);
    }
    return bytes;
  }();
  return std::min(machine, address_limit());
}

}  // namespace rip2alm
