#include "rip2alm/base/context.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/base/thread_pool.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkPerPart = 4e3;     // below this, a hand-over costs more than it saves
constexpr double kWorkBeforePool = 5e6;  // a solve shorter than this starts no thread
constexpr double kJobsToCome = 10;       // a job seldom comes alone, so it counts this many times
constexpr double kSecondsBetweenAsks = 0.05;  // prompt to a person, yet seldom takes Python's lock

}  // namespace

Context::Context(int threads, double time_limit, std::function<bool()> should_stop)
    : threads_(threads), time_limit_(time_limit), should_stop_(std::move(should_stop)) {
  prepare_to_throw();
}

Context::~Context() = default;

double Context::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
}

void Context::poll() {
  if (work_ > work_limit_) throw OutOfWork{};
  const double now = seconds();
  if (now >= time_limit_) throw Interrupted{true};
  if (should_stop_ && now >= last_asked_ + kSecondsBetweenAsks) {
    last_asked_ = now;
    if (should_stop_()) throw Interrupted{false};
  }
}

int Context::parts_for(double work) const {
  if (work_ + kJobsToCome * work < kWorkBeforePool) return 1;
  return static_cast<int>(clip(work / kWorkPerPart, 1, threads_));
}

int Context::threads_used() const { return pool_ ? threads_ : 1; }

void Context::run(int parts, const std::function<void(int)>& job) {
  if (parts == 1) {
    job(0);
    return;
  }
  if (!pool_) pool_ = std::make_unique<ThreadPool>(threads_);
  pool_->run(parts, job);
}

}  // namespace rip2alm
