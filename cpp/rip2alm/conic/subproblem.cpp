#include "rip2alm/conic/subproblem.hpp"

namespace rip2alm {
namespace {

constexpr double kForcing = 0.1;         // of the gradient: PCG's residual, at most
constexpr double kFinestForcing = 1e-2;  // and at least; V changes too much for more to pay
constexpr int kMostPcgSteps = 300;       // a truncated solve is still a descent direction
constexpr int kMostTrials = 20;          // in a line search
constexpr double kArmijo = 1e-4;         // the usual share of the predicted decrease

}  // namespace

ConicSubproblem::ConicSubproblem(ConicEvaluator& evaluator, const ConicMetric& metric,
                                 bool in_metric, ConeIterate& centre, double balance)
    : evaluator_(evaluator),
      program_(evaluator.program()),
      metric_(metric),
      in_metric_(in_metric),
      balance_(balance),
      context_(evaluator.driver().context),
      projection_(program_.layout),
      centre_(centre),
      trial_(centre_),
      variable_(balance * centre_.x) {}

Vec ConicSubproblem::proximal_times(const Vec& v, const Vec& image) const {
  return in_metric_ ? metric_.times(v, image) : v;
}

void ConicSubproblem::evaluate(const Vec& x) {
  const ConeProgram& p = program_;
  const Vec shifted = centre_.z + sigma_ * (p.times(x, context_) - p.b);
  trial_.x = x;
  projection_.project(shifted, trial_.z, true, context_);
  trial_.s = (trial_.z - shifted) / sigma_;
  const Vec move = x - centre_.x;
  const Vec pull = proximal_times(move, p.times(move, context_));
  const Vec curved = p.curvature(x, context_);
  move_ = std::max(move.dot(pull), 0.0);
  gradient_ = curved + p.q + p.transposed_times(trial_.z, context_) + proximal_weight() * pull;
  value_ = x.dot(curved / 2 + p.q) + trial_.z.squaredNorm() / (2 * sigma_) +
           proximal_weight() / 2 * move_;
  rounding_ = kSubtractionError * (shifted.norm() + sigma_ * p.b.norm() + p.q.norm());
  variable_ = balance_ * x;
  subgradient_ = gradient_ / balance_;
}

void ConicSubproblem::pose(double sigma, double tau) {
  sigma_ = sigma;
  tau_ = tau;
  evaluate(Vec(trial_.x));
}

Vec ConicSubproblem::newton_direction(double tolerance) {
  Vec image;
  const auto multiply = [&](const Vec& d, Vec& out) {
    projection_.differentiate(program_.times(d, context_), image, context_);
    out = sigma_ * program_.transposed_times(image, context_);
    add_product(program_.P.view(), d, out, context_);
    if (!in_metric_) out += proximal_weight() * d;
  };
  Vec direction;
  metric_.solve_newton(multiply, in_metric_ ? proximal_weight() : 0, -gradient_, tolerance,
                       kMostPcgSteps, direction);
  return direction;
}

/// A trial costs a projection, so the first that descends is taken. The slope vouches for descent
/// where the value's rounding hides it.
bool ConicSubproblem::improve(double enough) {
  const double size = gradient_.norm();
  const Vec direction =
      newton_direction(clip(balance_ * enough / 2, kFinestForcing * size, kForcing * size));
  const Vec from = trial_.x;
  const double value = value_;
  const double slope = gradient_.dot(direction);
  if (!(slope < 0)) return false;
  double step = 1;
  for (int trial = 0; trial < kMostTrials; ++trial) {
    context_.poll();
    evaluate(from + step * direction);
    const double now = gradient_.dot(direction);
    const bool visible = value - value_ > kSubtractionError * std::abs(value);
    if (now <= 0 || (visible && value_ <= value + kArmijo * step * slope) ||
        gradient_.norm() <= size / 2) {
      return true;
    }
    step *= std::isfinite(now) ? clip(slope / (slope - now), 0.2, 0.9)
                               : 0.2;  // towards the secant's root
  }
  evaluate(from);
  return false;
}

void ConicSubproblem::accept() { centre_ = trial_; }

double ConicSubproblem::multiplier_move() const { return (trial_.z - centre_.z).squaredNorm(); }
double ConicSubproblem::variable_move() const { return square(balance_) * move_; }
bool ConicSubproblem::at_rounding_level() const { return gradient_.norm() <= rounding_; }

Quality ConicSubproblem::assess(Point& point) { return evaluator_.assess(trial_, point); }

bool ConicSubproblem::examine(const Point& /*point*/, const Quality& /*quality*/) {
  return evaluator_.examine({trial_.x - centre_.x, trial_.s - centre_.s, trial_.z - centre_.z});
}

Vec ConicSubproblem::in_user_units(const Vec& w) {
  const Vec x = w / balance_;
  const Point point = evaluator_.form().restore(
      {x, program_.b - program_.times(x, context_), trial_.z}, Affine::point);
  return evaluator_.form().is_dual() ? point.y : point.x;
}

}  // namespace rip2alm
