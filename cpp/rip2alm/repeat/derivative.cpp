// The derivative of a solution is the Newton system at it, without the proximal terms.
#include "rip2alm/base/memory.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/kkt/newton.hpp"
#include "rip2alm/repeat/members.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm {
namespace {

void load_whatever_the_work(KktNewton& newton, const ConicProblem& problem, Context& context) {
  LinearCounts counts;
  if (!newton.load(problem, std::numeric_limits<double>::max(), counts, context))
    throw TooLarge("the factor that the derivative needs does not fit in memory");
}

void require_sizes(const Point& point, const KktForm& form, const char* name) {
  require(point.x.size() == form.variables() && point.y.size() == form.rows() &&
              point.u.size() == form.G.rows,
          name, " does not have the problem's sizes");
}

/// A derivative is only as good as its active set, so the point is polished first, if that works.
Linearisation linearise(KktNewton& newton, const ConicProblem& problem, const Point& solution,
                        Context& context) {
  load_whatever_the_work(newton, problem, context);
  require_sizes(solution, newton.form(), "the solution");
  LinearCounts counts;
  Offset steps = 0;
  newton.start_at(&solution, context);
  if (!newton.run(steps, counts, context)) newton.start_at(&solution, context);
  newton.system().distrust_updates();
  newton.linearise(counts, context);
  return {newton.point(), newton.active()};
}

/// Held variables move with their bounds, which the system knows nothing of.
Point solve_linearised(KktNewton& newton, const Point& r, Context& context) {
  const KktForm& f = newton.form();
  require_sizes(r, f, "the right-hand side");
  require(r.z.size() == f.variables(), "the right-hand side has no z");
  const KktVector& unit = f.units();
  const double inverse = 1 / f.objective_unit();
  const Sides& sides = newton.active().variables;
  const Vec stationarity = inverse * r.x.cwiseProduct(unit.x);
  KktVector d{stationarity, inverse * r.y.cwiseProduct(unit.y), inverse * r.u.cwiseProduct(unit.u)};
  Vec back = Vec::Zero(f.variables());
  for (int j = 0; j < f.variables(); ++j) back[j] = sides[j] == 0 ? 0 : -r.z[j] / unit.x[j];
  add_product(f.P.view(), back, d.x, context);
  add_product(f.A.view(), back, d.y, context);
  add_product(f.G.view(), back, d.u, context);
  newton.system().solve_exactly(d, context);
  d.x -= back;

  Vec pull = -stationarity;
  add_product(f.P.view(), d.x, pull, context);
  add_product(f.A_by_row.view(), d.y, pull, context);
  add_product(f.G_by_row.view(), d.u, pull, context);
  for (int j = 0; j < f.variables(); ++j)
    pull[j] = sides[j] == 0 ? 0 : -pull[j] / unit.x[j] / inverse;
  return {d.x.cwiseProduct(unit.x), d.y.cwiseProduct(unit.y), std::move(pull), {}, {},
          d.u.cwiseProduct(unit.u)};
}

}  // namespace

Derivative::Derivative(const ConicProblem& problem, const Point& solution, const Hooks& hooks)
    : newton_(std::make_unique<KktNewton>()) {
  validate(Batch{problem, 0});
  Context context(1, kInf, hooks.should_stop);
  at_ = linearise(*newton_, problem, solution, context);
}

Derivative::~Derivative() = default;

Point Derivative::solve(const Point& r, const Hooks& hooks) {
  Context context(1, kInf, hooks.should_stop);
  return solve_linearised(*newton_, r, context);
}

std::vector<std::pair<Linearisation, Point>> solve_derivatives(
    const Batch& batch, std::span<const Point* const> solutions, std::span<const Point> sides,
    int threads, const Hooks& hooks) {
  validate(batch);
  require(length(solutions) == batch.size && length(sides) == batch.size,
          "each member needs a solution and a right-hand side");
  std::vector<std::pair<Linearisation, Point>> found(batch.size);
  MemberRuns runs(batch, threads, hooks);
  KktNewton leader;
  if (runs.parts() > 1) load_whatever_the_work(leader, batch.member(0), runs.context());
  runs.each([&](int begin, int end, const std::function<bool()>& should_stop) {
    KktNewton newton;
    newton.follow(leader);
    Context context(1, kInf, should_stop);
    for (int k = begin; k < end; ++k) {
      if (solutions[k] == nullptr) continue;
      if (batch.has_matrices()) newton.forget_matrices();
      found[k].first = linearise(newton, batch.member(k), *solutions[k], context);
      found[k].second = solve_linearised(newton, sides[k], context);
    }
  });
  return found;
}

}  // namespace rip2alm
