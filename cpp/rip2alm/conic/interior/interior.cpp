#include "rip2alm/conic/interior/interior.hpp"

#include <array>

namespace rip2alm {
namespace {

constexpr int kMostInteriorSteps = 300;  // a guard; a hard problem takes about 100
constexpr int kIdleInteriorSteps = 10;   // with no progress towards a solution or a certificate
constexpr double kTrustedMu = 1e-10;     // down to here a falling μ is progress by itself
constexpr double kNearEnough = 3;        // times the tolerance: an estimate is that rough
constexpr double kBriefSolve = 2e6;      // work, a few milliseconds: further digits are not felt,
constexpr double kFullAccuracy = 1e-10;  // so they are taken up to here
constexpr double kShortestStep = 1e-6;   // a shorter one has run into rounding

/// Whether `now` is a real gain on the record, which it then becomes.
bool breaks_record(double now, double& record) {
  if (!(now < kProgress * record)) return false;
  record = now;
  return true;
}

}  // namespace

void follow_central_path(Embedding& embedding, ConicEvaluator& evaluator, ConeIterate& best,
                         Context& context) {
  Recorder& recorder = evaluator.recorder();
  double least_error = kInf;
  std::array records{kInf, kInf, kInf};
  for (int k = 0, idle = 0; k < kMostInteriorSteps && idle < kIdleInteriorSteps; ++k) {
    if (!recorder.may_iterate() || !(embedding.step() >= kShortestStep)) return;
    ++recorder.phase().iterations;
    const Embedded& at = embedding.iterate();
    ConeIterate point{at.x / at.tau, at.s / at.tau, at.z / at.tau};
    const Errors estimate = evaluator.estimate(point, embedding.primal_residual() / at.tau,
                                               embedding.dual_residual() / at.tau);
    evaluator.report(point);
    const double before = recorder.best_error();
    if (evaluator.expected(estimate) <= kNearEnough * recorder.tol() || recorder.optimal()) {
      evaluator.assess(point, estimate);
    }
    if (estimate.worst() < least_error) {
      least_error = estimate.worst();
      best = std::move(point);
    }
    if (recorder.optimal() && (recorder.best_error() >= before || context.work() > kBriefSolve ||
                               recorder.best_error() <= kFullAccuracy)) {
      return;
    }
    const double certificate = at.kappa > at.tau ? evaluator.certificate_error(at) : kInf;
    if (certificate < kInf && evaluator.examine(at)) return;
    const std::array measures{estimate.worst(), certificate, std::max(embedding.mu(), kTrustedMu)};
    ++idle;
    for (std::size_t i = 0; i < measures.size(); ++i) {
      if (breaks_record(measures.at(i), records.at(i))) idle = 0;
    }
  }
}

}  // namespace rip2alm
