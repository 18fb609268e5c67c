// The worker threads of one solve.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace rip2alm {

/// Each part is offered to its own worker. The caller takes back those that have not begun by the
/// time it is free, so a worker that waits for a core on a busy machine holds nobody up.
class ThreadPool {
 public:
  /// `threads` counts the caller too.
  explicit ThreadPool(int threads);
  ~ThreadPool() { dismiss(); }
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  /// Runs job(0) … job(parts − 1), and then throws the first exception that any of them threw.
  void run(int parts, const std::function<void(int)>& job);

 private:
  struct alignas(64) Slot {  // a cache line each, since workers spin on them
    std::atomic<bool> offered = false;
    std::exception_ptr failure;
  };

  void dismiss();
  void wake_workers();
  void take(int part);
  void serve(int part);

  std::vector<Slot> slots_;
  std::vector<std::thread> workers_;
  std::mutex mutex_;
  std::condition_variable wake_;
  const std::function<void(int)>* job_ = nullptr;
  std::atomic<int> unfinished_ = 0;
  std::atomic<bool> dismissed_ = false;
};

/// One turn of a waiting loop: the first ones keep the core, and later ones offer it to others.
void relax(std::int64_t spin);

}  // namespace rip2alm
