// When a first-order run ends, and which of its points are shown to the checker.
#include "rip2alm/qp/first_order/first_order.hpp"

#include <optional>

#include "rip2alm/qp/first_order/halpern.hpp"
#include "rip2alm/qp/last_point.hpp"
#include "rip2alm/run/progress.hpp"

namespace rip2alm {

namespace {

constexpr double kMeasureShare = 0.05;   // of the work goes to measuring the user's errors
constexpr double kSweepsPerMeasure = 6;  // with postsolve, on the original problem
constexpr double kShareOfPrimal =
    1e-3;                              // what the worst row of a rough point says of the usual one
constexpr int kBatchesPerSearch = 10;  // for a certificate, which is dear

/// Takes the steps up to the first re-weighting, and returns whether its factor was cheap enough.
bool factors_pay(Halpern& halpern, double factor_limit, Driver& driver) try {
  halpern.use_factors(factor_limit, driver.linear_counts);
  if (driver.may_iterate(halpern.batch())) halpern.advance();
  if (halpern.metric()->too_dear()) return false;
  driver.announce(halpern.metric()->factor().plan().size());
  return true;
} catch (const NoMemoryForFactor&) {
  return false;
}

/// Some small row is usually far from met until the very end, so the worst error ranks no points.
double roughness(const Errors& errors) {
  return std::max({kShareOfPrimal * errors.primal, errors.dual, errors.gap});
}

/// Returns the point from which the next start is best begun.
Point iterate(Halpern& halpern, const Problem& problem, double limit, SolutionChecker& checker,
              Driver& driver) {
  Context& context = driver.context;
  const auto may_advance = [&] { return driver.may_iterate(halpern.batch()); };
  Point best = halpern.point();
  ProgressMonitor progress;
  for (int batch = 1; !driver.proved() && context.work() < limit && may_advance(); ++batch) {
    const double due = context.work() + kSweepsPerMeasure * problem.A.sweep_work() / kMeasureShare;
    do {
      halpern.advance();
      driver.phase().iterations = halpern.steps();
    } while (context.work() < due && may_advance());
    if (halpern.metric() != nullptr)
      driver.stats().factor = halpern.metric()->factor().plan().size();
    Point point = halpern.point();
    const Quality quality = checker.assess(point);
    driver.report(quality);
    if (progress.improves(roughness(quality.errors), 0, 1) || driver.optimal()) {
      best = halpern.point();
    } else if (batch % kBatchesPerSearch == 0) {
      checker.examine(halpern.drift(), halpern.scaling());
    }
  }
  return best;
}

}  // namespace

Point first_order_start(const Problem& problem, const Point* warm, FirstOrderBudget budget,
                        SolutionChecker& checker, Driver& driver) {
  Context& context = driver.context;
  const double limit = context.work() + budget.work;
  std::optional<Halpern> halpern(std::in_place, problem, warm, context);
  const bool linear = problem.P.nonzeros() == 0 && problem.cols() > 0 && problem.rows() > 0;
  if (linear && !factors_pay(*halpern, budget.one_factor, driver))
    halpern.emplace(problem, warm, context);
  driver.phase().iterations = halpern->steps();
  Point best;
  keeping_last_point([&] { return halpern->point(); }, checker, driver,
                     [&] { best = iterate(*halpern, problem, limit, checker, driver); });
  return best;
}

}  // namespace rip2alm
