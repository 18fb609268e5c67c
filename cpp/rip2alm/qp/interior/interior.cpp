// When path following ends, and which of its points are shown to the checker.
#include "rip2alm/qp/interior/interior.hpp"

#include "rip2alm/qp/interior/path_follower.hpp"
#include "rip2alm/run/progress.hpp"

namespace rip2alm {
namespace {

constexpr int kMostIterations = 300;    // several times what a run that converges takes
constexpr int kPatience = 15;           // steps without progress, which a slow middle may need;
constexpr int kPatienceAtTheEnd = 5;    // fewer once the scaled errors are below kLastDigits,
constexpr double kLastDigits = 1e-8;    // where a stall means that the digits have run out
constexpr double kSpentError = 1e-13;   // an error this small, or this small a share of the worst,
constexpr double kMinorError = 1e-6;    // shows no progress by falling further
constexpr double kCheapWork = 1e6;      // a run this short costs nothing to continue,
constexpr double kCheapDigits = 1e-3;   // so it goes on to this share of the tolerance
constexpr double kNearlyDone = 1e-4;    // from here on the user's errors are measured,
constexpr double kNearTolerance = 100;  // or from this many times the tolerance
constexpr int kMissesPerExamination = 3;  // a search for a certificate costs about a step
constexpr double kRoughlyRight = 1e-2;    // from such errors crossover needs few pivots

}  // namespace

Pair interior_start(const Formulation& formulation, const Pair* warm, NewtonSystem& system,
                    CrossoverPlan crossover, SolutionChecker& checker, Driver& driver) {
  Context& context = driver.context;
  PathFollower path(formulation, warm, driver.tol(), system, context);
  Pair best = formulation.origin();
  Point point;
  const auto examine = [&](const PathVectors& along) {
    formulation.to_point(along.p, along.u, point);
    return checker.examine(point, formulation.scaling());
  };
  double least_scaled = kInf;
  double least_true = kInf;
  double measured_at = 0;
  ProgressMonitor progress;
  for (int k = 0, misses = 0; k < kMostIterations; ++k) {
    context.poll();
    const Errors errors = path.measure();
    const double scaled = errors.worst();
    for (int measure = 0; const double error : {errors.primal, errors.dual, errors.gap}) {
      if (progress.record(measure) > std::max(kSpentError, kMinorError * scaled))
        progress.improves(error, measure);
      ++measure;
    }
    bool keep = scaled < least_scaled && least_true > kNearlyDone;
    const bool diverging = scaled > kProgress * least_scaled;
    least_scaled = std::min(least_scaled, scaled);
    const bool near = scaled <= std::max(kNearlyDone, kNearTolerance * driver.tol()) ||
                      !progress.progressed() || (crossover.rescues && diverging);
    const auto restored = [&]() -> Point& {
      formulation.to_point(path.at().p, path.at().u, point);
      return point;
    };
    if (near || context.work() > measured_at + kNegligibleWork) {  // in case a limit comes
      measured_at = context.work();
      const Quality quality = checker.assess(restored());
      driver.report(quality);
      const double error = near ? quality.errors.worst() : kInf;
      if (error < kProgress * least_true) progress.note_progress();
      keep = keep || (error < least_true && error <= kNearlyDone);
      least_true = std::min(least_true, error);
    } else {
      driver.report([&] { return checker.measure(restored()); });
    }
    if (keep) best = {path.at().p, path.at().u};
    const int since_progress = progress.end_step();
    if (least_true <= driver.tol() &&
        ((context.work() > kCheapWork && !crossover.follows) || since_progress > 0 ||
         least_true <= kCheapDigits * driver.tol())) {
      break;
    }
    if (crossover.rescues && diverging && least_true <= kRoughlyRight) break;
    if (diverging && least_true > kNearlyDone && ++misses % kMissesPerExamination == 0 &&
        (examine(path.last_move()) || examine(path.at())))
      break;
    if (since_progress >= (least_scaled < kLastDigits ? kPatienceAtTheEnd : kPatience) ||
        !driver.may_iterate() || !path.step())
      break;
    ++driver.phase().iterations;
  }
  const BoxForm& form = formulation.form();
  best.p = best.p.cwiseMax(form.lower).cwiseMin(form.upper);
  return best;
}

}  // namespace rip2alm
