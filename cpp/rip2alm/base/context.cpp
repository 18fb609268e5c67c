#include "rip2alm/base/context.hpp"

#include <atomic>
#include <condition_variable>
#include <exception>
#include <fstream>
#include <mutex>
#include <thread>
#include <utility>

#if __has_include(<sys/resource.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace rip2alm {
namespace {

constexpr double kWorkPerPart = 4e3;     // below this, a hand-over costs more than it saves
constexpr double kWorkBeforePool = 5e6;  // a solve shorter than this starts no thread
constexpr double kSecondsBetweenAsks = 0.05;
constexpr int kBusySpins = 1000;
constexpr int kSpinsBeforeSleep = 5000;

}  // namespace

void relax(Offset spin) {
  if (spin >= kBusySpins) {
    std::this_thread::yield();
    return;
  }
#ifdef __x86_64__
  __builtin_ia32_pause();
#endif
}

/// Each part is offered to its own worker. The caller takes back those that have not begun by the
/// time it is free, so a worker that waits for a core on a busy machine holds nobody up.
class Context::Pool {
 public:
  explicit Pool(int threads) : slots_(threads) {
    try {
      for (int part = 1; part < threads; ++part) {
        workers_.emplace_back([this, part] { serve(part); });
      }
    } catch (...) {
      dismiss();
      throw;
    }
  }
  ~Pool() { dismiss(); }
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;

  void run(int parts, const std::function<void(int)>& job) {
    job_ = &job;
    unfinished_ = parts;
    for (int part = 0; part < parts; ++part) slots_[part].offered = true;
    wake_workers();
    for (int part = 0; part < parts; ++part) take(part);
    for (Offset spin = 0; unfinished_ != 0; ++spin) relax(spin);
    std::exception_ptr first;
    for (Slot& slot : slots_) {
      const auto failure = std::exchange(slot.failure, nullptr);
      if (!first) first = failure;
    }
    if (first) std::rethrow_exception(first);
  }

 private:
  struct alignas(64) Slot {
    std::atomic<bool> offered = false;
    std::exception_ptr failure;
  };

  void dismiss() {
    dismissed_ = true;
    wake_workers();
    for (auto& worker : workers_) worker.join();
  }

  void wake_workers() {
    const std::scoped_lock lock(mutex_);
    wake_.notify_all();
  }

  void take(int part) {
    if (!slots_[part].offered.exchange(false)) return;
    try {
      (*job_)(part);
    } catch (...) {
      slots_[part].failure = std::current_exception();
    }
    --unfinished_;
  }

  void serve(int part) {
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

  std::vector<Slot> slots_;
  std::vector<std::thread> workers_;
  std::mutex mutex_;
  std::condition_variable wake_;
  const std::function<void(int)>* job_ = nullptr;
  std::atomic<int> unfinished_ = 0;
  std::atomic<bool> dismissed_ = false;
};

Context::Context(int threads, double time_limit, std::function<bool()> should_stop)
    : threads_(threads), time_limit_(time_limit), should_stop_(std::move(should_stop)) {}

Context::~Context() = default;

double Context::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
}

void Context::poll() {
  const double now = seconds();
  if (now >= time_limit_) throw Interrupted{true};
  if (should_stop_ && now >= last_asked_ + kSecondsBetweenAsks) {
    last_asked_ = now;
    if (should_stop_()) throw Interrupted{false};
  }
}

int Context::parts_for(double work) const {
  if (work_ + 10 * work < kWorkBeforePool) return 1;
  return static_cast<int>(clip(work / kWorkPerPart, 1, threads_));
}

int Context::threads_used() const { return pool_ ? threads_ : 1; }

void Context::run(int parts, const std::function<void(int)>& job) {
  if (parts == 1) {
    job(0);
    return;
  }
  if (!pool_) pool_ = std::make_unique<Pool>(threads_);
  pool_->run(parts, job);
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
#ifdef RLIMIT_AS
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0) {
    return std::min(machine, static_cast<double>(limit.rlim_cur));
  }
#endif
  return machine;
}

}  // namespace rip2alm
