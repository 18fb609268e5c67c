#include "rip2alm/qp/subproblem.hpp"

#include <numeric>

namespace rip2alm {
namespace {

constexpr int kMetricStepLimit = 400;    // of PCG; by then a rough direction serves better
constexpr double kRoundingsInDelta = 8;  // a sum's error is a few roundings of its terms
constexpr double kLongestTravel = 64;    // times ‖u‖: the increments have then lost two digits more
constexpr double kNearRounding = 1e-9;   // only so small a Δ is worth comparing with its rounding
constexpr double kForcing = 1e-2;        // PCG's relative residual while the active set changes,
constexpr double kFinalForcing = 1e-4;   // and once it has settled, when one step may be the last
constexpr double kDearPcg = 10;          // times both, where each digit takes PCG a hundred steps
constexpr double kSafety = 0.3;          // the residual aims this far below what would be enough
constexpr double kFirstReach = 2;        // Newton's step is near 1, so few breakpoints matter;
constexpr double kReachGrowth = 1e3;     // if it lies beyond, the scan widens quickly,
constexpr double kLongestReach = 1e8;    // up to a step that only a ray would take
constexpr double kLeastCurvature = 1e-300;  // keeps the exact step finite
constexpr int kMostFutileSteps = 3;         // in a row: one may be chance
constexpr double kSearchWorkPerColumn = 6;  // the arrays that the line search reads

struct ProjectedColumns {
  const double *centre, *reduced_cost, *gain, *curvature, *lower, *upper;

