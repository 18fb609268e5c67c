#include "rip2alm/qp/box_subproblem.hpp"

#include <numeric>

namespace rip2alm {
namespace {

constexpr double kWorkBetweenPricings = 4;  // in sweeps over all columns
constexpr double kSpareColumnsPerRow = 6;

struct Columns {
  const double *centre, *push, *gain, *curvature, *lower, *upper;

  /// p_j(u) before it is clipped.
  [[nodiscard]] double target(int j) const {
    const double bend = curvature == nullptr ? 0 : curvature[j] * centre[j];
    return centre[j] + gain[j] * (push[j] - bend);
  }
};

Columns columns_of(const BoxForm& form, const Vec& centre, const Vec& push, const Vec& gain) {
  return {centre.data(),     push.data(),
          gain.data(),       form.curvature.size() == 0 ? nullptr : form.curvature.data(),
          form.lower.data(), form.upper.data()};
}

/// The projection and its derivative. Returns how many columns changed sides.
RIP2ALM_VECTORISED int project(Columns c, int begin, int end, double extra_weight, double* p,
                               double* weight) {
  int changes = 0;
#pragma omp simd reduction(+ : changes)
  for (int j = begin; j < end; ++j) {
    const double target = c.target(j);
    const double lower = c.lower[j];
    const double upper = c.upper[j];
    const double raised = target < lower ? lower : target;
    p[j] = raised > upper ? upper : raised;
    const double gain = c.gain[j];
    const double now = extra_weight + ((target > lower) & (target < upper) ? gain : 0.0);
    changes += now != weight[j] ? 1 : 0;
    weight[j] = now;
  }
  return changes;
}

/// Appends the breakpoints that steps up to `reach` meet. Returns the columns' curvature at 0.
double find_breakpoints(Columns c, const Vec& slopes, double reach, int begin, int end,
                        std::vector<Breakpoint>& found) {
  double curvature = 0;
  for (int j = begin; j < end; ++j) {
    const double speed = c.gain[j] * slopes[j];
    const double from = c.target(j);
    const double to = from + reach * speed;
    if (std::max(from, to) <= c.lower[j] || std::min(from, to) >= c.upper[j] || speed == 0) {
      continue;
    }
    const double bend = speed * slopes[j];
    const double enters = ((speed > 0 ? c.lower[j] : c.upper[j]) - from) / speed;
    const double leaves = ((speed > 0 ? c.upper[j] : c.lower[j]) - from) / speed;
    if (enters > 0) {
      found.push_back({enters, bend});
    } else {
      curvature += bend;
    }
    if (leaves < reach) found.push_back({leaves, -bend});
  }
  return curvature;
}

}  // namespace

BoxSubproblem::BoxSubproblem(const BoxForm& form, const BoxMetric& metric, Pair start,
                             NewtonSystem& system, Stats& stats, Context& context)
    : whole_(form),
      metric_(metric),
      system_(system),
      stats_(stats),
      context_(context),
      u_centre_(std::move(start.u)),
      shift_(Vec::Zero(form.variables())),
      u_(u_centre_),
      centre_gradient_(shift_) {
  add_product(form.quadratic.view(), u_, centre_gradient_, context);
  if (metric.gram == 0 && WorkingSet::suits(form)) {
    const auto inside =
        (start.p.array() > form.lower.array() && start.p.array() < form.upper.array());
    if (inside.count() < form.multipliers() / 4)
      set_ = std::make_unique<WorkingSet>(form, start.p, context);
  }
  if (set_) {
    whole_p_ = std::move(start.p);
    p_centre_ = whole_p_(set_->members());
    system_.columns_changed();
  } else {
    p_centre_ = std::move(start.p);
  }
  p_ = p_centre_;
  transposed_product(part().columns.view(), u_, push_, context);
  push_ -= part().cost;
  if (set_) price();
}

Vec BoxSubproblem::apply_metric(const Vec& v) const {
  Vec image = metric_.identity * v;
  add_product(metric_.matrix.view(), v, image, context_);
  if (metric_.gram != 0) {
    add_normal_product(whole_.columns.view(), Vec::Constant(whole_.multipliers(), metric_.gram), v,
                       image, context_);
  }
  return image;
}

void BoxSubproblem::pose(double sigma, double tau) {
  sigma_ = sigma;
  proximal_ = tau / sigma;
  futile_steps_ = pricings_ = 0;
  confirmed_ = false;
  newton_.base = whole_.quadratic.view();
  if (metric_.matrix.cols() > 0) {
    base_ = add(newton_.base, proximal_, metric_.matrix.view());
    newton_.base = base_.view();
  }
  if (!shift_.allFinite()) {
    shift_.setZero();
    transposed_product(part().columns.view(), u_centre_, push_, context_);
    push_ -= part().cost;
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
    p_.resize(count);
  }
  newton_.columns = form.columns.view();
  const auto changes = context_.map_slices(count, [&](int begin, int end) {
    return project(columns_of(form, p_centre_, push_, gain_), begin, end, proximal_ * metric_.gram,
                   p_.data(), newton_.weight.data());
  });
  changes_ = std::reduce(changes.begin(), changes.end());
  u_ = u_centre_ + shift_;
  metric_shift_ = apply_metric(shift_);
  delta_ = centre_gradient_ - form.rhs;
  add_product(newton_.columns, p_, delta_, context_);
  add_product(whole_.quadratic.view(), shift_, delta_, context_);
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
  const Vec active = (newton_.weight.array() > proximal_ * metric_.gram).cast<double>();
  add_terms(newton_.columns, p_.cwiseAbs() + active.cwiseProduct(p_centre_.cwiseAbs()));
  add_terms(whole_.quadratic.view(), shift_);
  return 8 * kEpsilon * terms.norm();
}

void BoxSubproblem::find_direction(double enough) {
  const double error = delta_.norm();
  newton_.diagonal.setConstant(delta_.size(), proximal_ * metric_.identity);
  const double forcing = changes_ == 0 ? 1e-4 : 1e-2;
  system_.solve(newton_, -delta_, std::min(std::max(forcing * error, 0.3 * enough), 0.3 * error),
                direction_);
  transposed_product(newton_.columns, direction_, column_slopes_, context_);
}

double BoxSubproblem::step_length() {
  const double slope = delta_.dot(direction_);
  if (!(slope < 0)) return 0;
  Vec image = proximal_ * apply_metric(direction_);
  add_product(whole_.quadratic.view(), direction_, image, context_);
  const double smooth = std::max(direction_.dot(image), 1e-300);
  const Columns c = columns_of(part(), p_centre_, push_, gain_);
  context_.charge(6.0 * length(p_));
  for (double reach = 2;; reach *= 1e3) {
    const auto scan = [&](int begin, int end) {
      std::pair<double, std::vector<Breakpoint>> found;
      found.first = find_breakpoints(c, column_slopes_, reach, begin, end, found.second);
      return found;
    };
    double curvature = smooth;
    breakpoints_.clear();
    for (const auto& [bend, points] : context_.map_slices(length(p_), scan)) {
      curvature += bend;
      breakpoints_.insert(breakpoints_.end(), points.begin(), points.end());
    }
    const double step = exact_step(slope, curvature, smooth, breakpoints_);
    if (!(step > reach) || reach > 1e8) return std::isfinite(step) ? std::min(step, reach) : 0;
  }
}

bool BoxSubproblem::improve(double enough) {
  const double before = delta_.norm();
  find_direction(enough);
  const double step = step_length();
  if (step > 0) {
    shift_ += step * direction_;
    push_ += step * column_slopes_;
  }
  confirmed_ = false;
  evaluate();
  const double error = delta_.norm();
  if (error < 1e-9 * (1 + largest(p_) + largest(u_)) || changes_ == 0) {
    at_rounding_ = error <= rounding_level();
  }
  futile_steps_ = step == 0 || (changes_ == 0 && !(error < 0.9 * before)) ? futile_steps_ + 1 : 0;
  if (set_ &&
      context_.work() - priced_at_ > kWorkBetweenPricings * whole_.columns.view().sweep_work() &&
      price()) {
    evaluate();
  }
  return futile_steps_ < 3;
}

/// Swaps distant columns for the nearest ones outside. Returns whether the set changed.
bool BoxSubproblem::price() {
  const auto [kept, radius] = near_columns();
  const double began = context_.seconds();
  const WorkingSet::Pricing pricing = set_->price(u_, whole_p_, radius);
  stats_.pricing_seconds += context_.seconds() - began;
  ++stats_.pricing_passes;
  confirmed_ = pricing.violated == pricing.violated_nearest;
  const bool changes = pricing.violated > 0 || gain_.size() == 0 || length(kept) < 0.7 * length(p_);
  if (changes) change_columns(kept, pricing.nearest);
  priced_at_ = context_.work();
  return changes;
}

bool BoxSubproblem::confirm() {
  if (!set_ || confirmed_) return true;
  context_.poll();
  if (!price()) return true;
  futile_steps_ = 0;
  evaluate();
  return false;
}

void BoxSubproblem::change_columns(const std::vector<int>& kept_places,
                                   const std::vector<int>& added) {
  set_->change(kept_places, added, whole_p_);
  const int kept = length(kept_places);
  Vec push(kept + length(added));
  push.head(kept) = push_(kept_places);
  for (int k = kept; k < push.size(); ++k) {
    push[k] = part().columns.view().dot(k, u_.data()) - part().cost[k];
  }
  push_.swap(push);
  p_ = p_centre_ = whole_p_(set_->members());
  gain_.resize(0);
  system_.columns_changed();
  stats_.largest_working_set = std::max(stats_.largest_working_set, length(p_));
}

/// The places of the columns that move, and of a few more for each row; and how far from activity
/// the last of those is. Within one subproblem ever more are spared, so that the set cannot cycle.
std::pair<std::vector<int>, double> BoxSubproblem::near_columns() {
  const BoxForm& form = part();
  Vec distance = Vec::Zero(p_.size());
  std::vector<double> idle;
  for (int j = 0; j < p_.size(); ++j) {
    if (p_[j] != p_centre_[j] || (p_[j] > form.lower[j] && p_[j] < form.upper[j])) continue;
    idle.push_back(distance[j] = std::abs(push_[j] - form.curvature_of(j) * p_[j]));
  }
  const double spare =
      std::max(kSpareColumnsPerRow * form.variables(), 2000.0) * (1 + 0.2 * pricings_++);
  double radius = kInf;
  if (length(idle) > spare) {
    const auto last = idle.begin() + static_cast<Offset>(spare);
    std::ranges::nth_element(idle, last);
    radius = *last;
  }
  std::vector<int> kept;
  for (int j = 0; j < p_.size(); ++j) {
    if (distance[j] <= radius) kept.push_back(j);
  }
  return {kept, radius};
}

void BoxSubproblem::accept() {
  u_centre_ = u_;
  add_product(whole_.quadratic.view(), shift_, centre_gradient_, context_);
  shift_.setZero();
  p_centre_ = p_;
  if (set_) whole_p_(set_->members()) = p_;
}

void BoxSubproblem::with_multipliers(const std::function<void(const Vec&)>& use) {
  if (!set_) {
    use(p_);
    return;
  }
  whole_p_(set_->members()) = p_;
  use(whole_p_);
  whole_p_(set_->members()) = p_centre_;
}

Pair BoxSubproblem::move() const {
  if (!set_) return {p_ - p_centre_, shift_};
  Pair difference{Vec::Zero(whole_p_.size()), shift_};
  difference.p(set_->members()) = p_ - p_centre_;
  return difference;
}

}  // namespace rip2alm
