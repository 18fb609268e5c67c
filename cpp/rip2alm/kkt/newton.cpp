// A point solves the problem if its free variables have no gradient, its active rows and bounds
// hold as equations with multipliers of the right sign, the others hold, and u = Π*(u − (h − Gx)).
// Each step guesses the active set from the signs that are wrong, and solves those equations
// linearised.
#include "rip2alm/kkt/newton.hpp"

#include <utility>

#include "rip2alm/run/progress.hpp"

namespace rip2alm {
namespace {

constexpr double kExact = 2e-15;      // of the terms: a residual that no step would lower,
constexpr double kStalledAt = 1e-11;  // and one that will do once steps no longer halve it
constexpr double kWrongSign = 1e-13;  // of the terms: less is noise, which would flip for ever
constexpr double kRefining = 1e-2;    // a step on a sound factor gains far more than that
constexpr int kMostSteps = 400;       // short ones too; the caller limits the work
constexpr int kBoldSteps = 3;  // without fewer changes, after which it may be going in a circle
constexpr int kMostIdleSteps = 12;  // whole ones, without that or a smaller error
constexpr double kDyingOut = 0.6;  // of the last changes; runs that converge exceed it at most once

double bound_at(int side, double lower, double upper) { return side > 0 ? upper : lower; }

/// The side whose bound the value breaks, or 0.
signed char broken_side(double value, double lower, double upper, double allowance) {
  return static_cast<signed char>(value > upper + allowance   ? 1
                                  : value < lower - allowance ? -1
                                                              : 0);
}

}  // namespace

bool KktNewton::load(const ConicProblem& problem, double work_limit, LinearCounts& counts,
                     Context& context) {
  if (has_matrices_) {
    form_.set_vectors(problem);
  } else {
    converged_ = false;
    projection_.reset();
    form_.set_matrices(problem, context);
    projection_ = std::make_unique<ProductProjection>(form_.layout);
    system_.take_values();
    if (leader_ != nullptr) system_.share_plan(leader_->system_);
    has_matrices_ = true;
  }
  return system_.plan(work_limit, counts, context);
}

Point KktNewton::point() const {
  const KktVector& unit = form_.units();
  return {at_.x.cwiseProduct(unit.x), at_.y.cwiseProduct(unit.y), {}, {}, {},
          at_.u.cwiseProduct(unit.u)};
}

void KktNewton::start_at(const Point* point, Context& context) {
  const KktVector& unit = form_.units();
  const bool resumes = std::exchange(converged_, false) && point != nullptr &&
                       point->x == at_.x.cwiseProduct(unit.x);
  if (point == nullptr) {
    at_ = {Vec::Zero(form_.variables()), Vec::Zero(form_.rows()), Vec::Zero(form_.G.rows)};
  } else {
    at_.x = point->x.cwiseQuotient(unit.x);
    at_.y = point->y.cwiseQuotient(unit.y);
    at_.u = form_.has_cones() ? point->u.cwiseQuotient(unit.u) : Vec();
  }
  evaluate(context);
  if (point == nullptr) {
    active_ = {Sides(form_.variables(), 0), Sides(form_.rows(), 0)};
  } else if (!resumes) {
    guess_active_set();
  }
}

void KktNewton::start_at_best(const Point& point, Context& context) {
  start_at(&point, context);
  const auto residual = [](const Vec& at, const Vec& move, const Vec& lower, const Vec& upper) {
    return (at - (at + move).cwiseMax(lower).cwiseMin(upper)).squaredNorm();
  };
  const Vec origin = Vec::Zero(form_.variables());
  const Vec no_rows = Vec::Zero(form_.rows());
  const double here = residual(at_.x, -gradient_, form_.lower, form_.upper) +
                      residual(activity_, at_.y, form_.row_lower, form_.row_upper);
  const double there = residual(origin, -form_.c, form_.lower, form_.upper) +
                       residual(no_rows, no_rows, form_.row_lower, form_.row_upper);
  if (there < here) start_at(nullptr, context);
}

void KktNewton::evaluate(Context& context) {
  const KktForm& f = form_;
  gradient_ = f.c;
  add_product(f.P.view(), at_.x, gradient_, context);
  add_product(f.A_by_row.view(), at_.y, gradient_, context);
  activity_.setZero(f.rows());
  add_product(f.A.view(), at_.x, activity_, context);
  if (!f.has_cones()) return;
  add_product(f.G_by_row.view(), at_.u, gradient_, context);
  transposed_product(f.G_by_row.view(), at_.x, slack_, context);
  slack_ = f.h - slack_;
}

/// A bound is taken to hold if its multiplier outweighs the distance from it.
void KktNewton::guess_active_set() {
  const KktForm& f = form_;
  active_.variables.resize(f.variables());
  active_.rows.resize(f.rows());
  for (int j = 0; j < f.variables(); ++j)
    active_.variables[j] = broken_side(at_.x[j] - gradient_[j], f.lower[j], f.upper[j], 0);
  for (int i = 0; i < f.rows(); ++i)
    active_.rows[i] = broken_side(activity_[i] + at_.y[i], f.row_lower[i], f.row_upper[i], 0);
}

/// Lets go of what pulls the wrong way, and takes in what is violated if `taking`. Returns how many
/// were on the wrong side.
int KktNewton::change_sides(bool taking) {
  const KktForm& f = form_;
  const double primal = kWrongSign * largest(at_.x);
  const double dual =
      kWrongSign * (largest(at_.y) + largest(at_.u)) + (f.P.cols() > 0 ? primal : 0);
  int wrong = 0;
  const auto review = [&](signed char& side, double value, double multiplier, double lower,
                          double upper, double noise) {
    if (lower == upper) {
      side = multiplier < 0 ? -1 : 1;
    } else if (side == 0) {
      if (taking) side = broken_side(value, lower, upper, primal);
      wrong += side != 0 ? 1 : 0;
    } else if (side * multiplier < -noise || std::isinf(bound_at(side, lower, upper))) {
      side = 0;
      ++wrong;
    }
  };
  for (int j = 0; j < f.variables(); ++j) {
    review(active_.variables[j], at_.x[j], -gradient_[j], f.lower[j], f.upper[j],
           dual + kWrongSign * std::abs(f.c[j]));
  }
  for (int i = 0; i < f.rows(); ++i)
    review(active_.rows[i], activity_[i], at_.y[i], f.row_lower[i], f.row_upper[i], dual);
  return wrong;
}

/// Puts held variables on their bounds, and the multipliers of idle rows at 0.
void KktNewton::settle_on_active_set() {
  const KktForm& f = form_;
  for (int j = 0; j < f.variables(); ++j) {
    if (active_.variables[j] == 0) continue;
    const double bound = bound_at(active_.variables[j], f.lower[j], f.upper[j]);
    const double move = bound - std::exchange(at_.x[j], bound);
    if (move == 0) continue;
    if (f.P.cols() > 0) f.P.view().add_column(j, move, gradient_.data());
    f.A.view().add_column(j, move, activity_.data());
    if (f.has_cones()) f.G.view().add_column(j, -move, slack_.data());
  }
  for (int i = 0; i < f.rows(); ++i) {
    if (active_.rows[i] == 0 && at_.y[i] != 0)
      f.A_by_row.view().add_column(i, -std::exchange(at_.y[i], 0), gradient_.data());
  }
}

void KktNewton::project(Context& context) {
  if (!form_.has_cones()) return;
  shifted_ = at_.u - slack_;
  projection_->project(shifted_, projected_, false, context);
}

/// The largest residual against about the size of its terms, or infinity.
double KktNewton::error() const {
  const KktForm& f = form_;
  const double primal = largest(at_.x) + std::numeric_limits<double>::min();
  const double dual = largest(at_.y) + largest(at_.u) +
                      (f.P.cols() > 0 ? primal : std::numeric_limits<double>::min());
  double most = 0;
  const auto count = [&](double residual, double terms) {
    if (!(std::abs(residual) <= most * terms)) most = std::abs(residual) / terms;
  };
  for (int j = 0; j < f.variables(); ++j) {
    if (active_.variables[j] == 0) count(gradient_[j], dual + std::abs(f.c[j]));
  }
  for (int i = 0; i < f.rows(); ++i) {
    if (active_.rows[i] == 0) continue;
    const double bound = bound_at(active_.rows[i], f.row_lower[i], f.row_upper[i]);
    count(activity_[i] - bound, primal + std::abs(bound));
  }
  if (f.has_cones()) count(largest(at_.u - projected_), primal + largest(shifted_));
  return std::isfinite(most + at_.x.sum() + at_.y.sum() + at_.u.sum()) ? most : kInf;
}

void KktNewton::linearise(LinearCounts& counts, Context& context) {
  if (form_.has_cones()) shifted_ = at_.u - slack_;
  system_.linearise(active_, shifted_, counts, context);
}

/// A step in u is the way to its projection, and then the system's du.
void KktNewton::move_onto_cones(Context& context) {
  step_.u = at_.u - projected_;
  at_.u = projected_;
  add_product(form_.G_by_row.view(), -step_.u, gradient_, context);
}

void KktNewton::step(Context& context) {
  const KktForm& f = form_;
  step_.x = -gradient_;
  step_.y.resize(f.rows());
  for (int i = 0; i < f.rows(); ++i)
    step_.y[i] = bound_at(active_.rows[i], f.row_lower[i], f.row_upper[i]) - activity_[i];
  system_.solve(step_, context);
  at_.x += step_.x;
  at_.y += step_.y;
  if (f.has_cones()) at_.u += step_.u;
  evaluate(context);
}

/// A multiplier then never changes its sign, so that the dual objective rises, as in the method of
/// Goldfarb and Idnani. Returns how many were let go where the step ended.
int KktNewton::step_to_first_zero(Context& context) {
  const KktForm& f = form_;
  const KktVector from = at_;
  const Vec gradient = gradient_;
  step(context);
  const auto each_zero = [&](auto visit) {
    const auto look = [&](signed char& side, double before, double after, bool equation) {
      before = std::max(side * before, 0.0);
      if (side * after < 0 && !equation) visit(side, before / (before - side * after));
    };
    for (int j = 0; j < f.variables(); ++j)
      look(active_.variables[j], -gradient[j], -gradient_[j], f.lower[j] == f.upper[j]);
    for (int i = 0; i < f.rows(); ++i)
      look(active_.rows[i], from.y[i], at_.y[i], f.row_lower[i] == f.row_upper[i]);
  };
  double share = 1;
  each_zero([&](signed char&, double zero) { share = std::min(share, zero); });
  if (share == 1) return 0;
  int released = 0;
  each_zero([&](signed char& side, double zero) {
    if (zero > share) return;
    side = 0;
    ++released;
  });
  at_ = {from.x + share * step_.x, from.y + share * step_.y, from.u + share * (at_.u - from.u)};
  evaluate(context);
  return released;
}

bool KktNewton::run(Offset& steps, LinearCounts& counts, Context& context, double patience) {
  const double patient_until = context.work() + patience;
  int lingering = 0;
  int last_changes = 0;
  ProgressMonitor progress;
  bool cautious = false;
  int released = 0;
  double before = kInf;
  for (int k = 0; k < kMostSteps; ++k, ++steps) {
    context.poll();
    const int changes = released + change_sides(released == 0);
    settle_on_active_set();
    project(context);
    const double now = error();
    if (now == kInf) break;
    if (changes == 0 && now <= (now > before / 2 ? kStalledAt : kExact)) return converged_ = true;
    lingering += static_cast<int>(k > 1 && changes > kDyingOut * last_changes);
    last_changes = changes;
    if (lingering > 1 && context.work() > patient_until) break;
    if (released == 0) {
      if (changes > 0 && k > 0) progress.improves(changes, cautious ? 2 : 0, 1);
      if (changes == 0) progress.improves(now, 1);
      const int idle = progress.end_step();
      if (idle > kMostIdleSteps) break;
      cautious = cautious || idle >= kBoldSteps;
    }
    const bool slow = changes == 0 && now > kRefining * before;
    const bool refreshes = slow && now > kStalledAt && system_.distrust_updates();
    // Near the end, the cones' frames no longer move by enough to matter.
    const bool curved = form_.has_cones() && (slow || now > std::sqrt(kExact));
    if (k == 0 || changes > 0 || refreshes || curved) linearise(counts, context);
    before = changes > 0 && form_.has_cones() ? kInf : now;
    if (form_.has_cones()) move_onto_cones(context);
    if (cautious) {
      released = step_to_first_zero(context);
    } else {
      step(context);
    }
  }
  return false;
}

}  // namespace rip2alm
