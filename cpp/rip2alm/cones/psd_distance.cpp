#include "rip2alm/cones/psd_distance.hpp"

#include <numbers>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/cones/psd.hpp"
#include "rip2alm/linalg/normal_factor.hpp"
#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr double kFormingRounding = 16 * kEpsilon;  // of the norm: what forming the matrix may cost
constexpr int kLargeOrder = 200;     // from here on, eigenvalues cost more than an analysis
constexpr int kSparsePacked = 20;    // entries for each nonzero, which make one worth trying
constexpr double kFailedGuess = 10;  // times what would have been enough

/// Nothing if a full factor is as cheap.
std::optional<bool> is_definite_by_sparse_factor(Values packed, int order, double shift,
                                                 Context& context) {
  std::vector<Triplet> entries;
  Vec diagonal(order);
  const double* next = packed.data();
  for (int col = 0; col < order; ++col) {
    diagonal[col] = *next++ + shift;
    for (int row = col + 1; row < order; ++row, ++next) {
      if (*next == 0) continue;
      const double value = *next / std::numbers::sqrt2;
      entries.insert(entries.end(), {{row, col, value}, {col, row, value}});
    }
    if (kSparsePacked * entries.size() > 2 * packed.size()) return std::nullopt;
  }
  if (!(diagonal.array() > 0).all()) return false;
  const Sparse beside = from_triplets(order, order, entries);
  const NormalMatrix matrix{beside.view(), diagonal, {}, {}};
  auto plan = plan_factor(matrix, {}, kInf, nullptr, context);
  if (!plan || plan->dense) return std::nullopt;
  return NormalFactor(matrix, std::move(*plan), context).factor(matrix, context) == 0;
}

Dense unpacked(Values packed, int order) {
  Dense matrix(order, order);
  advise_huge_pages(matrix.data(), sizeof(double) * matrix.size());
  unpack_lower(packed.data(), matrix);
  return matrix;
}

}  // namespace

bool is_semidefinite(Values packed, int order, double shift, Context& context) {
  shift += kFormingRounding * as_vector(packed).norm();
  if (!std::isfinite(shift)) return false;
  if (order >= kLargeOrder) {
    if (const auto definite = is_definite_by_sparse_factor(packed, order, shift, context))
      return *definite;
  }
  Dense matrix = unpacked(packed, order);
  matrix.diagonal().array() += shift;
  return cholesky(matrix, context);
}

/// If no eigenvalue is below −δ, the distance is at most δ√n.
double psd_distance(Values packed, int order, double enough, Context& context) {
  if (is_semidefinite(packed, order, 0, context)) return 0;
  if (enough > 0 && order >= kLargeOrder) {
    for (const double bound : {enough / kFailedGuess, enough * kProgress}) {
      if (is_semidefinite(packed, order, bound / std::sqrt(order), context)) return bound;
    }
    return kFailedGuess * enough;
  }
  Dense matrix = unpacked(packed, order);
  EigenSolver eigen;
  eigen.decompose(matrix, EigenSolver::Vectors::none, context);
  return std::isnan(eigen.values()[0]) ? kInf : eigen.values().head(eigen.negatives()).norm();
}

}  // namespace rip2alm
