#include "rip2alm/conic/scaling.hpp"

namespace rip2alm {
namespace {

constexpr int kRuizPasses = 10;  // each halves the logarithm of what is left to do

void share_within_cones(const ConeLayout& layout, Vec& sizes) {
  for (int k = 0; k < layout.count(); ++k) {
    if (layout.cones()[k].kind == Cone::Kind::nonnegative) continue;
    auto part = sizes.segment(layout.start(k), layout.size(k));
    part.setConstant(part.maxCoeff());
  }
}

/// Returns whether any factor changed by much.
bool divide_by_roots(const Vec& sizes, Vec& factors) {
  constexpr double kSettled = 1.5;  // a size this near to 1 does no harm
  bool changed = false;
  for (int i = 0; i < sizes.size(); ++i) {
    if (sizes[i] == 0) continue;
    factors[i] /= std::sqrt(sizes[i]);
    changed = changed || sizes[i] > kSettled || sizes[i] < 1 / kSettled;
  }
  return changed;
}

}  // namespace

Scaling choose_scaling(const ConeProgram& p) {
  Scaling scaling{Vec::Ones(p.rows()), Vec::Ones(p.cols())};
  Vec row_size(p.rows());
  Vec col_size(p.cols());
  for (int pass = 0; pass < kRuizPasses; ++pass) {
    row_size.setZero();
    col_size.setZero();
    for (int j = 0; j < p.cols(); ++j) {
      p.M.view().each(j, [&](int i, double value) {
        const double size = std::abs(value) * scaling.row[i] * scaling.col[j];
        row_size[i] = std::max(row_size[i], size);
        col_size[j] = std::max(col_size[j], size);
      });
    }
    share_within_cones(p.layout, row_size);
    const bool rows_changed = divide_by_roots(row_size, scaling.row);
    if (!divide_by_roots(col_size, scaling.col) && !rows_changed) break;
  }
  const auto size_of = [](const Vec& v) {  // the root mean square of the nonzeros, without overflow
    const double count = static_cast<double>((v.array() != 0).count());
    return count == 0 ? 0 : largest(v) * ((v / largest(v)).norm() / std::sqrt(count));
  };
  const double primal = size_of(p.b.cwiseProduct(scaling.row));
  const double linear = size_of(p.q.cwiseProduct(scaling.col));
  const double curved =
      size_of(diagonal_of(p.P.view(), p.cols()).cwiseProduct(scaling.col.cwiseAbs2()));
  scaling.primal = primal > 0 ? primal : linear > 0 && curved > 0 ? linear / curved : 1;
  const double dual = std::max(linear, curved * scaling.primal);
  scaling.dual = dual > 0 ? dual : 1;
  return scaling;
}

void apply_scaling(const Scaling& scaling, ConeProgram& p) {
  p.M = scaled(p.M.view(), scaling.row, scaling.col);
  if (p.P.cols() > 0)
    p.P = scaled(p.P.view(), scaling.primal / scaling.dual * scaling.col, scaling.col);
  p.b = p.b.cwiseProduct(scaling.row) / scaling.primal;
  p.q = p.q.cwiseProduct(scaling.col) / scaling.dual;
  p.offset /= scaling.primal * scaling.dual;
}

}  // namespace rip2alm
