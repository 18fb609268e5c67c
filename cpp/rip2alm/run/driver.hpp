// Drives one solve of any class: its phases, limits and reports, and the solves nested in it.
#pragma once

#include <memory>

#include "rip2alm/check/recorder.hpp"
#include "rip2alm/model/settings.hpp"

namespace rip2alm {

/// How a solve within a solve shows in the outer one.
enum class Nesting : std::uint8_t {
  hidden,   ///< not at all
  counted,  ///< its steps count in the outer phase
  stand_in  ///< so do they, and the user's hooks see them
};

class Driver : public Recorder {
 public:
  /// The clock starts here. Both arguments must outlive the driver.
  Driver(const Settings& its_settings, const Hooks& hooks);
  /// For a solve within that of `outer`, on its threads and its clock.
  Driver(const Settings& its_settings, Driver& outer, Nesting nesting);

  /// Runs phases(), and then wrap_up() however they ended, which must leave a point. A nested solve
  /// passes an interruption on to the outer one.
  Result run(const std::function<Stop()>& phases, const std::function<void()>& wrap_up = [] {});

  void begin_phase(PhaseKind kind);
  Phase& phase() { return result_.stats.phases.back(); }
  Stats& stats() { return result_.stats; }
  /// Outer steps so far.
  [[nodiscard]] int steps() const { return length(result_.history); }
  /// Whether `max_all_iter` leaves room for so many more steps.
  [[nodiscard]] bool may_iterate(Offset more = 1) const;

  /// These show the caller a step, and throw Interrupted if the caller wants to stop.
  ///
  /// An outer step, which also joins the history and the averages.
  void add_step(Step step, const Point& point, const std::function<Vec()>& w);
  /// An iterate of a start, as an outer step with σ = 0.
  void report_iterate(const Point& point, const Quality& quality);
  /// The factor that a start is about to use.
  void announce(const FactorSize& factor);
  /// The errors of a start.
  void report(const Quality& quality);
  /// The same, where they are measured only if someone is watching.
  void report(const std::function<Quality()>& measure);

  const Settings& settings;
  LinearCounts linear_counts;  ///< of the current phase

 private:
  Driver(const Settings& its_settings, const Hooks& hooks, std::unique_ptr<Context> own);
  void open_phase(PhaseKind kind);
  void close_phase();
  void absorb(const Stats& nested);
  void tell_monitor(const Quality& quality, const FactorSize& factor = {});
  [[nodiscard]] Step start_step(const Quality& quality);
  bool heartbeat();

  const Hooks& hooks_;
  std::unique_ptr<Context> own_context_;  // null in a nested solve
  Driver* counted_in_ = nullptr;
  double phase_began_ = 0;
  double told_at_ = 0;
  double sigma_sum_ = 0;
};

}  // namespace rip2alm
