// Shows the iterates of a BoxSubproblem to the checker.
#pragma once

#include "rip2alm/alm/termination.hpp"
#include "rip2alm/qp/checker.hpp"
#include "rip2alm/qp/subproblem.hpp"

namespace rip2alm {

/// Without a solution the differences of iterates tend to a certificate.
inline bool examine_move(const BoxSubproblem& sub, const Formulation& formulation,
                         SolutionChecker& checker) {
  const Pair move = sub.move();
  Point direction;
  formulation.to_point(move.p, move.u, direction);
  return checker.examine(direction, formulation.scaling());
}

class BoxEvaluator final : public IterateEvaluator {
 public:
  BoxEvaluator(BoxSubproblem& sub, const Formulation& formulation, const Presolve& presolve,
               SolutionChecker& checker)
      : sub_(sub), formulation_(formulation), presolve_(presolve), checker_(checker) {}

  Quality assess(Point& point) override {
    sub_.with_multipliers([&](const Vec& p) { formulation_.to_point(p, sub_.variable(), point); });
    return checker_.assess(point);
  }

  bool examine(const Point&, const Quality&) override {
    return examine_move(sub_, formulation_, checker_);
  }

  Vec in_user_units(const Vec& w) override {
    Point point;
    sub_.with_multipliers([&](const Vec& p) { formulation_.to_point(p, w, point); });
    presolve_.restore(point);
    return formulation_.side() == Side::dual ? point.y : point.x;
  }

 private:
  BoxSubproblem& sub_;
  const Formulation& formulation_;
  const Presolve& presolve_;
  SolutionChecker& checker_;
};

}  // namespace rip2alm
