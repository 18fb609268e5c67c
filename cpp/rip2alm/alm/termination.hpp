// Decides when the outer loop ends.
#pragma once

#include "rip2alm/check/status.hpp"

namespace rip2alm {

/// Looks at a subproblem's trial point on the user's own data.
class IterateEvaluator {
 public:
  IterateEvaluator() = default;
  IterateEvaluator(const IterateEvaluator&) = delete;
  IterateEvaluator& operator=(const IterateEvaluator&) = delete;
  virtual ~IterateEvaluator() = default;

  /// Sets `point` to the trial point in the user's terms, and offers it to the recorder.
  virtual Quality assess(Point& point) = 0;
  /// Whether the iterates so far hold a certificate, which is then in the recorder.
  virtual bool diagnose(const Point& point, const Quality& quality) = 0;
  /// A vector like the method's variable, in the user's units.
  virtual Vec in_user_units(const Vec& w) = 0;
};

/// Whether an error is above the tolerance and made no progress. Moves `before` on to `now`.
inline bool levels_off(double now, double& before, double tol) {
  const bool level = now > tol && now > kProgress * before;
  before = now;
  return level;
}

class Termination {
 public:
  /// Beyond `work` the run counts as stalled.
  Termination(IterateEvaluator& evaluator, Recorder& recorder, const Settings& settings,
              double work, Context& context);

  /// Each returns a reason to stop once there is one.
  std::optional<Stop> before_step();
  std::optional<Stop> after_step(Step step, const Vec& w, bool sigma_at_ceiling);
  std::optional<Stop> after_failure();

  /// Counts a Newton step, or returns false if there is no work left for one.
  bool allows_newton_step();
  [[nodiscard]] Offset pcg_steps() const { return recorder_.linear_counts().pcg_steps; }
  [[nodiscard]] int steps() const { return recorder_.steps(); }

 private:
  void begin_polish();
  [[nodiscard]] bool out_of_work() const { return context_.work() >= work_limit_; }

  IterateEvaluator& evaluator_;
  Recorder& recorder_;
  const Settings& settings_;
  Context& context_;
  double work_limit_;
  Point point_;
  bool polishing_ = false;
  int polish_steps_ = 0;
  double benchmark_error_ = kInf;  // progress is measured against this
  double last_objective_ = 0;
  int steps_without_progress_ = 0;
  int idle_steps_ = 0;
};

}  // namespace rip2alm
