// Judges the iterates of a wide LP on all its columns, and asks the pricing functions for more.
#pragma once

#include "rip2alm/qp/evaluator.hpp"
#include "rip2alm/wide/pool_source.hpp"

namespace rip2alm {

/// What the pricing functions have said so far. It outlives the restarts that they cause.
struct Generation {
  ColumnList found;          ///< by the last call, and not yet in the pool
  Point point;               ///< the last iterate
  double violation = kInf;   ///< the relative error of the last column that was found
  double restricted = kInf;  ///< the last iterate's error on the pool
};

/// Its points are over the columns in use. `examine` also ends the outer loop when it finds
/// columns, and at a ray, which still needs a feasible point.
class WideEvaluator final : public IterateEvaluator {
 public:
  WideEvaluator(BoxSubproblem& sub, PoolSource& source, Pool& pool, Generation& generation,
                Recorder& recorder)
      : sub_(sub), source_(source), pool_(pool), generation_(generation), recorder_(recorder) {}

  Quality assess(Point& point) override;
  bool examine(const Point& point, const Quality& quality) override;
  bool outdated() override { return generation_.found.size() > 0; }
  Vec in_user_units(const Vec& w) override { return source_.formulation().row_multipliers(w); }

 private:
  bool worth_pricing(double restricted_error);
  void note(Offer offer);

  BoxSubproblem& sub_;
  PoolSource& source_;
  Pool& pool_;
  Generation& generation_;
  Recorder& recorder_;
};

}  // namespace rip2alm
