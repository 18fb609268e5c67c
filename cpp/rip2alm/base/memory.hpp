// How much memory there is, and arrays large enough for page faults to show in a profile.
#pragma once

#include <exception>
#include <stdexcept>

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// Bytes that this process can hope to allocate: the least of RAM, cgroup and address limits.
double memory_limit();

/// A failure to allocate that is foreseen, and can say what was too large.
class TooLarge : public std::bad_alloc {
 public:
  explicit TooLarge(const std::string& message) : message_(message) {}
  [[nodiscard]] const char* what() const noexcept override { return message_.what(); }

 private:
  std::runtime_error message_;  // which copies without throwing
};

/// Whether a limit on the address space leaves this much of it. For what cannot report a failure to
/// allocate: a BLAS retries for ever, and a new thread aborts. Free where there is no limit.
bool has_address_space(std::size_t bytes);

/// A thread's first exception allocates its state, and aborts if it cannot. So this does it early.
inline void prepare_to_throw() {
  [[maybe_unused]] const volatile int in_flight = std::uncaught_exceptions();
}

/// Asks for huge pages under a block that has not been touched yet.
void advise_huge_pages(void* block, std::size_t bytes);

template <class T>
void reserve_large(std::vector<T>& items, Offset size) {
  items.reserve(size);
  advise_huge_pages(items.data(), sizeof(T) * size);
}

template <class T>
void resize_large(std::vector<T>& items, Offset size) {
  reserve_large(items, size);
  items.resize(size);
}

/// A vector whose entries are not set.
inline Vec large_vector(Offset size) {
  Vec v(size);
  advise_huge_pages(v.data(), sizeof(double) * size);
  return v;
}

}  // namespace rip2alm
