// Chooses how to factor a NormalMatrix: full, normal equations, or an augmented system.
#pragma once

#include <stdexcept>

#include "rip2alm/linalg/ldl/elimination.hpp"
#include "rip2alm/linalg/linear_solver.hpp"
#include "rip2alm/linalg/normal_matrix.hpp"

namespace rip2alm {

/// The matrix factored is  [ base + diagonal + F W Fᵀ    B    ]
///                         [            Bᵀ             −W⁻¹ ]
/// where F holds the folded columns and B the border. With no border these are the normal
/// equations; with all long columns in it, the augmented system; and when the order takes the rows
/// first, what remains is the small Woodbury system of the border.
struct FactorPlan {
  bool dense = false;
  std::vector<int> folded;
  std::vector<int> border;
  int longest_folded = 0;  // the length that separates the two
  Graph graph;
  Elimination elimination;
  double assembly_work = 0;
  double analysis_work = 0;

  [[nodiscard]] double factor_work() const;
  [[nodiscard]] FactorSize size() const;
};

/// The cheapest plan for the given columns of h, or nothing if none fits in memory and within
/// `work_limit`. With `like`, only that plan's split by length is tried; and none below
/// `least_folded`. A 0 on h's diagonal, or an infinite weight, stands for an entry that will be
/// only a regularization.
std::optional<FactorPlan> plan_factor(const NormalMatrix& h, const std::vector<int>& columns,
                                      double work_limit, const FactorPlan* like, Context& context,
                                      int least_folded = 0);

/// Whether a column is long enough for a full matrix to take it through dense products.
inline bool is_dense_column(int count, int rows) {
  constexpr int kShortest = 16;  // a shorter one does not repay being copied out
  constexpr int kSparsest = 5;   // its square is how much faster a dense product is
  return count > kShortest && count > rows / kSparsest;
}

struct NoMemoryForFactor : std::length_error {
  NoMemoryForFactor()
      : std::length_error(
            "the factor does not fit in memory; leave metric and linear_solver at \"auto\"") {}
};

}  // namespace rip2alm
