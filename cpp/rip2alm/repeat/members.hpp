// Shares the members of a batch out among threads.
#pragma once

#include <atomic>
#include <thread>

#include "rip2alm/model/batch.hpp"
#include "rip2alm/model/result.hpp"

namespace rip2alm {

/// Each thread gets a run of members, since neighbours are often alike, and so that results repeat.
class MemberRuns {
 public:
  /// The hooks have to outlive this object.
  MemberRuns(const Batch& batch, int threads, const Hooks& hooks)
      : size_(batch.size), context_(threads, kInf, hooks.should_stop) {
    constexpr double kSweepsPerMember = 100;
    constexpr double kWorkPerThread = 2e5;  // a few times what it takes to start one
    const Problem& p = batch.common.linear;
    const double sweep = p.A.sweep_work() + p.P.sweep_work() + batch.common.G.sweep_work();
    parts_ = static_cast<int>(clip(kSweepsPerMember * sweep * size_ / kWorkPerThread, 1,
                                   std::max(1, std::min(threads, size_))));
  }

  [[nodiscard]] int parts() const { return parts_; }
  Context& context() { return context_; }

  /// Runs job(begin, end, should_stop) for each run. Throws Interrupted if any was told to stop.
  template <class Job>
  void each(Job job) {
    std::atomic<bool> stopped = false;
    std::atomic<int> running = parts_;
    context_.split(parts_, size_, [&](int part, int begin, int end) {
      const std::function<bool()> should_stop = [&] {
        try {
          if (part == 0 && !stopped) context_.poll();
        } catch (const Interrupted&) {
          stopped = true;
        }
        return stopped.load();
      };
      try {
        job(begin, end, should_stop);
        --running;
        // Only the calling thread may ask, so it goes on asking for the others.
        while (part == 0 && running > 0 && !should_stop()) std::this_thread::sleep_for(kPause);
      } catch (...) {
        stopped = true;
        throw;
      }
    });
    if (stopped) throw Interrupted{false};
  }

 private:
  static constexpr std::chrono::microseconds kPause{50};

  int size_;
  int parts_ = 1;
  Context context_;
};

}  // namespace rip2alm
