// A batch is a sequence of re-solves on each thread, and all threads follow one plan.
#include "rip2alm/check/input.hpp"
#include "rip2alm/check/settings.hpp"
#include "rip2alm/qp/strategy.hpp"
#include "rip2alm/repeat/members.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm {

class BatchSolver {
 public:
  BatchSolver(const Batch& batch, const Settings& settings, const Hooks& hooks, bool known_convex)
      : batch_(batch),
        settings_(settings),
        checks_each_(!known_convex && !batch.P.empty()),
        runs_(batch, settings.threads, hooks),
        results_(batch.size) {}

  std::vector<Result> solve() {
    if (runs_.parts() > 1) {
      validate_member(0);
      leader_.plan(batch_.member(0), runs_.context());
    }
    runs_.each(
        [&](int begin, int end, const auto& should_stop) { solve_run(begin, end, should_stop); });
    return std::move(results_);
  }

 private:
  void validate_member(int k) const { validate(Batch{batch_.member(k), 0}); }

  void solve_run(int begin, int end, const std::function<bool()>& should_stop) {
    Settings settings = settings_;
    settings.threads = std::max(1, settings_.threads / runs_.parts());
    Hooks hooks;
    hooks.should_stop = should_stop;
    Solver solver(true);
    solver.cache_ = std::make_unique<SolverCache>();
    solver.cache_->shortcut.newton().follow(leader_.newton());
    solver.cache_->shortcut.polishes = true;
    const Point* warm = nullptr;
    for (int k = begin; k < end && !should_stop(); ++k) {
      const ConicProblem member = batch_.member(k);
      settings.time_limit = std::max(settings_.time_limit - runs_.context().seconds(), 0.0);
      if (checks_each_ && !is_convex(k, should_stop)) {
        results_[k] = not_convex(member, settings);
        continue;
      }
      const bool same = k > begin && !batch_.has_matrices();
      results_[k] =
          solver.solve(member, settings, warm, hooks, same ? Changed::vectors : Changed::anything);
      if (results_[k].quality.errors.worst() <= settings.tol) warm = &results_[k].point;
    }
  }

  [[nodiscard]] bool is_convex(int k, const std::function<bool()>& should_stop) const {
    validate_member(k);
    Context context(1, kInf, should_stop);
    return convexity(batch_.member(k).linear.P, context) != Convexity::indefinite;
  }

  static Result not_convex(const ConicProblem& member, const Settings& settings) {
    const Hooks none;
    Driver driver(settings, none);
    driver.evidence.nonconvex = true;
    const Vec origin = Vec::Zero(member.linear.cols());
    driver.impose(
        {origin, Vec::Zero(member.linear.rows()), origin, {}, {}, Vec::Zero(member.G.rows)}, {});
    return driver.run([] { return Stop::settled; });
  }

  const Batch& batch_;
  const Settings& settings_;
  bool checks_each_;
  MemberRuns runs_;
  NewtonShortcut leader_;
  std::vector<Result> results_;
};

std::vector<Result> solve_batch(const Batch& batch, const Settings& settings, const Hooks& hooks,
                                bool known_convex) {
  validate(batch);
  validate(settings, batch.common.linear.cols(),
           batch.common.cones.empty() ? ProblemClass::quadratic : ProblemClass::conic);
  if (!known_convex && batch.P.empty()) require_convex(batch.common.linear.P);
  return BatchSolver(batch, settings, hooks, known_convex).solve();
}

}  // namespace rip2alm
