// An LP, a QP or a conic problem as it stands, but in balanced units.
#pragma once

#include "rip2alm/cones/product.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/presolve/scaling.hpp"

namespace rip2alm {

/// Anything that has an entry for each variable, each row and each entry of a cone.
struct KktVector {
  Vec x, y, u;
};

/// The units are powers of 2, so that a point on a bound is on it in both.
class KktForm {
 public:
  /// Chooses the units, and takes all data.
  void set_matrices(const ConicProblem& problem, Context& context);
  /// The matrices have to be those of the last `set_matrices`.
  void set_vectors(const ConicProblem& problem);

  [[nodiscard]] int variables() const { return A.cols(); }
  [[nodiscard]] int rows() const { return A.rows; }
  [[nodiscard]] bool has_cones() const { return G.rows > 0; }
  [[nodiscard]] double sweep_work() const {
    return P.view().sweep_work() + A.view().sweep_work() + G.view().sweep_work();
  }

  /// Of x and its multipliers, as factors from these units to the user's.
  [[nodiscard]] const KktVector& units() const { return units_; }
  /// That of the objective. Divided by the unit of an entry, it gives that of its equation.
  [[nodiscard]] double objective_unit() const { return objective_unit_; }

  Sparse P, A, G;
  Sparse A_by_row, G_by_row;
  Vec c, lower, upper, row_lower, row_upper, h;
  ConeLayout layout;

 private:
  KktVector units_;
  double objective_unit_ = 1;
};

}  // namespace rip2alm
