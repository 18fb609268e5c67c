// The central path of a BoxForm, and a point near it. Bound k of column j has a sign e_k (+1 below,
// −1 above), a slack s_k and a multiplier z_k; E holds the signs. The path is
//
//     primal:  M p + Q u = rhs                       slack:  Eᵀp − e ∘ bound = s
//     dual:    cost + curvature ∘ p − Mᵀu = E z      centring:  s ∘ z = μ w
#pragma once

#include "rip2alm/linalg/newton_system.hpp"
#include "rip2alm/qp/form.hpp"

namespace rip2alm {

/// A point or a direction.
struct PathVectors {
  Vec p, u;
  Eigen::ArrayXd s, z;
};

/// The finite bounds, in the order of their columns, so that a slice of columns has a slice of
/// them.
struct BoundList {
  explicit BoundList(const BoxForm& form);

  [[nodiscard]] int size() const { return length(column); }
  /// Eᵀv
  [[nodiscard]] Eigen::ArrayXd of(const Vec& v) const { return sign * v(column).array(); }

  std::vector<int> column;
  std::vector<int> first;  ///< by column, and one more
  Eigen::ArrayXd sign, value;
};

/// rhs − M p − Q u, and for the other two equations left less right.
struct PathResiduals {
  Vec primal, dual;
  Eigen::ArrayXd slack;
  double primal_norm = 0;
  double dual_norm = 0;
  double gap = 0;  ///< sᵀz
  double objective_size = 1;
  Errors errors;  ///< in the scaled problem

  void measure(const BoxForm& form, const BoundList& bounds, const PathVectors& at,
               Context& context);
};

/// The Newton matrix with every column active.
NormalMatrix interior_matrix(const BoxForm& form);
/// The same without proximal terms, which shows a plan the pivots that it must not begin with.
NormalMatrix limiting_matrix(const BoxForm& form);

/// The weights w of the path, whose mean is 1.
Eigen::ArrayXd path_weights(const BoxForm& form, const BoundList& bounds, const PathVectors& at,
                            Context& context);

/// A point to start from, for a problem as it comes, or near the solution of a similar one.
PathVectors first_point(const BoxForm& form, const BoundList& bounds, const Vec& p,
                        NewtonSystem& system, Context& context);
PathVectors point_near(const BoxForm& form, const BoundList& bounds, const Pair& warm,
                       Context& context);

}  // namespace rip2alm