  /// p_j(u) before it is clipped.
  [[nodiscard]] double target(int j) const {
    const double curved = curvature == nullptr ? 0 : curvature[j] * centre[j];
    return centre[j] - gain[j] * (reduced_cost[j] + curved);
  }
};

ProjectedColumns projection_of(const BoxForm& form, const ColumnState& columns, const Vec& gain) {
  return {columns.centre.data(), columns.reduced_cost.data(),
          gain.data(),           form.curvature.size() == 0 ? nullptr : form.curvature.data(),
          form.lower.data(),     form.upper.data()};
}

/// The projection and its derivative. Returns how many columns changed sides.
RIP2ALM_VECTORISED int project(ProjectedColumns c, int begin, int end, double extra_weight,
                               double* p, double* weight) {
  int changes = 0;
#pragma omp simd reduction(+ : changes)
  for (int j = begin; j < end; ++j) {
    const double target = c.target(j);
    const double lower = c.lower[j];
    const double upper = c.upper[j];
    const double raised = target < lower ? lower : target;
    p[j] = raised > upper ? upper : raised;
    const double gain = c.gain[j];
    const double now = extra_weight + (((target > lower) & (target < upper)) ? gain : 0.0);
    changes += now != weight[j] ? 1 : 0;
    weight[j] = now;
  }
  return changes;
}

/// Appends the breakpoints that steps up to `reach` meet. Returns the columns' curvature at 0.
double find_breakpoints(ProjectedColumns c, const Vec& slopes, double reach, int begin, int end,
                        std::vector<Breakpoint>& found) {
  double curvature = 0;
  for (int j = begin; j < end; ++j) {
    const double speed = c.gain[j] * slopes[j];
    const double from = c.target(j);
    const double to = from + reach * speed;
    if (std::max(from, to) <= c.lower[j] || std::min(from, to) >= c.upper[j] || speed == 0) {
      continue;
    }
    const double jump = speed * slopes[j];
    const double enters = ((speed > 0 ? c.lower[j] : c.upper[j]) - from) / speed;
    const double leaves = ((speed > 0 ? c.upper[j] : c.lower[j]) - from) / speed;
    if (enters > 0) {
      found.push_back({enters, jump});
    } else {
      curvature += jump;
    }
    if (leaves < reach) found.push_back({leaves, -jump});
  }
  return curvature;
}

}  // namespace

BoxSubproblem::BoxSubproblem(ColumnSource& source, const BoxMetric& metric, Pair start,
                             NewtonSystem& system, Stats& stats, Context& context)
    : source_(source),
      metric_(metric),
      system_(system),
      context_(context),
      u_centre_(std::move(start.u)),
      shift_(Vec::Zero(u_centre_.size())),
      u_(u_centre_),
      metric_shift_(shift_),
      centre_gradient_(shift_) {
  const BoxForm& form = source.form();
  add_product(form.quadratic.view(), u_, centre_gradient_, context);
  if (metric.gram != 0) gram_weight_.setConstant(form.multipliers(), metric.gram);
  if (!source.holds_all() ||
      (metric.carried_gram() == 0 && WorkingSetUpkeep::pays(form, start.p))) {
    set_ = std::make_unique<WorkingSetUpkeep>(source, std::move(start.p), stats, context);
    columns_.centre = set_->centre_of_members();
  } else {
    columns_.centre = std::move(start.p);
  }
  columns_.p = columns_.centre;
  compute_reduced_cost();
  if (set_) price();
}

/// At the centre.
void BoxSubproblem::compute_reduced_cost() {
  transposed_product(part().columns.view(), u_centre_, columns_.reduced_cost, context_);
  columns_.reduced_cost = part().cost - columns_.reduced_cost;
  travel_ = 0;
}

Vec BoxSubproblem::apply_metric(const Vec& v) const {
  Vec image = metric_.identity * v;
  add_product(metric_.matrix.view(), v, image, context_);
  if (metric_.gram != 0) {
    add_normal_product(whole().columns.view(), gram_weight_, v, image, context_);
  }
  return image;
}

void BoxSubproblem::pose(double sigma, double tau) {
  sigma_ = sigma;
  proximal_ = tau / sigma;
  futile_steps_ = 0;
  if (set_) set_->begin_subproblem();
  confirmed_ = false;
  newton_.base = whole().quadratic.view();
  if (metric_.matrix.cols() > 0) {
    base_ = add(newton_.base, proximal_, metric_.matrix.view());
    newton_.base = base_.view();
  }
  if (!shift_.allFinite()) {
    metric_shift_ = shift_.setZero();
    compute_reduced_cost();
  }
  gain_.resize(0);
  evaluate();
}

void BoxSubproblem::evaluate() {
  const BoxForm& form = part();
  const int count = form.multipliers();
  if (gain_.size() != count) {
    gain_.setConstant(count, sigma_);
    if (form.curvature.size() > 0) gain_.array() /= 1 + sigma_ * form.curvature.array();
    newton_.weight.setZero(count);
    columns_.p.resize(count);
  }
  newton_.columns = form.columns.view();
  const auto changes = context_.map_slices(count, [&](int begin, int end) {
    return project(projection_of(form, columns_, gain_), begin, end,
                   proximal_ * metric_.carried_gram(), columns_.p.data(), newton_.weight.data());
  });
  changes_ = std::reduce(changes.begin(), changes.end());
  u_ = u_centre_ + shift_;
  delta_ = centre_gradient_ - form.rhs;
  add_product(newton_.columns, columns_.p, delta_, context_);
  add_product(whole().quadratic.view(), shift_, delta_, context_);
  delta_ += proximal_ * metric_shift_;
  at_rounding_ = false;
}

double BoxSubproblem::rounding_level() const {
  Vec terms =
      part().rhs.cwiseAbs() + centre_gradient_.cwiseAbs() + proximal_ * metric_shift_.cwiseAbs();
  const auto add_terms = [&](const SparseView& a, const Vec& v) {
    for (int j = 0; j < a.cols; ++j) {
      if (v[j] != 0) a.each(j, [&](int i, double value) { terms[i] += std::abs(value * v[j]); });
    }
  };
  const Vec active = (newton_.weight.array() > proximal_ * metric_.carried_gram()).cast<double>();
  add_terms(newton_.columns,
            columns_.p.cwiseAbs() + active.cwiseProduct(columns_.centre.cwiseAbs()));
  add_terms(whole().quadratic.view(), shift_);
  return kRoundingsInDelta * kEpsilon * terms.norm();
}

void BoxSubproblem::find_direction(double enough) {
  const double error = delta_.norm();
  newton_.diagonal.setConstant(delta_.size(),
                               metric_.factored != nullptr ? 0 : proximal_ * metric_.identity);
  const double forcing =
      (changes_ == 0 ? kFinalForcing : kForcing) * (metric_.factored != nullptr ? kDearPcg : 1);
  const double tolerance = std::min(std::max(forcing * error, kSafety * enough), kSafety * error);
  if (metric_.factored != nullptr) {
    const Compacted h(newton_);
    const auto multiply = [&](const Vec& v, Vec& out) { h.matrix.multiply(v, out, context_); };
    metric_.factored->solve_newton(multiply, proximal_, -delta_, tolerance, kMetricStepLimit,
                                   direction_);
  } else {
    system_.solve(newton_, -delta_, tolerance, direction_);
  }
  metric_direction_ = apply_metric(direction_);
  transposed_product(newton_.columns, direction_, column_slopes_, context_);
}

double BoxSubproblem::step_length() {
  const double slope = delta_.dot(direction_);
  if (!(slope < 0)) return 0;
  Vec image = proximal_ * metric_direction_;
  add_product(whole().quadratic.view(), direction_, image, context_);
  const double smooth = std::max(direction_.dot(image), kLeastCurvature);
  const ProjectedColumns c = projection_of(part(), columns_, gain_);
  context_.charge(kSearchWorkPerColumn * length(columns_.p));
  for (double reach = kFirstReach;; reach *= kReachGrowth) {
    const auto scan = [&](int begin, int end) {
      std::pair<double, std::vector<Breakpoint>> found;
      found.first = find_breakpoints(c, column_slopes_, reach, begin, end, found.second);
      return found;
    };
    double curvature = smooth;
    breakpoints_.clear();
    for (const auto& [at_zero, points] : context_.map_slices(length(columns_.p), scan)) {
      curvature += at_zero;
      breakpoints_.insert(breakpoints_.end(), points.begin(), points.end());
    }
    const double step = exact_step(slope, curvature, smooth, breakpoints_);
    if (!(step > reach) || reach > kLongestReach)
      return std::isfinite(step) ? std::min(step, reach) : 0;
  }
}

bool BoxSubproblem::improve(double enough) {
  const double before = delta_.norm();
  find_direction(enough);
  const double step = step_length();
  if (step > 0) {
    shift_ += step * direction_;
    metric_shift_ += step * metric_direction_;
    travel_ += step * largest(direction_);
    columns_.reduced_cost -= step * column_slopes_;
  }
  confirmed_ = false;
  evaluate();
  const double error = delta_.norm();
  if (error < kNearRounding * (1 + largest(columns_.p) + largest(u_)) || changes_ == 0) {
    at_rounding_ = error <= rounding_level();
  }
  futile_steps_ =
      step == 0 || (changes_ == 0 && !(error < kProgress * before)) ? futile_steps_ + 1 : 0;
  if (set_ && set_->due() && price()) {
    evaluate();
  }
  return futile_steps_ < kMostFutileSteps;
}

/// Returns whether the working set changed.
bool BoxSubproblem::price() {
  const auto [changed, complete] = set_->price(u_, columns_, gain_.size() == 0);
  confirmed_ = complete;
  if (changed) gain_.resize(0);
  return changed;
}

bool BoxSubproblem::confirm() {
  if (!set_) return true;
  do {  // the columns in memory first, since a pass over the others costs far more
    if (confirmed_ && !set_->refill(u_, columns_)) return true;
    context_.poll();
  } while (!price());
  futile_steps_ = 0;
  evaluate();
  return false;
}

void BoxSubproblem::accept() {
  u_centre_ = u_;
  add_product(whole().quadratic.view(), shift_, centre_gradient_, context_);
  metric_shift_ = shift_.setZero();
  columns_.centre = columns_.p;
  if (set_) set_->accept(columns_);
  const double size = largest(u_centre_);
  travel_ += size;  // the rounding of the centre itself
  if (travel_ > kLongestTravel * size) compute_reduced_cost();
}

void BoxSubproblem::with_multipliers(const std::function<void(const Vec&)>& use) {
  if (set_) {
    set_->with_all(columns_, use);
  } else {
    use(columns_.p);
  }
}

Pair BoxSubproblem::move() const {
  const Vec difference = columns_.p - columns_.centre;
  return {set_ ? set_->spread(difference) : difference, shift_};
}

}  // namespace rip2alm
