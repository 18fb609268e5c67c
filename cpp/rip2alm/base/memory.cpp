#include "rip2alm/base/memory.hpp"

#include <fstream>

#if __has_include(<sys/resource.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace rip2alm {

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
#ifdef RLIMIT_AS
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0) {
    return std::min(machine, static_cast<double>(limit.rlim_cur));
  }
#endif
  return machine;
}

}  // namespace rip2alm
