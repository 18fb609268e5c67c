// Chooses units in which the rows, the columns, the solution and the costs are all near 1.
#pragma once

#include "rip2alm/model/problem.hpp"

namespace rip2alm {

/// The scaled matrix is diag(row) · A · diag(col). With x̃ and ỹ its variables,
/// x = primal · col ∘ x̃ and y = dual · row ∘ ỹ.
struct Scaling {
  Vec row, col;
  double primal = 1;
  double dual = 1;
};

Scaling no_scaling(const Problem& problem);
/// Sets `row` and `col`, which depend on A and P alone.
Scaling scale_matrix(const Problem& problem, Context& context);

enum class Norm : std::uint8_t { largest, sum };
/// Rows that must share one factor, as (first, count).
using RowGroups = std::vector<std::pair<int, int>>;
/// Ruiz's method: divides rows and columns by the roots of their norms, `passes` times or until
/// all norms are within a factor `settled` of 1.
void ruiz(const SparseView& a, Norm norm, int passes, double settled, const RowGroups& groups,
          Scaling& scaling, Context& context);

/// Sets `primal` and `dual`.
void scale_vectors(const Problem& problem, Scaling& scaling);

}  // namespace rip2alm
