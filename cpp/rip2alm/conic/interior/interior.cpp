#include "rip2alm/conic/interior/interior.hpp"

#include "rip2alm/run/progress.hpp"

namespace rip2alm {
namespace {

constexpr int kMostInteriorSteps = 300;  // a guard; a hard problem takes about 100
constexpr int kIdleInteriorSteps = 10;   // with no progress towards a solution or a certificate
constexpr double kTrustedMu = 1e-10;     // down to here a falling μ is progress by itself
constexpr double kNearEnough = 3;        // times the tolerance: an estimate is that rough
constexpr double kSlowStep =
    0.7;  // leaves this share of the error, so the digits may be running out
constexpr double kBriefSolve = 2e6;      // work, a few milliseconds: further digits cost nothing,
constexpr double kFullAccuracy = 1e-10;  // so they are taken up to here
constexpr double kShortestStep = 1e-6;   // a shorter one has run into rounding

}  // namespace

void follow_central_path(Embedding& embedding, ConicEvaluator& evaluator, ConeIterate& best) {
  Driver& driver = evaluator.driver();
  double least_error = kInf;
  ProgressMonitor progress;
  ConeIterate point;
  if (embedding.is_compact() || evaluator.form().is_decomposed()) evaluator.expect_dear_checks();
  for (int k = 0; k < kMostInteriorSteps; ++k) {
    if (!driver.may_iterate() || !(embedding.step() >= kShortestStep)) return;
    ++driver.phase().iterations;
    const double tau = embedding.tau();
    embedding.iterate(tau, point);
    const Errors estimate = evaluator.estimate(point, embedding.primal_residual() / tau,
                                               embedding.dual_residual() / tau);
    evaluator.report(point);
    const double before = driver.best_error();
    const bool slowing = estimate.worst() > kSlowStep * least_error;
    if (evaluator.expected(estimate) <= kNearEnough * driver.tol() ||
        (slowing && estimate.worst() <= kNearEnough * driver.tol()) || driver.optimal()) {
      evaluator.assess(point, estimate);
    }
    if (estimate.worst() < least_error) {
      least_error = estimate.worst();
      std::swap(best, point);
    }
    if (driver.optimal() && (driver.best_error() >= before || driver.context.work() > kBriefSolve ||
                             driver.best_error() <= kFullAccuracy)) {
      return;
    }
    if (embedding.kappa() > tau) embedding.iterate(1, point);
    const double certificate = embedding.kappa() > tau ? evaluator.certificate_error(point) : kInf;
    if (certificate < kInf && evaluator.examine(point)) return;
    progress.improves(estimate.worst(), 0);
    progress.improves(certificate, 1);
    progress.improves(std::max(embedding.mu(), kTrustedMu), 2);
    if (progress.end_step() >= kIdleInteriorSteps) return;
  }
}

}  // namespace rip2alm
