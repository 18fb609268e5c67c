#include "rip2alm/nlp/subproblem.hpp"

#include <bit>
#include <stdexcept>
#include <utility>

#include "rip2alm/nlp/chord.hpp"

namespace rip2alm {
namespace {

constexpr double kRescaleFactor = 30;  // a size that is off by less is not worth a restart
// A step along a curved constraint leaves it, so a penalty as stiff as a row's makes Newton zigzag.
constexpr double kCurvedScale = 5;
constexpr double kFirstProxStep = 1e-4;  // of ‖x‖: long enough for a subgradient to keep its digits
constexpr double kFixedPoint = 1e-10;    // of ‖x‖: a prox that moves less has returned x
constexpr double kValueAsSlope = 0.1;    // a constraint's value counts only where its slope is flat
constexpr double kFarOff = 1e4;      // times its slope: if it is violated by more, x has far to go
constexpr double kProxGrowth = 1.5;  // γ recovers slowly, since each refusal costs a gradient
constexpr int kProxTrials = 100;     // each at least halves γ, so it is then lost in rounding
constexpr double kCutOutsideDomain = 4;  // of γ, where there is no curvature to go by
constexpr double kDeepestCut = 1e3;      // curvature far away says little of that nearby
constexpr double kRoundingMove = 1e-13;  // of ‖x‖: gradients this close differ only by rounding
constexpr double kRoundingsInGradient = 100;  // the user's code may sum many terms
constexpr double kForcingFactor = 0.05;  // PCG's relative residual follows √‖Δ‖, for a superlinear
constexpr double kLeastForcing = 1e-4;   // rate, between these two
constexpr double kMostForcing = 0.1;
constexpr double kResidualMargin = 0.3;  // the residual aims this far below what would be enough
constexpr double kSlowStep = 0.1;        // Newton gains more than this unless rounding stops it
constexpr double kTinyDelta = 1e-12;     // may be at rounding level even after a good step
constexpr int kMostFailedSearches = 3;   // in a row: one may be chance
constexpr int kMostSecantSteps = 40;  // for the gain of one Newton step; PCG is then the surer way
constexpr int kSlowStepsBeforeDoubt = 3;  // a smooth problem seldom has more in a row
constexpr int kPatienceWithHessians = 4;  // times that: whoever gives Hessians seldom has a kink
constexpr double kKinkChord = 1e-3;  // of x: past the kinks that hold the steps up, and few others

bool far_apart(double a, double b, double factor) { return a > factor * b || b > factor * a; }

}  // namespace

SmoothSubproblem::SmoothSubproblem(const SmoothForm& form, Evaluation start, Vec multipliers,
                                   const Settings& settings, LinearCounts& counts, Context& context)
    : form_(form),
      context_(context),
      metric_(settings.metric_matrix.view()),
      scaled_(settings.scale),
      adaptive_(!settings.sigma_schedule),
      model_(form, system_, counts, context),
      penalty_{form, multipliers, {}},
      centre_(start.x),
      at_(std::move(start)),
      multipliers_(std::move(multipliers)),
      s_(Vec::Zero(centre_.size())),
      hessian_(form, centre_, adaptive_, context) {
  system_.attach(settings.linear_solver, counts, context);
  sizes_ = measure_sizes();
  if (form.separable() == nullptr) {  // so that the starting point can be judged
    const double step = kFirstProxStep * (1 + at_.x.norm()) / sizes_.objective;
    const Tangent near = form.term().prox(
        at_.x - step * (at_.gradient + form.combine_gradients(at_, multipliers_)), step);
    s_ = (near.x - at_.x).norm() <= kFixedPoint * (1 + at_.x.norm())
             ? near.s
             : Vec::Constant(s_.size(), kInf);
  }
}

/// A gradient that happens to vanish at this point is stood in for by curvature or by a value.
Sizes SmoothSubproblem::measure_sizes() const {
  const double reach = 1 + at_.x.norm();
  const Vec probe = probe_vector(at_.x.size(), 1);
  const double term_slope = (form_.term().value(at_.x + probe) + form_.term().value(at_.x - probe) -
                             2 * form_.term().value(at_.x)) /
                            (2 * probe.norm());
  const Vec& diagonal = hessian_.of_f().diagonal();
  const double curvature =
      diagonal.size() == 0
          ? 0
          : diagonal.cwiseAbs().mean() * (at_.x.norm() > 0 ? std::min(1.0, at_.x.norm()) : 1);
  Sizes sizes{std::max({at_.gradient.norm(), curvature, form_.problem().l1.norm(),
                        std::isfinite(term_slope) ? term_slope : 0}),
              form_.gradient_norms(at_)};
  auto of_g = sizes.constraints.tail(form_.g_count());
  const auto g = at_.c.tail(form_.g_count()).array();
  const Eigen::ArrayXd by_value = kValueAsSlope * g.abs() / reach;
  const auto far_off = (g > 0 && of_g.array() > 0).eval();
  of_g = far_off.select(by_value.min(kFarOff * of_g.array()), by_value).max(of_g.array());
  sizes.constraints = (sizes.constraints.array() > 0).select(sizes.constraints, 1.0);
  if (!(sizes.objective > 0 && sizes.objective < kInf)) sizes.objective = 1;
  return sizes;
}

bool SmoothSubproblem::rescale() {
  if (!scaled_ || !adaptive_) return false;
  const Sizes now = measure_sizes();
  bool due = far_apart(now.objective, sizes_.objective, square(kRescaleFactor));
  for (int i = form_.linear_count(); i < multipliers_.size() && !due; ++i) {
    due = multipliers_[i] != 0 &&
          far_apart(now.constraints[i], sizes_.constraints[i], kRescaleFactor);
  }
  if (due) sizes_ = now;
  return due;
}

Vec SmoothSubproblem::constraint_scales() const {
  if (!scaled_) return Vec::Ones(sizes_.constraints.size());
  Vec scales = sizes_.constraints;
  if (adaptive_) scales.tail(form_.g_count()) *= kCurvedScale;
  return scales;
}

Vec SmoothSubproblem::apply_metric(const Vec& v) const {
  if (metric_.cols == 0) return v;
  Vec image;
  transposed_product(metric_, v, image, context_);
  return image;
}

double SmoothSubproblem::multiplier_move() const {
  return ((multipliers_ - penalty_.centre).cwiseProduct(constraint_scales()) / objective_scale())
      .squaredNorm();
}

double SmoothSubproblem::variable_move() const {
  const Vec move = at_.x - centre_;
  return move.dot(apply_metric(move));
}

Vec SmoothSubproblem::smooth_gradient(const Evaluation& at, const Vec& multipliers) const {
  return at.gradient + form_.combine_gradients(at, multipliers) +
         proximal_ * apply_metric(at.x - centre_);
}

void SmoothSubproblem::pose(double sigma, double tau) {
  proximal_ = objective_scale() * tau / sigma;
  penalty_.weight = sigma * objective_scale() * constraint_scales().cwiseAbs2().cwiseInverse();
  futile_steps_ = 0;
  refresh();
  first_error_ = least_error_ = delta_.norm();
}

/// Finds Δ at a new point, or for new parameters.
void SmoothSubproblem::refresh() {
  multipliers_ = penalty_.multipliers(at_.c);
  gradient_ = smooth_gradient(at_, multipliers_);
  if (const Separable* term = form_.separable()) {
    s_ = term->nearest_subgradient(at_.x, -gradient_);
  } else {
    proximal_gradient_step();
  }
  delta_ = (gradient_ + s_) / objective_scale();
  at_rounding_ = false;
}

/// x ← prox_γh(x − γ∇), which yields a subgradient and finds the face. γ is lowered until the step
/// is sure to descend.
void SmoothSubproblem::proximal_gradient_step() {
  prox_step_ = prox_step_ == 0 ? 1 / (objective_scale() + proximal_) : kProxGrowth * prox_step_;
  if (model_.diagonal().size() > 0) prox_step_ = std::min(prox_step_, 1 / model_.diagonal().mean());
  for (int trial = 0; trial < kProxTrials; ++trial) {
    Tangent next = form_.term().prox(at_.x - prox_step_ * gradient_, prox_step_);
    Evaluation to;
    to.x = next.x;
    const Vec move = to.x - at_.x;
    if (largest(move) == 0) {
      s_ = std::move(next.s);
      return;
    }
    double excess = kCutOutsideDomain;
    if (form_.evaluate_values(to) && form_.evaluate_derivatives(to)) {
      Vec multipliers = penalty_.multipliers(to.c);
      Vec gradient = smooth_gradient(to, multipliers);
      excess = prox_step_ * move.dot(gradient - gradient_) / move.squaredNorm();
      if (excess <= 1 || move.norm() <= kRoundingMove * to.x.norm()) {
        at_ = std::move(to);
        multipliers_ = std::move(multipliers);
        gradient_ = std::move(gradient);
        s_ = std::move(next.s);
        return;
      }
    }
    prox_step_ /= std::isfinite(excess) ? clip(excess, 2, kDeepestCut) : kDeepestCut;
  }
  throw std::invalid_argument(
      "f or g is NaN or infinite at every point that h.prox returns near x");
}

Noise SmoothSubproblem::noise() const {
  return form_.problem().noise ? form_.problem().noise(at_.x, mu()) : Noise();
}

double SmoothSubproblem::rounding_level() const {
  const Vec terms =
      at_.gradient.cwiseAbs() + form_.gradient_terms(at_, multipliers_) + s_.cwiseAbs();
  const Vec active_weight = (multipliers_.array() != 0).select(penalty_.weight, 0.0);
  Vec reach =
      model_.diagonal().cwiseProduct(at_.x.cwiseAbs()) +
      form_.gradient_terms(at_, active_weight.cwiseProduct(form_.constraint_terms(at_, at_.x)));
  if (form_.separable() == nullptr) reach += at_.x.cwiseAbs() / prox_step_;
  const double differenced = form_.problem().noise
                                 ? noise().gradient.norm()
                                 : form_.problem().derivative_error * terms.norm();
  return (kRoundingsInGradient * kEpsilon * (terms + reach).norm() + differenced) /
         objective_scale();
}

bool SmoothSubproblem::improve(double enough) {
  const double before = delta_.norm();
  const bool avoided_bounds = avoid_bounds_;
  hessian_.evaluate(at_.x, mu());
  if (hessian_.uses_secants() && model_.takes_columns({&hessian_.of_f(), &hessian_.of_g()}, at_)) {
    hessian_.prefer_products();
  }
  const bool moved = hessian_.uses_secants() ? secant_steps(enough) : step(enough);
  const double error = delta_.norm();
  if (error > kSlowStep * before || error < kTinyDelta) at_rounding_ = error <= rounding_level();
  look_for_kink();
  const bool helped = moved || avoid_bounds_ != avoided_bounds || error < kProgress * before;
  futile_steps_ = helped ? 0 : futile_steps_ + 1;
  return futile_steps_ < kMostFailedSearches;
}

/// As many as gain what one Newton step would, so that σ follows the same rules.
bool SmoothSubproblem::secant_steps(double enough) {
  const double aim = std::max(kSlowStep * delta_.norm(), enough);
  const auto& missing = form_.problem().differenced;
  int steps = 0;
  for (; steps < kMostSecantSteps; ++steps) {
    if (steps > 0 && (missing.gradient || missing.jacobian)) hessian_.evaluate(at_.x, mu());
    const bool moved = step(enough);
    model_.note_products(steps + 1);
    if (!moved && steps == 0) break;
    if (!moved || delta_.norm() <= std::max(aim, rounding_level())) return true;
  }
  hessian_.prefer_products();
  return steps > 0;
}

void SmoothSubproblem::look_for_kink() {
  const bool slow = delta_.norm() > least_error_ / 2 && !at_rounding_;
  if (!slow) least_error_ = delta_.norm();
  slow_steps_ = slow ? slow_steps_ + 1 : 0;
  // At powers of two, so that a problem that is only hard pays little.
  const auto& missing = form_.problem().differenced;
  const int patience =
      kSlowStepsBeforeDoubt * (missing.hessian || missing.g_hessian ? 1 : kPatienceWithHessians);
  if (slow_steps_ % patience == 0 &&
      std::has_single_bit(static_cast<unsigned>(slow_steps_ / patience)) &&
      crosses_kink(form_, chord_near(form_, at_.x, last_direction_, kKinkChord), mu())) {
    throw Kinked{};
  }
}

/// Returns whether the search found a lower point.
bool SmoothSubproblem::step(double enough) {
  const double before = delta_.norm();
  const Curvature curvature{
      hessian_.terms(), at_,
      (multipliers_.array() != 0 || form_.lower().array() == form_.upper().array())
          .select(penalty_.weight, 0.0),
      proximal_, metric_};
  const double forcing =
      clip(std::sqrt(before / std::max(first_error_, std::numeric_limits<double>::min())) *
               kForcingFactor,
           kLeastForcing, kMostForcing);
  const double tolerance =
      objective_scale() *
      std::min(std::max(forcing * before, kResidualMargin * enough), kResidualMargin * before);
  const Tangent from{at_.x, s_};
  Tangent to = model_.minimise(curvature, {from, gradient_, tolerance, prox_step_, avoid_bounds_});
  hessian_.note_products(model_.last_products());
  if (to.x == from.x && form_.separable() != nullptr) {  // fall back on a proximal gradient step
    const double step = 1 / largest(model_.diagonal());
    to = form_.term().prox(at_.x - step * gradient_, step);
  }

  const Vec& d = last_direction_ = to.x - from.x;
  const Vec metric_d = proximal_ * apply_metric(d);
  Vec curved = Vec::Zero(d.size());
  for (const Hessian* hessian : curvature.hessians) {
    hessian->matrix().add_product(d, curved, context_);
  }
  if (d.dot(curved) < 0) check_curvature();
  const double terms =
      std::abs(at_.f) + (at_.gradient.cwiseAbs() + form_.gradient_terms(at_, multipliers_) +
                         hessian_.of_f().size_at(at_.x))
                            .dot(at_.x.cwiseAbs());
  const Segment segment{to.x, metric_d.dot(at_.x - centre_) + model_.term_change(from, to),
                        metric_d.dot(d), terms, noise().value};
  SearchOutcome found = search_segment(penalty_, at_, segment, d.dot(curved));
  avoid_bounds_ = avoid_bounds_ || found.left_domain;
  if (found.point) std::swap(at_, *found.point);
  refresh();
  if (found.point) hessian_.observe(*found.point, at_, mu());
  return found.point.has_value();
}

void SmoothSubproblem::accept() {
  centre_ = at_.x;
  penalty_.centre = multipliers_;
}

}  // namespace rip2alm
