#include "rip2alm/base/thread_pool.hpp"

#include <system_error>
#include <utility>

#include "rip2alm/base/memory.hpp"

namespace rip2alm {
namespace {

constexpr int kBusySpins = 1000;         // some microseconds: the usual gap between two jobs
constexpr int kSpinsBeforeSleep = 5000;  // after a longer gap, waking costs little beside it
constexpr std::size_t kThreadSpace = 160U
                                     << 20U;  // its stack, and the arena that malloc maps for it

}  // namespace

void relax(std::int64_t spin) {
  if (spin >= kBusySpins) {
    std::this_thread::yield();
    return;
  }
  pause_processor();
}

ThreadPool::ThreadPool(int threads) : slots_(threads) {
  try {
    memory_limit();  // takes a fresh look at the limits
    for (int part = 1; part < threads && has_address_space(kThreadSpace); ++part) {
      workers_.emplace_back([this, part] { serve(part); });
    }
  } catch (const std::system_error&) {
    return;  // the system has no more threads to give; the caller runs their parts
  } catch (...) {
    dismiss();
    throw;
  }
}

void ThreadPool::run(int parts, const std::function<void(int)>& job) {
  job_ = &job;
  unfinished_ = parts;
  for (int part = 0; part < parts; ++part) slots_[part].offered = true;
  wake_workers();
  for (int part = 0; part < parts; ++part) take(part);
  for (std::int64_t spin = 0; unfinished_ != 0; ++spin) relax(spin);
  std::exception_ptr first;
  for (Slot& slot : slots_) {
    const auto failure = std::exchange(slot.failure, nullptr);
    if (!first) first = failure;
  }
  if (first) std::rethrow_exception(first);
}

void ThreadPool::dismiss() {
  dismissed_ = true;
  wake_workers();
  for (auto& worker : workers_) worker.join();
}

void ThreadPool::wake_workers() {
  const std::scoped_lock lock(mutex_);
  wake_.notify_all();
}

void ThreadPool::take(int part) {
  if (!slots_[part].offered.exchange(false)) return;
  try {
    (*job_)(part);
  } catch (...) {
    slots_[part].failure = std::current_exception();
  }
  --unfinished_;
}

void ThreadPool::serve(int part) {
  prepare_to_throw();
  const auto called = [&] { return slots_[part].offered || dismissed_; };
  while (!dismissed_) {
    for (int spin = 0; spin < kSpinsBeforeSleep && !called(); ++spin) relax(spin);
    if (!called()) {
      std::unique_lock lock(mutex_);
      if (!called()) wake_.wait(lock);  // even a wake that comes too late earns another spin
    }
    take(part);
  }
}

}  // namespace rip2alm
