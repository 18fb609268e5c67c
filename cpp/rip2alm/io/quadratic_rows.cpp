#include "rip2alm/io/quadratic_rows.hpp"

#include <Eigen/SparseCholesky>
#include <map>

#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {

namespace {

constexpr double kEigenRounding = 1e-12;  // of the largest eigenvalue, at a unit diagonal
constexpr double kSixDecimals = 5e-6;     // the same for entries printed to six digits
constexpr int kDenseOrder = 300;          // beyond this, a sparse factor is tried first

using LinearForm = std::vector<std::pair<int, double>>;
using Terms = std::span<const ModelFile::Product>;

/// A quadratic form as Σ (fᵀx)² over `plus`, less the same over `minus`.
struct Squares {
  std::vector<LinearForm> plus, minus;
  bool rounded = false;
};

/// By Cholesky's method. Returns false unless q is clearly definite.
bool add_sparse_root(const Eigen::SparseMatrix<double>& q, const std::vector<int>& columns,
                     Squares& squares) {
  const Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> factor(q);
  if (factor.info() != Eigen::Success) return false;
  const Eigen::SparseMatrix<double> l = factor.matrixL();
  const Vec diagonal = factor.permutationP() * Vec(q.diagonal());
  if ((Vec(l.diagonal()).array().square() <= kSixDecimals * diagonal.array()).any()) return false;
  for (int k = 0; k < l.cols(); ++k) {
    LinearForm& form = squares.plus.emplace_back();
    for (Eigen::SparseMatrix<double>::InnerIterator entry(l, k); entry; ++entry) {
      form.emplace_back(columns[factor.permutationPinv().indices()[entry.row()]], entry.value());
    }
  }
  return true;
}

void add_dense_root(Dense q, const std::vector<int>& columns, Squares& squares, Context& context) {
  const double fallback = largest(q) > 0 ? largest(q) : 1;
  const Vec scale =
      (q.diagonal().array() != 0).select(q.diagonal().cwiseAbs(), fallback).cwiseSqrt();
  q.array() /= (scale * scale.transpose()).array();
  EigenSolver solver;
  solver.decompose(q, EigenSolver::Vectors::all, context);
  const Vec values = solver.values() / largest(solver.values());
  squares.rounded = values[0] > -kSixDecimals && values[0] < -kEigenRounding;
  for (int k = 0; k < values.size(); ++k) {
    if (!(values[k] > kEigenRounding || values[k] < -kSixDecimals)) continue;
    LinearForm& form = (values[k] > 0 ? squares.plus : squares.minus).emplace_back();
    const Vec f =
        std::sqrt(std::abs(solver.values()[k])) * solver.vectors(k, 1).cwiseProduct(scale);
    for (int j = 0; j < f.size(); ++j) {
      if (f[j] != 0) form.emplace_back(columns[j], f[j]);
    }
  }
}

Squares squares_of(Terms terms, double sign, Context& context) {
  std::map<int, int> place;  // of the variables that meet another
  std::vector<int> columns;
  for (const auto& term : terms) {
    for (const int j : {term.i, term.j}) {
      if (term.i != term.j && place.emplace(j, length(columns)).second) columns.push_back(j);
    }
  }
  std::map<int, double> alone;
  std::vector<Eigen::Triplet<double>> halves;
  for (const auto& [row, i, j, value] : terms) {
    if (place.contains(i)) {
      halves.emplace_back(place[i], place[j], sign * value / 2);
      halves.emplace_back(place[j], place[i], sign * value / 2);
    } else {
      alone[i] += sign * value;
    }
  }
  Squares squares;
  for (const auto& [j, value] : alone) {
    if (value == 0) continue;
    (value > 0 ? squares.plus : squares.minus).push_back({{j, std::sqrt(std::abs(value))}});
  }
  if (columns.empty()) return squares;
  Eigen::SparseMatrix<double> q(length(columns), length(columns));
  q.setFromTriplets(halves.begin(), halves.end());
  if (q.rows() <= kDenseOrder || !add_sparse_root(q, columns, squares)) {
    add_dense_root(q, columns, squares, context);
  }
  return squares;
}

/// +1 or −1 if the bounds keep fᵀx on that side of 0, or else 0.
int side_of_zero(const LinearForm& form, const Problem& p) {
  double most = 0;
  for (const auto& entry : form) most = std::max(most, std::abs(entry.second));
  for (const int side : {1, -1}) {
    double least = 0;
    for (const auto& [j, value] : form) {
      if (std::abs(value) <= kEigenRounding * most) continue;
      least -= support(-side * value, p.lower[j], p.upper[j]);
    }
    if (least >= 0) return side;
  }
  return 0;
}

/// Calls entry(form, factor, constant) for each entry of the cone that holds just when
/// squares + aᵀx ≤ bound. Returns its weight, or 0 if there is no such cone.
template <class Entry>
double write_cone(const Squares& squares, const LinearForm& a, double bound, const Problem& p,
                  Entry entry) {
  const bool rotated = !a.empty() || bound < 0;
  if (squares.minus.empty() && rotated) {
    // ‖Fx‖² ≤ t is ‖(t/k − k, 2Fx)‖ ≤ t/k + k. The best k is the root of t, which is unknown.
    const double k = std::sqrt(std::max(std::abs(bound), 1.0));
    entry(a, -1 / k, bound / k + k);
    entry(a, -1 / k, bound / k - k);
    for (const LinearForm& form : squares.plus) entry(form, 2, 0);
    return 2;
  }
  if (squares.minus.empty()) {
    entry({}, 0, std::sqrt(bound));
  } else {  // one negative square makes two opposite cones, of which the bounds must leave one
    const int side = side_of_zero(squares.minus[0], p);
    if (squares.minus.size() > 1 || !a.empty() || bound > 0 || side == 0) return 0;
    entry(squares.minus[0], side, 0);
  }
  for (const LinearForm& form : squares.plus) entry(form, 1, 0);
  if (bound < 0) entry({}, 0, std::sqrt(-bound));
  return 0.5;
}

}  // namespace

