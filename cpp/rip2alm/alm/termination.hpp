// Decides when the outer loop ends.
#pragma once

#include "rip2alm/run/driver.hpp"
#include "rip2alm/run/progress.hpp"

namespace rip2alm {

/// Looks at a subproblem's trial point on the user's own data.
class IterateEvaluator : public Interface {
 public:
  /// Sets `point` to the trial point in the user's terms, and offers it to the driver.
  virtual Quality assess(Point& point) = 0;
  /// Looks in the last move for a certificate, which is then in the recorder.
  virtual bool examine(const Point& point, const Quality& quality) = 0;
  /// Whether the problem has grown since the subproblem was posed, which ends the outer loop.
  virtual bool outdated() { return false; }
  /// A vector like the method's variable, in the user's units.
  virtual Vec in_user_units(const Vec& w) = 0;
};

class Termination {
 public:
  /// Beyond `work` the run counts as stalled.
  Termination(IterateEvaluator& evaluator, Driver& driver, double work);

  /// Each returns a reason to stop once there is one.
  std::optional<Stop> before_step();
  std::optional<Stop> after_step(Step step, const Vec& w, bool sigma_at_ceiling);
  std::optional<Stop> after_failure();

  /// Counts a Newton step, or returns false if there is no work left for one.
  bool allows_newton_step();

 private:
  void begin_polish();
  bool levels_off(const Errors& errors);
  bool stalls(const Step& step, bool sigma_at_ceiling);
  [[nodiscard]] bool out_of_work() const { return context_.work() >= work_limit_; }

  IterateEvaluator& evaluator_;
  Driver& driver_;
  Context& context_ = driver_.context;
  double work_limit_;
  Point point_;
  bool polishing_ = false;
  int polish_steps_ = 0;
  ProgressMonitor progress_;
  Errors last_errors_;
  int level_steps_ = 0;
  double last_objective_ = 0;
  int idle_steps_ = 0;
};

}  // namespace rip2alm
