#include "rip2alm/nlp/checker.hpp"

#include "rip2alm/check/certificate.hpp"
#include "rip2alm/check/optimality.hpp"
#include "rip2alm/check/sharpen.hpp"
#include "rip2alm/linalg/pcg.hpp"

namespace rip2alm {
namespace {

constexpr double kNearBound = 1e-6;        // within this, a bound may hold a multiplier
constexpr double kCurvatureReach = 100;    // the largest |x_j| that excuses a gradient
constexpr int kCurvatureSteps = 100;       // of PCG; each may call the user's code
constexpr double kNearlyLowest = 1e-7;     // a slope whose square, the change of value, is rounding
constexpr double kViolationMargin = 1e-9;  // of its terms: above the rounding in g
constexpr double kCurvedRounding = 1e-8;   // of xᵀHx, which may dwarf an objective near 0
constexpr double kProbeStride = 1e-3;      // of ‖x‖: short enough to see the domain's edge as flat
constexpr double kVanishingStep = 1e-30;   // so that only the domain moves the prox
constexpr double kCancelledSlope = 1e-6;   // of its terms: such a slope is small in any units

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

/// The most that a Newton step in one variable would gain. A variable in large units has a small
/// slope however far it is from its best value, but its curvature is smaller still.
double NonlinearChecker::gain_along_an_axis(const Vec& residual, const Vec& terms) const {
  const Vec& x = iterate_.at.x;
  Vec curvature = Vec::Zero(x.size());
  for (const Hessian* hessian : {&iterate_.objective_hessian, &iterate_.constraint_hessian}) {
    if (hessian->diagonal().size() > 0) curvature += hessian->diagonal();
  }
  const Separable* box = form_.separable();
  double most = 0;
  for (int j = 0; j < x.size() && box != nullptr; ++j) {
    const double r = std::abs(residual[j]);
    if (!(curvature[j] > 0) || r <= kCancelledSlope * terms[j]) continue;
    const double room = residual[j] > 0 ? x[j] - box->lower()[j] : box->upper()[j] - x[j];
    most = std::max(most, r * std::min(r / curvature[j] / 2, room));
  }
  return most;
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
  const double gap =
      (complementarity + gain_along_an_axis(residual, terms)) / (unit + std::abs(objective)) +
      std::abs(residual.dot(x)) / (unit + std::abs(objective) + rounding);
  residual = residual.cwiseAbs();
  if (form_.problem().noise) {  // a bound's multiplier may take up the error of a difference
    residual += (form_.problem().noise(x, point.mu).gradient - point.z.cwiseAbs()).cwiseMax(0.0);
  }
  const double dual = largest((residual.array() / (unit + terms.array())).matrix());
  const bool finite = std::isfinite(objective) && residual.allFinite();
  const Quality quality{{primal_error(), finite ? dual : kInf, gap}, objective};
  recorder_.offer(point, quality);
  return quality;
}

/// The Lagrangian's slope Σ m_i ∇c_i may point at a bound that is this near: a farther one would
/// multiply its rounding.
bool NonlinearChecker::is_blocked(int j, double slope) const {
  const Separable* box = form_.separable();
  if (box == nullptr) return false;
  const double bound = slope > 0 ? box->lower()[j] : box->upper()[j];
  return std::abs(bound - iterate_.at.x[j]) <= kTermCap * (1 + largest(iterate_.at.x));
}

/// By convexity every feasible point meets the linearisation at x, so it is enough that the
/// m-weighted sum of the linearised constraints is violated all over the domain of the term.
NonlinearChecker::Proof NonlinearChecker::proof_from(const Vec& m) const {
  const Evaluation& at = iterate_.at;
  Proof proof{slackness(m).sum(), form_.combine_gradients(at, m), form_.gradient_terms(at, m)};
  Vec& slope = proof.slope;
  const double reach = 1 + at.x.norm();
  proof.allowed = (kCertificateTolerance + form_.problem().derivative_error) * proof.allowed;
  if (const Separable* box = form_.separable()) {
    for (int j = 0; j < slope.size(); ++j) {
      if (!is_blocked(j, slope[j])) continue;
      proof.violation += slope[j] * ((slope[j] > 0 ? box->lower() : box->upper())[j] - at.x[j]);
      slope[j] = 0;
    }
  } else if (largest(slope) > 0) {  // a prox with a vanishing step projects onto the domain
    const double stride = kProbeStride * reach / slope.norm();
    const Vec probe = at.x - stride * slope;
    const Vec projected =
        form_.term().prox(probe, kVanishingStep * reach / iterate_.sizes.objective).x;
    // Where the domain has an edge, it may be curved, and x is only near its lowest point.
    const double on_edge = kNearlyLowest * std::min(proof.violation / reach, slope.norm());
    for (int j = 0; j < slope.size(); ++j) {
      if (projected[j] == probe[j]) continue;
      slope[j] = (at.x[j] - projected[j]) / stride;
      proof.allowed[j] += on_edge;
    }
  }
  if (!(proof.violation > kViolationMargin * m.cwiseAbs().dot(form_.constraint_terms(at, at.x))))
    proof.violation = 0;
  return proof;
}

/// Each entry of the slope must be rounding, after a Newton step to the lowest point of the
/// weighted sum. That step must be so short that it changes the violation only in its last digits.
bool NonlinearChecker::holds(const Proof& proof, const Vec& m, Context& context) const {
  const auto is_rounding = [&](const Vec& slope, double more) {
    return (slope.array().abs() <= proof.allowed.array() + more * proof.slope.array().abs()).all();
  };
  if (proof.violation == 0 || is_rounding(proof.slope, 0)) return proof.violation > 0;
  const Hessian& hessian = iterate_.constraint_hessian;
  if (!(largest(hessian.diagonal()) > 0)) return false;
  const double share = m.norm() / iterate_.multipliers.norm();  // the Hessian is of the latter
  const auto curved = (hessian.diagonal().array() > 0).cast<double>().matrix().eval();
  const auto times = [&](const Vec& v, Vec& out) {
    out.setZero(v.size());
    hessian.matrix().add_product(share * v, out, context);
  };
  const Vec rhs = proof.slope.cwiseProduct(curved);
  const double allowed_fall =
      (kCertificateTolerance + form_.problem().derivative_error) * proof.violation;
  if (largest(rhs) * largest(rhs) > allowed_fall * share * hessian.diagonal().sum()) return false;
  Vec step;
  Vec image;
  pcg(times, [](Vec&) {}, rhs, kEpsilon * rhs.norm(), kCurvatureSteps, step, context);
  times(step, image);
  return step.dot(rhs) <= allowed_fall && is_rounding(proof.slope - image, kNearlyLowest);
}

/// Only in the variables in which the constraints are linear: elsewhere x has to move, not m.
void NonlinearChecker::sharpen_multipliers(Vec& m, Context& context) const {
  const SparseView jacobian = iterate_.at.jacobian->entries.view();
  if (iterate_.at.jacobian->is_operator() || form_.separable() == nullptr) return;
  Sparse gradients(length(iterate_.at.x));
  for (const SparseView& part : {form_.rows(), jacobian}) {
    for (int k = 0; k < part.cols; ++k) gradients.append(part, k);
  }
  const Vec& curvature = iterate_.constraint_hessian.diagonal();
  const auto allowed = [&](int j, double slope) {
    return is_blocked(j, slope) || (curvature.size() > 0 && curvature[j] > 0);
  };
  sharpen(transpose(gradients.view()).view(), allowed, m, context);
}

bool NonlinearChecker::examine(Vec m, const Point& point, const Quality& quality,
                               Context& context) const {
  const auto proof_of = [&] {
    for (int i = 0; i < m.size(); ++i) m[i] = admissible(m[i], form_.lower()[i], form_.upper()[i]);
    return proof_from(m);
  };
  const Proof proof = proof_of();
  if (!holds(proof, m, context)) {
    const double terms = form_.gradient_terms(iterate_.at, m).norm();
    if (proof.violation == 0 || proof.slope.norm() > kNearlyLowest * terms) return false;
    sharpen_multipliers(m, context);
    if (!holds(proof_of(), m, context)) return false;
  }
  Vec certificate(point.y.size() + point.mu.size());
  certificate << m.head(point.y.size()), m.tail(point.mu.size());
  recorder_.evidence.farkas = certificate / largest(m);
  recorder_.evidence.bounds_cross = certificate.size() == 0;
  recorder_.impose(point, quality);  // the certificate belongs to the linearisation here
  return true;
}

}  // namespace rip2alm
