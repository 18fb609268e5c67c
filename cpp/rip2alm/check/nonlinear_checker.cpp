#include "rip2alm/check/nonlinear_checker.hpp"

#include "rip2alm/check/optimality.hpp"

namespace rip2alm {
namespace {

constexpr double kNearBound = 1e-6;        // within this, a bound may hold a multiplier
constexpr double kCurvatureReach = 100;    // the largest |x_j| that excuses a gradient
constexpr double kFarkasTolerance = 1e-7;  // what differenced derivatives can reach
constexpr double kViolationMargin = 1e-9;  // of its terms: above the rounding in g
constexpr double kCurvedRounding = 1e-8;   // of xᵀHx, which may dwarf an objective near 0
constexpr double kProbeStride = 1e-3;      // of ‖x‖: short enough to see the domain's edge as flat
constexpr double kVanishingStep = 1e-30;   // so that only the domain moves the prox

}  // namespace

double NonlinearChecker::primal_error() const {
  const Evaluation& at = iterate_.at;
  const Vec nearest = at.c.cwiseMax(form_.lower()).cwiseMin(form_.upper());
  const auto size = iterate_.sizes.constraints.array();
  const Eigen::ArrayXd cap = kTermCap * (size + nearest.array().abs());
  const Eigen::ArrayXd scale = size.min(1.0) + form_.constraint_terms(at, at.x).array().min(cap);
  return largest(((at.c - nearest).array() / scale).matrix());
}

Vec NonlinearChecker::slackness(const Vec& m) const {
  Vec terms = m.cwiseProduct(iterate_.at.c);
  for (int i = 0; i < m.size(); ++i) terms[i] -= support(m[i], form_.lower()[i], form_.upper()[i]);
  return terms;
}

Quality NonlinearChecker::assess(Point& point) const {
  const Evaluation& at = iterate_.at;
  const Vec& m = iterate_.multipliers;
  const Vec& x = at.x;
  const int rows = form_.problem().linear.rows();
  point = {x, m.head(rows), Vec::Zero(x.size()), m.tail(form_.g_count())};
  point.z(form_.bounded()) = m.segment(rows, length(form_.bounded()));

  Vec residual = at.gradient + form_.combine_gradients(at, m);
  const Separable* box = form_.separable();
  const Vec s =
      box != nullptr ? box->nearest_subgradient(x, -residual, false) : iterate_.term_subgradient;
  residual += s;
  double complementarity = slackness(m).lpNorm<1>();
  for (int j = 0; j < x.size() && box != nullptr; ++j) {
    const double distance = residual[j] > 0 ? x[j] - box->lower()[j] : box->upper()[j] - x[j];
    if (distance > kNearBound * (1 + std::abs(x[j]))) continue;
    point.z[j] = 0.0 - residual[j];
    complementarity += std::abs(residual[j]) * distance;
    residual[j] = 0;
  }

  const double size = iterate_.sizes.objective;
  const double unit = std::min(1.0, size);
  const double objective = at.f + form_.term().value(x);
  const Hessian& hessian = iterate_.objective_hessian;
  const Vec terms = (at.gradient.cwiseAbs() + s.cwiseAbs() + form_.gradient_terms(at, m))
                        .cwiseMin(kTermCap * (size + largest(at.gradient))) +
                    hessian.size_at(x.cwiseAbs().cwiseMin(kCurvatureReach));
  // The residual's work along x keeps a function that only flattens out, like −log x, from passing.
  const double rounding = kCurvedRounding * hessian.size_at(x).dot(x.cwiseAbs());
  const double gap = complementarity / (unit + std::abs(objective)) +
                     std::abs(residual.dot(x)) / (unit + std::abs(objective) + rounding);
  const double dual = largest((residual.array() / (unit + terms.array())).matrix());
  const bool finite = std::isfinite(objective) && residual.allFinite();
  const Quality quality{{primal_error(), finite ? dual : kInf, gap}, objective};
  recorder_.offer(point, quality);
  return quality;
}

/// By convexity every feasible point meets the linearisation at x, so it is enough that the
/// m-weighted sum of the linearised constraints is violated all over the domain of the term.
bool NonlinearChecker::proves_infeasible(const Vec& m) const {
  const Evaluation& at = iterate_.at;
  double proven = slackness(m).sum();
  Vec slope = form_.combine_gradients(at, m);
  const double terms = form_.gradient_terms(at, m).norm();
  const double reach = 1 + at.x.norm();
  if (const Separable* box = form_.separable()) {
    for (int j = 0; j < slope.size(); ++j) {
      const double bound = slope[j] > 0 ? box->lower()[j] : box->upper()[j];
      if (std::abs(bound - at.x[j]) > kTermCap * reach) continue;
      proven += slope[j] * (bound - at.x[j]);
      slope[j] = 0;
    }
  } else if (largest(slope) > 0) {  // a prox with a vanishing step projects onto the domain
    const double stride = kProbeStride * reach / slope.norm();
    const double step = kVanishingStep * reach / iterate_.sizes.objective;
    slope = (at.x - form_.term().prox(at.x - stride * slope, step).x) / stride;
  }
  if (!(proven > kViolationMargin * m.cwiseAbs().dot(form_.constraint_terms(at, at.x))))
    return false;
  // What is left of the slope must be small against the violation, and against what it came from.
  const double share = m.norm() / iterate_.multipliers.norm();
  const double curvature = share * largest(iterate_.constraint_hessian.diagonal());
  return slope.norm() <=
         kFarkasTolerance * std::min(proven / reach, terms + std::sqrt(curvature * proven));
}

bool NonlinearChecker::examine(Vec m, const Point& point, const Quality& quality) const {
  for (int i = 0; i < m.size(); ++i) m[i] = admissible(m[i], form_.lower()[i], form_.upper()[i]);
  if (!proves_infeasible(m)) return false;
  Vec certificate(point.y.size() + point.mu.size());
  certificate << m.head(point.y.size()), m.tail(point.mu.size());
  recorder_.evidence().farkas = certificate / largest(m);
  recorder_.evidence().bounds_cross = certificate.size() == 0;
  recorder_.impose(point, quality);  // the certificate belongs to the linearisation here
  return true;
}

}  // namespace rip2alm
