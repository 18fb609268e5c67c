#include "rip2alm/base/memory.hpp"

#include <atomic>
#include <fstream>

#if __has_include(<sys/resource.h>)
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#elif defined(_WIN32)
#ifndef NOMINMAX
#define NOMINMAX
#endif
#define WIN32_LEAN_AND_MEAN
#define NOGDI
#include <windows.h>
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

double physical_memory() {
#ifdef _WIN32
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof(status);
  if (GlobalMemoryStatusEx(&status) != 0) return static_cast<double>(status.ullTotalPhys);
#elif defined(_SC_PHYS_PAGES)
  if (const auto pages = sysconf(_SC_PHYS_PAGES); pages > 0)
    return static_cast<double>(pages) * static_cast<double>(sysconf(_SC_PAGESIZE));
#endif
  return kInf;  // so that only a failure to allocate says what is too large
}

}  // namespace

void advise_huge_pages([[maybe_unused]] void* block, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  static const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const std::size_t huge_page = page * (page / sizeof(void*));  // what one page of a table maps
  if (bytes < 2 * huge_page) return;                            // it may not hold a whole one
  const std::size_t skip = page - reinterpret_cast<std::uintptr_t>(block) % page;
  madvise(static_cast<char*>(block) + skip, bytes - skip, MADV_HUGEPAGE);
#endif
}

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
    double bytes = physical_memory();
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