RowCones rows_to_cones(const Problem& p, std::vector<ModelFile::Product> products,
                       const std::function<std::string(int)>& name_of, Context& context) {
  std::erase_if(products, [](const auto& term) { return term.value == 0; });
  std::ranges::stable_sort(products, {}, &ModelFile::Product::row);
  const Sparse rows = transpose(p.A);
  RowCones made;
  std::vector<Triplet> entries;
  const auto entry = [&](const LinearForm& form, double factor, double constant) {
    for (const auto& [j, value] : form) entries.push_back({length(made.h), j, -factor * value});
    made.h.push_back(constant);
  };
  for (Terms rest = products; !rest.empty();) {
    context.poll();
    const int row = rest[0].row;
    const Terms terms(rest.begin(),
                      std::ranges::upper_bound(rest, row, {}, &ModelFile::Product::row));
    rest = rest.subspan(terms.size());
    const auto refuse = [&](const char* reason) {
      throw std::invalid_argument("the quadratic row " + name_of(row) + reason);
    };
    const bool has_upper = p.row_upper[row] < kInf;
    if (has_upper == (p.row_lower[row] > -kInf)) {
      if (has_upper) refuse(" has two bounds, so it is not convex");
      made.free_rows.push_back(row);
      continue;
    }
    const double sign = has_upper ? 1 : -1;
    LinearForm a;
    rows.view().each(row, [&](int j, double value) {
      if (value != 0) a.emplace_back(j, sign * value);
    });
    const Squares squares = squares_of(terms, sign, context);
    const int first = length(made.h);
    const double weight =
        write_cone(squares, a, has_upper ? p.row_upper[row] : -p.row_lower[row], p, entry);
    if (weight == 0) refuse(" is not convex, and is no second-order cone");
    if (squares.rounded) made.rounded.push_back(row);
    made.rows.push_back(row);
    made.sizes.push_back(length(made.h) - first);
    made.weights.push_back(sign * weight);
  }
  made.G = from_triplets(length(made.h), p.cols(), entries);
  return made;
}

}  // namespace rip2alm
