// In the move d and the model's value v:
//
//     min v + ½ dᵀB d   subject to   level + slopeᵀd ≤ v  for a cut of f,   ≤ 0  for a cut of g,
//
// and the rows and bounds of x + d.
#include "rip2alm/nlp/sqp/cutting_planes.hpp"

namespace rip2alm {
namespace {

constexpr int kIdleCutSteps = 8;  // a cut that no QP has used for so long is left behind
constexpr double kUsableError =
    1e-4;  // of a QP: its step still descends, and any multipliers give a bound

}  // namespace

void CuttingPlanes::add(Linearization cuts) {
  std::erase_if(bundle_,
                [&](const Entry& e) { return e.idle > kIdleCutSteps || e.cuts.x == cuts.x; });
  std::vector<char> matters(cuts.value.size());
  for (int i = 0; i < cuts.value.size(); ++i) matters[i] = i == 0 || cuts.value[i] > 0 ? 1 : 0;
  bundle_.push_back({std::move(cuts), std::move(matters)});
}

/// A cut is lowered by what its errors add up to on the way to x, and never lies above the value.
std::vector<CuttingPlanes::Cut> CuttingPlanes::cuts_at(const Vec& x, const Vec& value) {
  std::vector<Cut> cuts;
  for (Entry& entry : bundle_) {
    const Linearization& at = entry.cuts;
    const Vec below =
        (value - at.value - at.slope * (x - at.x)).cwiseAbs() + at.error * (x - at.x).cwiseAbs();
    for (int i = 0; i < value.size(); ++i) {
      if (entry.matters[i] == 0 && &entry != &bundle_.back() && at.x != x) continue;
      cuts.push_back({&entry, i, (i == 0 ? 0 : value[i]) - below[i]});
    }
  }
  return cuts;
}

std::optional<ModelStep> CuttingPlanes::minimise(const Request& request, const QpSolver& solver) {
  const Vec& x = request.x;
  const int n = length(x);
  const std::vector<Cut> cuts = cuts_at(x, request.value);
  const double unit = request.expected_fall;
  const Vec scale = (unit / request.curvature.diagonal().array()).sqrt();

  Dense rows = Dense::Zero(linear_.rows() + length(cuts), n + 1);
  for (int j = 0; j < n; ++j) linear_.A.add_column(j, 1, rows.col(j).data());
  Vec low = Vec::Constant(rows.rows(), -kInf);
  Vec high(rows.rows());
  const Vec activity = rows.topLeftCorner(linear_.rows(), n) * x;
  low.head(linear_.rows()) = as_vector(linear_.row_lower) - activity;
  high.head(linear_.rows()) = as_vector(linear_.row_upper) - activity;
  for (int k = 0; k < length(cuts); ++k) {
    rows.row(linear_.rows() + k) << cuts[k].entry->cuts.slope.row(cuts[k].row),
        cuts[k].row == 0 ? -unit : 0;
    high[linear_.rows() + k] = -cuts[k].level;
  }
  rows.leftCols(n) *= scale.asDiagonal();
  Vec row_scale = rows.rowwise().lpNorm<Eigen::Infinity>();
  row_scale = (row_scale.array() > 0).select(row_scale.cwiseInverse(), 1.0);

  const auto as_std = [](const Vec& v) { return std::vector(v.begin(), v.end()); };
  const auto sparse = [](int size, int cols, auto entry) {
    Sparse matrix(size);
    for (int j = 0; j < cols; ++j) {
      for (int i = 0; i < size; ++i) {
        if (const double value = entry(i, j); value != 0) matrix.push(i, value);
      }
      matrix.close_column();
    }
    return matrix;
  };
  Model qp;
  qp.A = sparse(length(high), n + 1, [&](int i, int j) { return row_scale[i] * rows(i, j); });
  qp.P = sparse(n + 1, n + 1, [&](int i, int j) {
    const auto [a, b] = std::minmax(i, j);
    return b == n ? 0 : request.curvature(a, b) * scale[a] * scale[b] / unit;
  });
  qp.c = as_std(Vec::Unit(n + 1, n));
  qp.row_lower = as_std(low.cwiseProduct(row_scale));
  qp.row_upper = as_std(high.cwiseProduct(row_scale));
  qp.lower = as_std((request.lower - x).cwiseQuotient(scale));
  qp.upper = as_std((request.upper - x).cwiseQuotient(scale));
  qp.lower.push_back(-kInf);
  qp.upper.push_back(kInf);

  const Result found = solver(qp.view());
  infeasible_ = found.certificate.size() > 0;  // it has no ray
  if (infeasible_ || !(found.quality.errors.worst() < kUsableError)) {
    return std::nullopt;
  }
  ModelStep step = combine(cuts, unit * found.point.y.cwiseProduct(row_scale), x);
  step.fall = -unit * found.point.x[n];
  step.move = found.point.x.head(n).cwiseProduct(scale);
  for (int j = 0; j < n; ++j) {  // exactly, where rounding would stop just short of a bound
    if (found.point.x[j] <= qp.lower[j]) step.move[j] = request.lower[j] - x[j];
    if (found.point.x[j] >= qp.upper[j]) step.move[j] = request.upper[j] - x[j];
  }
  return step;
}

ModelStep CuttingPlanes::combine(const std::vector<Cut>& cuts, const Vec& multipliers,
                                 const Vec& x) {
  const Vec zero = Vec::Zero(x.size());
  ModelStep step{
      zero, 0,   Vec::Zero(newest().value.size()), multipliers.head(linear_.rows()), zero,
      zero, zero};
  Vec activity = Vec::Zero(linear_.rows());
  for (int j = 0; j < x.size(); ++j) {
    linear_.A.each(j, [&](int i, double a) {
      activity[i] += a * x[j];
      step.residual[j] += a * step.y[i];
      step.terms[j] += std::abs(a * step.y[i]);
    });
  }
  for (int i = 0; i < linear_.rows(); ++i) {
    step.slack += std::abs(step.y[i] * activity[i] -
                           support(step.y[i], linear_.row_lower[i], linear_.row_upper[i]));
  }
  const Vec of_cuts = multipliers.tail(length(cuts));
  double of_f = 0;  // is 1, but for the QP's errors
  for (int k = 0; k < length(cuts); ++k) of_f += cuts[k].row == 0 ? of_cuts[k] : 0;
  for (Entry& entry : bundle_) ++entry.idle;
  for (int k = 0; k < length(cuts); ++k) {
    const auto& [entry, row, level] = cuts[k];
    const double weight = of_cuts[k] / (row == 0 ? of_f : 1);
    if (weight == 0) continue;
    entry->idle = 0;
    entry->matters[row] = 1;
    step.weights[row] += weight;
    step.residual += weight * entry->cuts.slope.row(row);
    step.terms += weight * entry->cuts.slope.row(row).cwiseAbs();
    step.error += weight * entry->cuts.error.row(row);
    step.slack += weight * std::abs(level);
  }
  return step;
}

}  // namespace rip2alm
