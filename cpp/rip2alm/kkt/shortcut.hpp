// When Newton steps on the optimality conditions are tried before all else, and for how long.
#pragma once

#include "rip2alm/base/backoff.hpp"
#include "rip2alm/kkt/newton.hpp"

namespace rip2alm {

/// An error that small hides nothing that a finish in twice the precision would find.
inline constexpr double kRoundingLevel = 1e-12;

class NewtonShortcut {
 public:
  /// Measures a point on the user's data, and offers it to the driver.
  using Assess = std::function<Quality(Point&)>;

  /// From `warm`, or from 0 if there is none and the problem is small and strictly convex. A point
  /// that meets the tolerance is recorded as one outer step. Returns whether there was one.
  bool attempt(const ConicProblem& problem, const Point* warm, const Assess& assess,
               Driver& driver);
  /// From a point that has small errors already, for at most `work`.
  std::optional<Point> finish(const ConicProblem& problem, const Point& start, double work,
                              Driver& driver);
  /// Where `polishes` says so, offers the best point after such a finish.
  void polish(const ConicProblem& problem, const Assess& assess, Driver& driver);
  /// Makes the plan that the first attempt would, for others to follow.
  void plan(const ConicProblem& problem, Context& context);

  /// Whether an attempt has gone before, so that the next costs next to nothing at a solution.
  [[nodiscard]] bool is_ready() const { return ready_; }
  KktNewton& newton() { return newton_; }
  /// On a curved boundary x is only as good as the root of the gap, which would tell the members of
  /// a batch apart by the way in which each was solved.
  bool polishes = false;
  double fresh_work = 0;  ///< of the last solve that had no warm start

 private:
  [[nodiscard]] double warm_work(const ConicProblem& problem) const;

  KktNewton newton_;
  Backoff backoff_;
  bool ready_ = false;
  bool missed_ = false;  // the last time
};

}  // namespace rip2alm
