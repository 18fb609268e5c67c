#include "rip2alm/base/context.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/base/thread_pool.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkPerPart = 1e4;        // below this, a hand-over costs more than it saves
constexpr double kMostPiecesPerThread = 8;  // the threads then end within a tenth of each other
constexpr double kWorkBeforePool = 2e7;     // a solve shorter than this starts no thread
constexpr double kJobsToCome = 10;  // a job seldom comes alone, so it counts this many times
constexpr double kSecondsBetweenAsks = 0.05;  // prompt to a person, yet seldom takes Python's lock

constexpr double kGraceShare = 0.1;  // of the time so far and a second: a delay that few notice
}  // namespace

Context::Context(int threads, double time_limit, std::function<bool()> should_stop)
    : threads_(threads),
      time_limit_(time_limit),
      should_stop_(std::move(should_stop)),
      next_ask_(kSecondsBetweenAsks) {
  prepare_to_throw();
}

Context::Context(const Context& parent, int part)
    : threads_(1),
      time_limit_(parent.time_limit_),
      should_stop_(part == 0 ? parent.should_stop_ : nullptr),
      began_(parent.began_),
      next_ask_(parent.next_ask_ + kSecondsBetweenAsks) {}

Context::~Context() = default;

double Context::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
}

void Context::poll() {
  if (work_ > work_limit_) throw OutOfWork{};
  const double now = seconds();
  if (now >= time_limit_) throw Interrupted{true};
  if (should_stop_ && now >= next_ask_) {
    next_ask_ = now + kSecondsBetweenAsks;
    if (should_stop_()) throw Interrupted{false};
  }
}

void Context::uncounted(const std::function<void()>& job) {
  const Restore work{work_, work_};
  const Restore serial{serial_work_, serial_work_};
  const Restore limit{work_limit_, std::exchange(work_limit_, kInf)};
  job();
}

void Context::with_grace(const std::function<void()>& job) {
  const double end = seconds() + kGraceShare * (seconds() + 1);
  const Restore limit{time_limit_, std::exchange(time_limit_, end)};
  const Restore ask{next_ask_, std::exchange(next_ask_, kInf)};
  try {
    job();
  } catch (const Interrupted&) {
    return;
  }
}

int Context::parts_for(double work) const {
  if (work_ + kJobsToCome * work < kWorkBeforePool) return 1;
  return static_cast<int>(clip(work / kWorkPerPart, 1, threads_));
}

int Context::pieces_for(double work) const {
  const int parts = parts_for(work);
  if (parts == 1) return 1;
  return parts * static_cast<int>(clip(work / kWorkPerPart / parts, 1, kMostPiecesPerThread));
}

bool Context::is_worth_splitting(double work) { return work >= 2 * kWorkPerPart; }

int Context::threads_used() const { return pool_ ? threads_ : 1; }

void Context::run(int parts, const std::function<void(int)>& job) {
  if (parts == 1) {
    job(0);
    return;
  }
  if (!pool_) pool_ = std::make_unique<ThreadPool>(threads_);
  if (parts <= threads_) {
    pool_->run(parts, job);
    return;
  }
  // A thread's own run of parts is in its cache from the last job. It then takes what is left of
  // the run before its own, from the far end.
  std::vector<std::atomic<bool>> taken(parts);
  pool_->run(threads_, [&](int thread) {
    const auto take = [&](int part) {
      if ((part == 0 && thread > 0) || taken[part].exchange(true)) return false;
      job(part);
      return true;
    };
    const int first = parts * thread / threads_;
    for (int part = first; part < parts * (thread + 1) / threads_; ++part) take(part);
    for (int back = 1; back < parts && take((first + parts - back) % parts);) ++back;
  });
}

void Context::share_out(int count, double work, const std::function<void(int, Context&)>& job) {
  if (count == 0) return;
  std::vector<double> done(count);
  std::atomic<int> next = 0;
  run(std::min(count, parts_for(work)), [&](int part) {
    Context own(*this, part);
    try {
      for (int k = next++; k < count; k = next++) {
        const double before = own.work();
        job(k, own);
        done[k] = own.work() - before;
      }
    } catch (...) {
      next = count;
      throw;
    }
  });
  charge(std::accumulate(done.begin(), done.end(), 0.0), std::ranges::max(done));
}

void Context::copy(const Vec& from, Vec& to) {
  if (to.size() != from.size()) to = large_vector(from.size());
  over_slices(from.size(), [&](auto slice) { to(slice) = from(slice); });
}

void Context::clear(Vec& v, Eigen::Index size) {
  if (v.size() != size) v = large_vector(size);
  over_slices(size, [&](auto slice) { v(slice).setZero(); });
}

std::span<Vec> Context::scratch(int count, Eigen::Index size) {
  if (length(scratch_) < count) scratch_.resize(count);
  const std::span<Vec> some = std::span(scratch_).first(count);
  for (Vec& v : some) {
    if (v.size() < size) v = large_vector(size);
  }
  return some;
}

}  // namespace rip2alm
