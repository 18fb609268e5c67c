// An LP or QP as the finish sees it: the user's own numbers, scaled without rounding.
#pragma once

#include "rip2alm/check/units.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/presolve/scaling.hpp"

namespace rip2alm {

/// min ½xᵀPx + costᵀx  subject to  M x = 0,  lower ≤ x ≤ upper,  where M = [A, −I]: the columns of
/// the problem, and then a logical variable for each row. With multipliers π = −y, the reduced
/// costs are d = Px + cost − Mᵀπ. All scale factors are powers of two.
struct StandardForm {
  /// Over the given columns. The others are held at 0.
  StandardForm(const Problem& problem, std::vector<int> chosen, Context& context);
  /// Over all columns.
  StandardForm(const Problem& problem, Context& context);

  [[nodiscard]] int rows() const { return matrix.rows; }
  [[nodiscard]] int variables() const { return matrix.cols(); }
  [[nodiscard]] int logical(int i) const { return length(columns) + i; }

  /// Between the user's vectors and x or π. They are linear, so they map directions too.
  [[nodiscard]] Vec scaled_x(const Vec& x) const;
  [[nodiscard]] Vec scaled_multipliers(const Vec& y) const;
  [[nodiscard]] Vec user_x(const Vec& x) const;
  [[nodiscard]] Vec user_y(const Vec& multipliers) const;

  std::vector<int> columns;
  int problem_cols;
  Sparse matrix, by_row;
  Sparse quadratic;  ///< no columns for an LP
  Vec cost, lower, upper;
  Vec unit;          ///< the user's value of a variable that is 1 here
  double cost_unit;  ///< and of the objective
  DataUnits data;
};

}  // namespace rip2alm
