// The one form in which the method sees an LP or a QP, from either side.
#pragma once

#include "rip2alm/model/result.hpp"
#include "rip2alm/model/settings.hpp"
#include "rip2alm/presolve/scaling.hpp"

namespace rip2alm {

/// The saddle problem
///
///     min over u, max over lower ≤ p ≤ upper:   ½uᵀQu − rhsᵀu + pᵀ(Mᵀu − cost) − ½ Σ curvature·p²
///
/// u is the paper's variable and p its multiplier.
/// Dual side: u = −y; p is x and then a slack for each inequality; M = [A, −I]; Q = 0.
/// Primal side: u = x; p has an entry for each finite bound of a row or variable; Q = P.
struct BoxForm {
  Sparse columns;  // M
  Vec cost, lower, upper;
  Vec curvature;  // empty if zero
  Vec rhs;
  Sparse quadratic;  // Q; no columns if zero

  [[nodiscard]] int variables() const { return columns.rows; }
  [[nodiscard]] int multipliers() const { return columns.cols(); }
  [[nodiscard]] double curvature_of(int j) const {
    return curvature.size() == 0 ? 0 : curvature[j];
  }
  /// Whether neither a bound nor curvature holds the column back.
  [[nodiscard]] bool is_free(int j) const {
    return lower[j] == -kInf && upper[j] == kInf && curvature_of(j) == 0;
  }
};

struct Pair {
  Vec p, u;
};

/// A scaled BoxForm of a problem, with the maps between their variables.
class Formulation {
 public:
  /// The dual side needs a diagonal P. The scaling has to outlive this object.
  Formulation(const Problem& problem, const Scaling& scaling, Side side, Context& context);

  [[nodiscard]] const BoxForm& form() const { return form_; }
  [[nodiscard]] Side side() const { return side_; }
  [[nodiscard]] const Scaling& scaling() const { return scaling_; }
  /// Linear, so it maps directions too.
  void to_point(const Vec& p, const Vec& u, Point& point) const;
  /// y, on the dual side.
  [[nodiscard]] Vec row_multipliers(const Vec& u) const {
    return -scaling_.dual * scaling_.row.cwiseProduct(u);
  }
  [[nodiscard]] Pair from_point(const Point& point) const;
  [[nodiscard]] Pair origin() const;

 private:
  void build_dual(const Problem& problem);
  void build_primal(const Problem& problem);

  const Scaling& scaling_;
  Side side_;
  Context& context_;
  BoxForm form_;
  std::vector<int> row_of_;  // the row behind each slack, or each multiplier that is not a bound's
};

}  // namespace rip2alm
