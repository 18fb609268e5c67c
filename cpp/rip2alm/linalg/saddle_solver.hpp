// Solves a sequence of saddle-point systems that differ in a few rows, on one factor.
#pragma once

#include <Eigen/LU>

#include "rip2alm/linalg/normal_factor.hpp"

namespace rip2alm {

/// For a NormalMatrix with the base and diagonal K, the columns M and the weights W, the system is
///
///     [ K     M   ] [x]   [a]
///     [ Mᵀ  −W⁻¹ ] [y] = [b],
///
/// where a weight of 0 stands for y = 0. Weights and diagonal entries that have changed since the
/// last factorisation go into a small Schur complement, for as long as that is cheaper.
class SaddleSolver {
 public:
  /// The plan has to cover all columns. Every later matrix has the pattern of h.
  SaddleSolver(const NormalMatrix& h, FactorPlan plan, Context& context);

  /// The next matrix gets a factor of its own, as it must if its base or columns have new values.
  void forget() { factored_ = false; }
  /// Makes `solve` ready for h.
  void prepare(const NormalMatrix& h, LinearCounts& counts, Context& context);
  [[nodiscard]] bool is_updated() const { return !changes_.empty(); }
  /// Replaces a by x, and b by y. An entry of b whose weight is 0 has to be 0.
  void solve(const NormalMatrix& h, Vec& a, Vec& b, Context& context) const;

 private:
  // A term of h is numbered as its column, or after the columns as its entry of the diagonal.
  [[nodiscard]] std::vector<int> changed_terms(const NormalMatrix& h) const;
  [[nodiscard]] bool is_worth_updating(const NormalMatrix& h, const std::vector<int>& terms) const;
  bool update(const NormalMatrix& h, const std::vector<int>& terms, Context& context);
  bool learn(const NormalMatrix& h, int term, Context& context);
  void refactor(const NormalMatrix& h, LinearCounts& counts, Context& context);

  NormalFactor factor_;
  bool factored_ = false;
  Vec weight_, diagonal_;  // those of the factor
  Vec folded_weight_;      // 0 in its border
  double active_share_ = 1;
  std::vector<int> place_;   // of each term among the known, or −1
  std::vector<int> known_;   // the terms u for which H⁻¹u is kept,
  std::vector<Vec> images_;  // that vector,
  Dense products_;           // and its products with the others
  std::vector<int> changes_;
  Vec balance_;  // gives the Schur complement a unit diagonal
  Eigen::PartialPivLU<Dense> complement_;
};

}  // namespace rip2alm
