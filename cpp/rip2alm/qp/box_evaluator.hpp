// Shows the iterates of a BoxSubproblem to the checker.
#pragma once

#include "rip2alm/check/solution_checker.hpp"
#include "rip2alm/check/termination.hpp"
#include "rip2alm/qp/box_subproblem.hpp"

namespace rip2alm {

class BoxEvaluator final : public IterateEvaluator {
 public:
  BoxEvaluator(BoxSubproblem& sub, const Formulation& formulation, const Presolve& presolve,
               SolutionChecker& checker)
      : sub_(sub), formulation_(formulation), presolve_(presolve), checker_(checker) {}

  Quality assess(Point& point) override {
    sub_.with_multipliers([&](const Vec& p) { formulation_.to_point(p, sub_.variable(), point); });
    return checker_.assess(point);
  }

  /// Without a solution the errors level off, and the differences of iterates tend to a
  /// certificate.
  bool diagnose(const Point&, const Quality& quality) override {
    const double tol = checker_.recorder().tol();
    const bool primal = levels_off(quality.errors.primal, last_.primal, tol);
    const bool dual = levels_off(quality.errors.dual, last_.dual, tol);
    level_steps_ = primal || dual ? level_steps_ + 1 : 0;
    if (level_steps_ < kLevelSteps) return false;
    const Pair move = sub_.move();
    Point direction;
    formulation_.to_point(move.p, move.u, direction);
    return checker_.examine(direction, formulation_.scaling());
  }

  Vec in_user_units(const Vec& w) override {
    Point point;
    sub_.with_multipliers([&](const Vec& p) { formulation_.to_point(p, w, point); });
    presolve_.restore(point);
    return formulation_.side() == Side::dual ? point.y : point.x;
  }

 private:
  static constexpr int kLevelSteps =
      3;  // in a row; single ones are common on the way to a solution

  BoxSubproblem& sub_;
  const Formulation& formulation_;
  const Presolve& presolve_;
  SolutionChecker& checker_;
  Errors last_;
  int level_steps_ = 0;
};

}  // namespace rip2alm
