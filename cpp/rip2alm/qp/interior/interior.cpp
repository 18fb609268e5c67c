// When path following ends, and which of its points are shown to the checker.
#include "rip2alm/qp/interior/interior.hpp"

#include "rip2alm/qp/interior/path_follower.hpp"
#include "rip2alm/qp/last_point.hpp"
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

constexpr double kRuin =
    1e4;  // sound steps never raise the primal error, so a run where it rose so much
constexpr int kPatienceInRuin = 4;  // gets only the steps in which a certificate may show

class InteriorRun {
 public:
  InteriorRun(const Formulation& formulation, const Pair* warm, NewtonSystem& system,
              CrossoverPlan crossover, SolutionChecker& checker, Driver& driver)
      : formulation_(formulation),
        crossover_(crossover),
        checker_(checker),
        driver_(driver),
        path_(formulation, warm, driver.tol(), system, driver.context),
        end_{formulation.origin()} {}

  InteriorEnd run() {
    keeping_last_point([&] { return restored(path_.at()); }, checker_, driver_,
                       [&] {
                         for (int k = 0; k < kMostIterations && goes_on(); ++k) {
                           if (!path_.step()) {
                             end_.unsound = true;
                             if (least_true_ > kNearlyDone) finds_certificate();
                             break;
                           }
                           ++driver_.phase().iterations;
                         }
                       });
    const BoxForm& form = formulation_.form();
    end_.best.p = end_.best.p.cwiseMax(form.lower).cwiseMin(form.upper);
    return std::move(end_);
  }

 private:
  template <class Vectors>
  Point& restored(const Vectors& at) {
    formulation_.to_point(at.p, at.u, point_);
    return point_;
  }

  bool finds_certificate() {
    return checker_.examine(restored(path_.last_move()), formulation_.scaling()) ||
           checker_.examine(restored(path_.at()), formulation_.scaling());
  }

  /// Returns whether the point is the best so far by the user's errors.
  bool assess() {
    const Quality quality = checker_.assess(restored(path_.at()));
    driver_.report(quality);
    const double error = quality.errors.worst();
    if (error < kProgress * least_true_) progress_.note_progress();
    const bool best = error < least_true_ && error <= kNearlyDone;
    least_true_ = std::min(least_true_, error);
    return best;
  }

  /// Measures the point, keeps it if it is the best, and decides whether to take another step.
  bool goes_on() {
    Context& context = driver_.context;
    context.poll();
    const Errors errors = path_.measure();
    const double scaled = errors.worst();
    for (int measure = 0; const double error : {errors.primal, errors.dual, errors.gap}) {
      if (progress_.record(measure) > std::max(kSpentError, kMinorError * scaled))
        progress_.improves(error, measure);
      ++measure;
    }
    bool keep = scaled < least_scaled_ && least_true_ > kNearlyDone;
    const bool diverging = scaled > kProgress * least_scaled_;
    least_scaled_ = std::min(least_scaled_, scaled);
    if (scaled <= std::max(kNearlyDone, kNearTolerance * driver_.tol()) ||
        !progress_.progressed() || (crossover_.rescues && diverging)) {
      keep = assess() || keep;
    } else {
      driver_.report([&] { return checker_.measure(restored(path_.at())); });
    }
    if (keep) end_.best = {path_.at().p, path_.at().u};
    const int idle = progress_.end_step();
    if (least_true_ <= driver_.tol() && ((context.work() > kCheapWork && !crossover_.follows) ||
                                         idle > 0 || least_true_ <= kCheapDigits * driver_.tol())) {
      return false;
    }
    if (crossover_.rescues && diverging && least_true_ <= kRoughlyRight) return false;
    if (diverging && least_true_ > kNearlyDone && ++misses_ % kMissesPerExamination == 0 &&
        finds_certificate())
      return false;
    const int patience = least_scaled_ < kLastDigits ? kPatienceAtTheEnd : kPatience;
    const bool ruined = errors.primal > kRuin * std::max(progress_.record(0), kLastDigits);
    return idle < (ruined ? kPatienceInRuin : patience) && driver_.may_iterate();
  }

  const Formulation& formulation_;
  CrossoverPlan crossover_;
  SolutionChecker& checker_;
  Driver& driver_;
  PathFollower path_;
  InteriorEnd end_;
  Point point_;
  ProgressMonitor progress_;
  double least_scaled_ = kInf;
  double least_true_ = kInf;
  int misses_ = 0;
};

}  // namespace

InteriorEnd interior_start(const Formulation& formulation, const Pair* warm, NewtonSystem& system,
                           CrossoverPlan crossover, SolutionChecker& checker, Driver& driver) {
  driver.announce(system.solver().plan()->size());
  return InteriorRun(formulation, warm, system, crossover, checker, driver).run();
}

}  // namespace rip2alm
