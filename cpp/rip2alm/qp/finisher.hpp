// When the finish runs, how much work it gets, and what doubt is left without it.
#pragma once

#include "rip2alm/kkt/shortcut.hpp"
#include "rip2alm/qp/checker.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

class Finisher {
 public:
  Finisher(const Problem& problem, SolutionChecker& checker, NewtonShortcut& shortcut,
           Driver& driver);

  /// Each returns whether the problem is settled.
  ///
  /// Simplex steps from the point's basis, for at most `work`.
  bool resume(const Point& warm, double work);
  /// From the best point, if the problem is small: for those the finish is the quickest cure of a
  /// stall.
  bool rescue();
  /// From the best point, if the settings, the problem's size, a stall or a doubt call for it.
  bool run();

  /// Records the doubt that remains about an optimal point.
  void record_doubt();
  [[nodiscard]] bool can_rescue_lp() const { return small_ && linear_ && !broke_down_; }
  [[nodiscard]] bool needs_vertex() const { return vertex_needed_; }
  /// Whether a doubt remains that smaller errors would lift, more cheaply than the finish of a QP.
  bool wants_smaller_errors();

 private:
  bool attempt(PhaseKind phase, const Point& start, double work);
  bool by_newton(const Point& start, double work);
  bool from_best(double work);
  [[nodiscard]] double needed_work() const;
  Doubt doubt();

  const Problem& problem_;
  SolutionChecker& checker_;
  NewtonShortcut& shortcut_;
  Driver& driver_;
  Context& context_ = driver_.context;
  bool linear_, small_, vertex_needed_;
  bool settled_ = false;
  bool broke_down_ = false;
  double tried_at_ = -1;  // the error of the best point, which tells one from the next
  double tried_for_ = 0;  // the work, if it ran out
  double doubted_at_ = -1;
  Doubt doubt_ = Doubt::none;
};

}  // namespace rip2alm
