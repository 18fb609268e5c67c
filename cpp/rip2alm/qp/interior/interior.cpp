// When path following ends, and which of its points are shown to the checker.
#include "rip2alm/qp/interior/interior.hpp"

#include "rip2alm/qp/interior/path_follower.hpp"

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
constexpr double kLongRun = 1e8;  // work between points that are measured in case a limit comes
constexpr int kMissesPerExamination = 3;  // a search for a certificate costs about a step
constexpr double kRoughlyRight = 1e-2;    // from such errors crossover needs few pivots

}  // namespace

Handover interior_start(const Formulation& formulation, const Pair* warm, NewtonSystem& system,
                        CrossoverPlan crossover, SolutionChecker& checker, Context& context) {
  Recorder& recorder = checker.recorder();
  PathFollower path(formulation, warm, recorder.tol(), system, context);
  Handover best{formulation.origin()};
  Point point;
  const auto examine = [&](const PathVectors& along) {
    formulation.to_point(along.p, along.u, point);
    return best.certified = checker.examine(point, formulation.scaling());
  };
  double least_scaled = kInf;
  double least_true = kInf;
  double measured_at = 0;
  Errors records;
  for (int k = 0, since_progress = 0, misses = 0; k < kMostIterations; ++k) {
    context.poll();
    const Errors errors = path.measure();
    const double scaled = errors.worst();
    const auto falls = [&](double error, double& least) {
      const bool fell =
          error < kProgress * least && least > std::max(kSpentError, kMinorError * scaled);
      if (fell) least = error;
      return fell;
    };
    bool progress = std::max({falls(errors.primal, records.primal),
                              falls(errors.dual, records.dual), falls(errors.gap, records.gap)});
    bool keep = scaled < least_scaled && least_true > kNearlyDone;
    const bool diverging = scaled > kProgress * least_scaled;
    least_scaled = std::min(least_scaled, scaled);
    const bool near = scaled <= std::max(kNearlyDone, kNearTolerance * recorder.tol()) ||
                      !progress || (crossover.rescues && diverging);
    if (near || recorder.wants_progress() || context.work() > measured_at + kLongRun) {
      measured_at = context.work();
      formulation.to_point(path.at().p, path.at().u, point);
      const Quality quality = checker.assess(point);
      recorder.report_progress(quality);
      const double error = quality.errors.worst();
      if (near) {
        progress = progress || error < kProgress * least_true;
        keep = keep || (error < least_true && error <= kNearlyDone);
        least_true = std::min(least_true, error);
      }
    }
    if (keep) best.pair = {path.at().p, path.at().u};
    since_progress = progress ? 0 : since_progress + 1;
    if (least_true <= recorder.tol() &&
        ((context.work() > kCheapWork && !crossover.follows) || since_progress > 0 ||
         least_true <= kCheapDigits * recorder.tol())) {
      break;
    }
    if (crossover.rescues && diverging && least_true <= kRoughlyRight) break;
    if (diverging && least_true > kNearlyDone && ++misses % kMissesPerExamination == 0 &&
        (examine(path.last_move()) || examine(path.at())))
      break;
    if (since_progress >= (least_scaled < kLastDigits ? kPatienceAtTheEnd : kPatience) ||
        !recorder.may_iterate() || !path.step())
      break;
    ++recorder.phase().iterations;
  }
  const BoxForm& form = formulation.form();
  best.pair.p = best.pair.p.cwiseMax(form.lower).cwiseMin(form.upper);
  return best;
}

}  // namespace rip2alm
