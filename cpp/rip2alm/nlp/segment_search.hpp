// The line search of a nonlinear subproblem.
#pragma once

#include "rip2alm/nlp/form.hpp"

namespace rip2alm {

/// The augmented Lagrangian's terms for lower ≤ c ≤ upper, with a weight σ_i for each constraint.
struct Penalty {
  const SmoothForm& form;
  Vec centre;  ///< y_k
  Vec weight;

  /// The multiplier update of the paper's Step 2, for a constraint with two sides.
  [[nodiscard]] double multiplier(int i, double c) const {
    return std::max(0.0, centre[i] + weight[i] * (c - form.upper()[i])) +
           std::min(0.0, centre[i] + weight[i] * (c - form.lower()[i]));
  }
  [[nodiscard]] Vec multipliers(const Vec& c) const {
    return Vec::NullaryExpr(c.size(),
                            [&](Eigen::Index i) { return multiplier(static_cast<int>(i), c[i]); });
  }
};

/// The subproblem along x + α (end − x), for α in [0, 1].
struct Segment {
  Vec end;
  double other_slope;      ///< of the proximal term, and the change of h to the end
  double other_curvature;  ///< of the proximal term
  double terms;            ///< the size of those in f and in Σ y_i c_i
  double noise;            ///< of the same sum, where it has been measured
};

struct SearchOutcome {
  std::optional<Evaluation> point;  ///< nothing if no lower point was found
  double step = 0;
  bool left_domain = false;  ///< a trial gave NaN or infinity
};

/// Each trial minimises the penalty of a quadratic fit to f and to every constraint, which is
/// exact for a quadratically constrained problem. Throws Nonconvex if a chord lies below its
/// function.
SearchOutcome search_segment(const Penalty& penalty, const Evaluation& from, const Segment& segment,
                             double model_curvature);

}  // namespace rip2alm
