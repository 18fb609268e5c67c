#include "rip2alm/qp/finisher.hpp"

#include <utility>

#include "rip2alm/check/doubt.hpp"
#include "rip2alm/qp/refinement.hpp"
#include "rip2alm/qp/simplex/vertex.hpp"

namespace rip2alm {
namespace {

// A problem is small up to so many nonzeros, rows and columns together. A QP's system is factored
// anew for each change of the active set, so its limit is lower.
constexpr double kSmallLp = 5e4;
constexpr double kSmallQp = 5e3;
// The finish gets a multiple of the run's work, and a fixed amount beside it.
constexpr double kRoutineFactor = 0.2;  // for a small QP, until it is known to be in doubt
constexpr double kRoutineWork = 8e5;
constexpr double kNeededFactor = 20;  // where there is no answer without it
constexpr double kNeededWork = 1e9;
constexpr double kAskedFactor = 1e3;  // where the user wants a vertex: only a guard against cycling

}  // namespace

Finisher::Finisher(const Problem& problem, SolutionChecker& checker, NewtonShortcut& shortcut,
                   Driver& driver)
    : problem_(problem),
      checker_(checker),
      shortcut_(shortcut),
      driver_(driver),
      linear_(std::all_of(problem.P.value, problem.P.value + problem.P.nonzeros(),
                          [](double v) { return v == 0; })),
      small_(driver.settings.crossover != Crossover::never &&
             static_cast<double>(problem.A.nonzeros() + problem.P.nonzeros() + problem.rows() +
                                 problem.cols()) <= (linear_ ? kSmallLp : kSmallQp)),
      vertex_needed_(linear_ && driver.settings.crossover == Crossover::always) {}

bool Finisher::attempt(PhaseKind phase, const Point& start, double work) {
  driver_.begin_phase(phase);
  const bool ended = context_.within(work, [&] {
    settled_ = linear_
                   ? finish_lp(problem_, start, vertex_needed_, checker_, driver_)
                   : by_newton(start, work / 2) || finish_qp(problem_, start, checker_, driver_);
  });
  broke_down_ = linear_ && ended && !settled_;
  return settled_;
}

/// It changes many sides at once, and does for all but the badly conditioned.
bool Finisher::by_newton(const Point& start, double work) {
  std::optional<Point> point = shortcut_.finish({problem_, {}, {}, {}}, start, work, driver_);
  if (!point) return false;
  const Quality quality = checker_.optimality().measure(*point);
  if (!(quality.errors.worst() <= std::min(kRoundingLevel, driver_.tol()))) return false;
  driver_.impose(*point, quality);
  return true;
}

bool Finisher::resume(const Point& warm, double work) {
  if (!linear_ || warm.basis.empty() || driver_.settings.crossover == Crossover::never)
    return false;
  attempt(PhaseKind::simplex, warm, work);
  broke_down_ = false;  // a poor basis says nothing of the problem
  return settled_;
}

double Finisher::needed_work() const {
  return vertex_needed_ ? kAskedFactor * context_.work() + kNeededFactor * kNeededWork
                        : kNeededFactor * context_.work() + kNeededWork;
}

bool Finisher::from_best(double work) {
  if (settled_ || driver_.evidence.has_certificate()) return settled_;
  const bool same_point = std::exchange(tried_at_, driver_.best_error()) == driver_.best_error();
  if (same_point && work <= kNeededFactor * tried_for_) return false;
  Point start{driver_.best().x, driver_.best().y, {}, {}};
  if (!driver_.has_point() || !start.x.allFinite() || !start.y.allFinite()) {
    start = {Vec::Zero(problem_.cols()), Vec::Zero(problem_.rows()), {}, {}};
  }
  const double before = context_.work();
  attempt(linear_ ? PhaseKind::crossover : PhaseKind::refinement, start, work);
  tried_for_ = context_.work() - before > work ? work : kInf;
  return settled_;
}

bool Finisher::rescue() {
  if (!small_) return false;
  return from_best(linear_ ? needed_work() : kRoutineFactor * context_.work() + kRoutineWork);
}

bool Finisher::run() {
  if (settled_ || driver_.settings.crossover == Crossover::never ||
      driver_.evidence.has_certificate())
    return settled_;
  const bool needed = driver_.settings.crossover == Crossover::always || !driver_.optimal() ||
                      doubt() != Doubt::none;
  return needed && from_best(needed_work());
}

bool Finisher::wants_smaller_errors() {
  if (linear_ || settled_ || !driver_.optimal() || driver_.evidence.has_certificate()) return false;
  return doubt() != Doubt::none;
}

Doubt Finisher::doubt() {
  if (std::exchange(doubted_at_, driver_.best_error()) != driver_.best_error()) {
    doubt_ =
        find_doubt(problem_, driver_.best(), driver_.best_error(), driver_.settings.tol, context_);
  }
  if (doubt_ != Doubt::none) return doubt_;
  return checker_.saw_near_certificate() ? Doubt::near_certificate : Doubt::none;
}

void Finisher::record_doubt() {
  if (settled_ || !driver_.optimal() || driver_.evidence.has_certificate()) return;
  Doubt found = doubt();
  if (found == Doubt::none && broke_down_) found = Doubt::unfinished;
  if (found == Doubt::none && vertex_needed_) found = Doubt::no_vertex;
  driver_.evidence.doubt = found;
}

}  // namespace rip2alm
