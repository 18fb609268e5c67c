// What one solve may use: threads, time, and a count of the work done so far.
#pragma once

#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <span>

#include "rip2alm/base/types.hpp"

namespace rip2alm {

class ThreadPool;

/// Thrown by Context::poll to unwind a solve.
struct Interrupted : std::exception {
  explicit Interrupted(bool by_time) : out_of_time(by_time) {}
  [[nodiscard]] const char* what() const noexcept override {
    return out_of_time ? "the time limit was reached" : "the caller asked to stop";
  }
  bool out_of_time;
};

/// Thrown by Context::poll to abandon an attempt that Context::within has limited.
struct OutOfWork : std::exception {};

/// Work of about 0.1 s. Less is not worth saving, so any attempt is granted that much.
inline constexpr double kNegligibleWork = 1e8;

/// Threads live no longer than their context, so solves share nothing and survive a fork.
class Context {
 public:
  explicit Context(int threads = 1, double time_limit = kInf,
                   std::function<bool()> should_stop = {});
  /// For one part of a job of `parent`: one thread, and the same deadline. Part 0 runs on the
  /// calling thread, so it also asks whether to stop.
  Context(const Context& parent, int part);
  ~Context();
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  /// Throws Interrupted when the time is up or the caller wants to stop. Calling thread only.
  void poll();
  [[nodiscard]] double seconds() const;
  [[nodiscard]] double seconds_left() const { return time_limit_ - seconds(); }

  /// Work is counted in sparse multiply-adds. Choices depend on it, and never on the clock.
  /// `serial` is the part of it that no number of threads would share.
  void charge(double work, double serial) {
    work_ += work;
    serial_work_ += serial;
  }
  void charge(double work) { charge(work, work); }
  /// For a sweep that is split into equal parts, if it is worth splitting.
  void charge_split(double work) { charge(work, parts_for(work) > 1 ? 0 : work); }
  [[nodiscard]] double serial_work() const { return serial_work_; }
  [[nodiscard]] double work() const { return work_; }

  /// Runs attempt(), and abandons it once it has done `work`. Returns whether it came to its end.
  template <class Attempt>
  bool within(double work, Attempt attempt) {
    const Restore restore{work_limit_, work_limit_};
    work_limit_ = std::min(work_limit_, work_ + work);
    try {
      attempt();
    } catch (const OutOfWork&) {
      return false;
    }
    return true;
  }

  /// Runs job() without counting its work, so that it changes no later choice.
  void uncounted(const std::function<void()>& job);
  /// Runs job() even if the solve has been stopped, and abandons it if it delays the end by much.
  void with_grace(const std::function<void()>& job);

  /// How many parts a job of this much work is worth splitting into.
  [[nodiscard]] int parts_for(double work) const;
  /// The same for a job whose parts need no storage of their own. There may be more of them than
  /// threads, so that a core that is slowed by other programs does less.
  [[nodiscard]] int pieces_for(double work) const;
  /// The same question, for as many threads as it takes.
  static bool is_worth_splitting(double work);
  [[nodiscard]] int threads_used() const;

  /// Runs job(0) on this thread, and job(1) … job(parts − 1) beside it or after it.
  void run(int parts, const std::function<void(int)>& job);

  /// Runs job(k, own) for each k below `count`, on whichever thread is free. Each job has a context
  /// of its own, whose work is then counted here. `work` is an estimate for all of them.
  void share_out(int count, double work, const std::function<void(int, Context&)>& job);

  /// Runs job(part, begin, end) on equal slices of [0, count).
  template <class Job>
  void split(int parts, int count, Job job) {
    if (parts == 1) {
      job(0, 0, count);
      return;
    }
    const auto cut = [&](int part) { return static_cast<int>(Offset{count} * part / parts); };
    run(parts, [&](int part) { job(part, cut(part), cut(part + 1)); });
  }

  /// Runs job(slice) on slices of a vector of the given size, for an operation entry by entry.
  template <class Job>
  void over_slices(Eigen::Index size, Job job) {
    split(pieces_for(static_cast<double>(size) / 2), static_cast<int>(size),
          [&](int, int begin, int end) { job(Eigen::seqN(begin, end - begin)); });
  }

  /// Runs job(begin, end) on slices of [0, count), and returns what each returned, in order.
  template <class Job>
  auto map_slices(int count, Job job) {
    std::vector<decltype(job(0, 0))> results(pieces_for(count));
    split(length(results), count,
          [&](int part, int begin, int end) { results[part] = job(begin, end); });
    return results;
  }

  /// The sum of what job(slice) returns for such slices.
  template <class Job>
  double sum_slices(Eigen::Index size, Job job) {
    const auto of_part = [&](int begin, int end) { return job(Eigen::seqN(begin, end - begin)); };
    if (parts_for(static_cast<double>(size)) == 1) return of_part(0, static_cast<int>(size));
    double sum = 0;
    for (const double part : map_slices(static_cast<int>(size), of_part)) sum += part;
    return sum;
  }

  /// to = from, and v = 0 of that size. Each thread also pays for its share of the fresh pages.
  void copy(const Vec& from, Vec& to);
  void clear(Vec& v, Eigen::Index size);

  /// So many vectors of at least that size, to be used until the next call. They are kept, since
  /// fresh pages cost more than a pass over them.
  std::span<Vec> scratch(int count, Eigen::Index size);

 private:
  struct Restore {
    double& value;
    double earlier;
    ~Restore() { value = earlier; }
  };

  int threads_;
  double time_limit_;
  std::function<bool()> should_stop_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  double next_ask_;
  double work_ = 0;
  double serial_work_ = 0;
  double work_limit_ = kInf;
  std::unique_ptr<ThreadPool> pool_;
  std::vector<Vec> scratch_;
};

}  // namespace rip2alm
