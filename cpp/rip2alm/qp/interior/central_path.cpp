#include "rip2alm/qp/interior/central_path.hpp"

#include <limits>

#include "rip2alm/base/memory.hpp"

namespace rip2alm {
namespace {

constexpr double kFar = 1e6;  // a scaled bound or cost this large is a stand-in, not a scale
constexpr double kStartingShift = 1e-10;     // lets the least-squares estimate pass dependent rows
constexpr double kOvershoot = 1.5;           // Mehrotra's shift, against the most negative entry
constexpr double kLeastShift = 1e-2;         // moves an estimate that is feasible off its bounds
constexpr double kLeastWarmProduct = 1e-12;  // keeps an exact warm start inside

constexpr double kStandingOut = 30;  // times the usual stake; weights below that only bend the path
constexpr double kStakePower = 0.7;  // under 1, since the first point tells a stake only roughly
constexpr double kMostPathWeight = 1e3;  // the other bounds are left at least this share of the gap
constexpr double kWorkPerResidual = 4;   // the arrays that a bound's residual reads

struct ResidualSums {
  double slack = 0;
  double dual = 0;
  double dual_squares = 0;
  double gap = 0;
  double objective = 0;
};

/// What is left of a distant bound or cost after subtraction is rounding, not a residual.
RIP2ALM_VECTORISED ResidualSums residuals_of(const BoxForm& form, const BoundList& bounds,
                                             const PathVectors& at, int begin, int end,
                                             PathResiduals& r, double* primal) {
  const SparseView m = form.columns.view();
  ResidualSums sums;
  for (int j = begin; j < end; ++j) {
    const double p = at.p[j];
    double dual = form.cost[j] + form.curvature_of(j) * p;
    m.each(j, [&](int i, double a) {
      dual -= a * at.u[i];
      primal[i] -= a * p;
    });
    for (int k = bounds.first[j]; k < bounds.first[j + 1]; ++k) {
      dual -= bounds.sign[k] * at.z[k];
      const double slack = bounds.sign[k] * (p - bounds.value[k]) - at.s[k];
      r.slack[k] = std::abs(slack) <= kSubtractionError * at.s[k] ? 0 : slack;
      sums.slack = std::max(sums.slack, std::abs(r.slack[k]));
      sums.gap += at.s[k] * at.z[k];
    }
    r.dual[j] = std::abs(dual) <= kSubtractionError * std::abs(form.cost[j]) ? 0 : dual;
    sums.dual = std::max(sums.dual, std::abs(r.dual[j]));
    sums.dual_squares += square(r.dual[j]);
    sums.objective += form.cost[j] * p;
  }
  return sums;
}

/// Mehrotra's shifts. Distant bounds and costs are kept from setting the scale.
void push_inside(Eigen::ArrayXd& s, Eigen::ArrayXd& z) {
  s += std::max(-kOvershoot * s.minCoeff(), kLeastShift);
  z += std::max(-kOvershoot * z.minCoeff(), kLeastShift);
  const double s_far = kFar * std::max(1.0, s.minCoeff());
  const double z_far = kFar * std::max(1.0, z.minCoeff());
  const Eigen::ArrayXd near = (s < s_far && z < z_far).cast<double>();
  const double product = (near * s * z).sum();
  if (product > 0) {
    const double s_total = (near * s).sum();
    s += 0.5 * product / (near * z).sum();
    z += 0.5 * product / s_total;
  }
  const double mean = product > 0 ? (near * s * z).sum() / near.sum() : 1;
  z = (s >= s_far).select(z.min(mean / s), z);
  s = (z >= z_far).select(s.min(mean / z), s);
}

}  // namespace

BoundList::BoundList(const BoxForm& form) : first{0} {
  std::vector<double> signs;
  std::vector<double> values;
  for (int j = 0; j < form.multipliers(); ++j) {
    for (const double side : {1.0, -1.0}) {
      const double bound = side > 0 ? form.lower[j] : form.upper[j];
      if (std::isinf(bound)) continue;
      column.push_back(j);
      signs.push_back(side);
      values.push_back(bound);
    }
    first.push_back(size());
  }
  sign = as_vector(signs);
  value = as_vector(values);
}

void PathResiduals::measure(const BoxForm& form, const BoundList& bounds, const PathVectors& at,
                            Context& context) {
  context.copy(form.rhs, primal);
  if (dual.size() != form.multipliers()) dual = large_vector(form.multipliers());
  if (slack.size() != bounds.size()) slack = large_vector(bounds.size());
  if (form.quadratic.cols() > 0) add_product(form.quadratic.view(), -at.u, primal, context);
  context.charge_split(kWorkPerResidual * bounds.size());
  ResidualSums all;
  const auto sweep = [&](int begin, int end, double* sums) {
    return residuals_of(form, bounds, at, begin, end, *this, sums);
  };
  for (const ResidualSums& part :
       map_sum_over_columns(form.columns.view(), primal, context, sweep)) {
    all = {std::max(all.slack, part.slack), std::max(all.dual, part.dual),
           all.dual_squares + part.dual_squares, all.gap + part.gap,
           all.objective + part.objective};
  }
  gap = all.gap;
  primal_norm = primal.norm();
  dual_norm = std::sqrt(all.dual_squares);
  objective_size = 1 + std::abs(all.objective) + std::abs(form.rhs.dot(at.u));
  errors = {std::max(largest(primal), all.slack), all.dual, gap / objective_size};
}

NormalMatrix interior_matrix(const BoxForm& form) {
  return {form.quadratic.view(), Vec::Ones(form.variables()), form.columns.view(),
          Vec::Ones(form.multipliers())};
}

NormalMatrix limiting_matrix(const BoxForm& form) {
  NormalMatrix h = interior_matrix(form);
  h.diagonal.setZero();
  for (int j = 0; j < form.multipliers(); ++j) h.weight[j] = form.is_free(j) ? kInf : 1;
  return h;
}

/// With equal weights, the parts of a model in which much is at stake settle long before the
/// others, and the path bends anew for each: so for each stage of a scenario tree. A row's stake is
/// the value of its columns, and a column's is the least among its rows.
Eigen::ArrayXd path_weights(const BoxForm& form, const BoundList& bounds, const PathVectors& at,
                            Context& context) {
  const SparseView m = form.columns.view();
  Vec stakes = Vec::Constant(m.rows, std::numeric_limits<double>::min());
  sum_over_columns(m, stakes, context, [&](int begin, int end, double* sums) {
    for (int j = begin; j < end; ++j) {
      double price = std::abs(form.cost[j]);
      m.each(j, [&](int i, double a) { price += std::abs(a * at.u[i]); });
      m.each(j, [&](int i, double) { sums[i] += price * std::abs(at.p[j]); });
    }
  });
  stakes = stakes.array().log();
  Eigen::ArrayXd w = large_vector(bounds.size());
  split_columns(m, context.parts_for(m.sweep_work()), context, [&](int, int begin, int end) {
    for (int j = begin; j < end; ++j) {
      double least = m.count(j) == 0 ? 0 : kInf;
      m.each(j, [&](int i, double) { least = std::min(least, stakes[i]); });
      w.segment(bounds.first[j], bounds.first[j + 1] - bounds.first[j]) = least;
    }
  });
  if (w.size() == 0) return w;
  const double threshold = w.mean() + std::log(kStandingOut);
  context.over_slices(w.size(), [&](auto k) {
    w(k) = (kStakePower * (w(k) - threshold)).max(0.0).exp().min(kMostPathWeight);
  });
  return w / w.mean();
}

/// Least-squares estimates pushed into the interior, after Mehrotra.
PathVectors first_point(const BoxForm& form, const BoundList& bounds, const Vec& p,
                        NewtonSystem& system, Context& context) {
  const SparseView m = form.columns.view();
  const bool curved = form.curvature.size() > 0 || form.quadratic.cols() > 0;
  NormalMatrix newton = interior_matrix(form);
  Vec cost = form.cost;
  for (int j = 0; j < m.cols; ++j) {
    cost[j] += form.curvature_of(j) * p[j];
    const bool pinned =
        std::abs(cost[j]) > kFar && p[j] == (cost[j] > 0 ? form.lower[j] : form.upper[j]);
    newton.weight[j] = 1 / (1 + form.curvature_of(j) + (pinned ? square(cost[j]) : 0));
  }
  newton.diagonal.setConstant(kStartingShift);
  system.factor(newton);

  PathVectors at;
  Vec for_rhs = form.rhs;
  add_product(m, -p, for_rhs, context);
  system.solver().apply_factor(for_rhs);
  at.u.setZero(m.rows);
  add_product(m, newton.weight.cwiseProduct(cost), at.u, context);
  system.solver().apply_factor(at.u);
  if (curved) at.u += for_rhs;
  Vec move;
  Vec activity;
  transposed_product(m, at.u, activity, context);
  if (curved) {
    move = activity - cost;
  } else {
    transposed_product(m, for_rhs, move, context);
  }
  at.p = p + newton.weight.cwiseProduct(move);
  if (form.curvature.size() > 0) cost += form.curvature.cwiseProduct(at.p - p);
  if (bounds.size() == 0) return at;

  at.s = bounds.of(at.p) - bounds.sign * bounds.value;
  at.z = bounds.of(cost - activity);
  for (int k = 0; k < bounds.size(); ++k) {
    const int j = bounds.column[k];
    if (form.lower[j] > -kInf && form.upper[j] < kInf) at.z[k] = std::max(at.z[k], 0.0);
  }
  push_inside(at.s, at.z);
  return at;
}

/// Keeps each d = s − z and makes each product s z equal, as large as the residuals call for. The
/// larger of s and z is then the positive root of t² − |d| t = product.
PathVectors point_near(const BoxForm& form, const BoundList& bounds, const Pair& warm,
                       Context& context) {
  PathVectors at{warm.p, warm.u, bounds.of(warm.p) - bounds.sign * bounds.value,
                 Eigen::ArrayXd::Zero(bounds.size())};
  PathResiduals r;
  r.measure(form, bounds, at, context);
  const Eigen::ArrayXd difference = at.s - bounds.of(r.dual).max(0.0);
  at.z = (-difference).max(0.0);
  r.measure(form, bounds, at, context);
  // A first-order point of a large LP has a few residuals far above the usual, which block steps.
  const double usual = std::hypot(r.primal_norm, r.dual_norm) / std::sqrt(form.variables() + 1.0);
  const double worst = std::max({usual, r.errors.primal, r.errors.dual});
  const double product = std::max(std::sqrt(usual * worst), kLeastWarmProduct);
  const Eigen::ArrayXd larger = (difference.abs() + (difference.square() + 4 * product).sqrt()) / 2;
  at.s = (difference > 0).select(larger, product / larger);
  at.z = product / at.s;
  return at;
}

}  // namespace rip2alm
