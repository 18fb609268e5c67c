#include "rip2alm/conic/first_order.hpp"

#include "rip2alm/linalg/pcg.hpp"

namespace rip2alm {
namespace {

constexpr double kRelaxation = 1.6;    // the usual; 2 would not contract
constexpr int kStepsPerLook = 4;       // an estimate of the errors costs a product with M
constexpr int kLooksPerReport = 5;     // and a line of progress, about a step
constexpr int kShortestEpoch = 10;     // steps between judgements of σ,
constexpr double kEpochShare = 0.2;    // or this share of all so far, so that they become rare
constexpr double kImbalance = 2;       // a smaller one does not repay the loss of Anderson's memory
constexpr double kToleratedLag = 5;    // of one error behind the other
constexpr double kWidestChange = 100;  // of σ's estimate in one epoch,
constexpr double kSigmaRange = 1e6;    // and of σ itself, either way from σ₀
constexpr double kCurvatureForcing =
    1e-2;  // each solve begins at the last x, so a rough one will do
constexpr int kMostCurvatureSteps = 50;
constexpr double kNearEnd = 3;  // times the tolerance; from there on, what the last check taught
constexpr double kStaleCheck = 1.1;   // is trusted until the run is this many times as long
constexpr double kHandover = 1e-4;    // from here Newton steps converge
constexpr double kNewtonSteps = 500;  // first-order steps that cost as much as a finish by Newton's
constexpr int kLongestRun = 3000;     // steps, after which Newton's are tried from anywhere
constexpr double kTrialShare = 0.2;   // of the rival's work; before that, a plateau may yet end
constexpr int kStepsBeforeForecast = 60;  // until then σ is still being found

/// The steps still needed to reach `goal`, at the rate of the second half of the least errors so
/// far.
double steps_to_reach(double goal, const std::vector<double>& errors) {
  const double gain = std::log(errors[errors.size() / 2] / errors.back());
  const double span = kStepsPerLook * static_cast<double>(errors.size()) / 2;
  return gain > 0 ? span * std::log(errors.back() / goal) / gain : kInf;
}

}  // namespace

Splitting::Splitting(ConicEvaluator& evaluator, const ConicMetric& metric, ConeIterate& at)
    : evaluator_(evaluator),
      program_(evaluator.program()),
      metric_(metric),
      at_(at),
      context_(evaluator.driver().context),
      projection_(program_.layout),
      anderson_(program_.rows()),
      sigma_(metric.sigma()) {}

double Splitting::step_work(const ConeProgram& program) {
  constexpr double kVectorPasses = 20;  // half of them Anderson's
  return program.layout.work() + 2 * program.M.view().sweep_work() + kVectorPasses * program.rows();
}

void Splitting::restart(double sigma) {
  sigma_ = sigma;
  v_ = at_.z - sigma * at_.s;
  anderson_.forget();
}

/// The matrix is S + (1/σ − 1/σ₀) P. PCG makes up for the second term, so that σ is free to move
/// and S is still factored once.
void Splitting::minimise_over_x() {
  const ConeProgram& p = program_;
  Vec rhs = ConicMetric::kShift * at_.x - p.q / sigma_ -
            p.transposed_times(at_.z / sigma_ + at_.s - p.b, context_);
  const double excess = 1 / sigma_ - 1 / metric_.sigma();
  if (p.P.cols() == 0 || excess == 0) {
    metric_.solve(at_.x = rhs);
    return;
  }
  const auto multiply = [&](const Vec& v, Vec& out) { out = excess * p.curvature(v, context_); };
  rhs -= metric_.times(at_.x, p.times(at_.x, context_)) + excess * p.curvature(at_.x, context_);
  Vec change;
  evaluator_.driver().linear_counts.pcg_steps +=
      pcg(
          multiply, [&](Vec& v) { metric_.solve(v); }, rhs, kCurvatureForcing * rhs.norm(),
          kMostCurvatureSteps, change, context_, 1)
          .steps;
  at_.x += change;
}

void Splitting::evaluate() {
  context_.poll();
  projection_.project(v_, at_.z, false, context_);
  at_.s = (at_.z - v_) / sigma_;
  minimise_over_x();
  residual_ = program_.times(at_.x, context_) + at_.s - program_.b;
  context_.charge(anderson_.work());  // the passes over vectors here come to about as much
}

/// The step in x leaves the dual residual −σMᵀ(Mx + s − b).
Errors Splitting::estimate() const {
  return evaluator_.estimate(at_, residual_,
                             sigma_ * program_.transposed_times(residual_, context_));
}

/// σ follows the ratio of the moves of z and s. A z that drifts along a face of solutions would
/// drive that up for ever, so it is held near the ratio of the errors.
bool Splitting::rebalance() {
  const double lag = evaluator_.expected_lag(estimate());
  const double moves = (at_.z - mark_.z).norm() / (sigma_ * (at_.s - mark_.s).norm());
  const double imbalance = clip(moves, lag / kToleratedLag, lag * kToleratedLag);
  mark_ = at_;
  if (!(imbalance > kImbalance || imbalance < 1 / kImbalance)) return false;
  const double sigma = clip(sigma_ * std::sqrt(clip(imbalance, 1 / kWidestChange, kWidestChange)),
                            metric_.sigma() / kSigmaRange, metric_.sigma() * kSigmaRange);
  if (sigma == sigma_) return false;
  at_.s -= residual_;
  restart(sigma);
  return true;
}

Splitting::End Splitting::run(double rival_work, int least_steps) {
  Driver& driver = evaluator_.driver();
  const double began = context_.work();
  restart(sigma_);
  mark_ = at_;
  std::vector<double> errors;
  for (int k = 1, epoch = 0, checked = 0; driver.may_iterate(); ++k) {
    evaluate();
    ++driver.phase().iterations;
    if (k % kStepsPerLook == 0) {
      const Errors estimate = this->estimate();
      const bool overdue =
          estimate.worst() <= kNearEnd * driver.tol() && k >= kStaleCheck * checked;
      if (overdue || evaluator_.expected(estimate) <= driver.tol()) {
        evaluator_.assess(at_, estimate);
        checked = k;
      }
      if (driver.optimal()) return End::settled;
      if (length(errors) % kLooksPerReport == 0) evaluator_.report(at_);
      const double error = std::max(estimate.primal, estimate.dual);
      errors.push_back(errors.empty() ? error : std::min(error, errors.back()));
      if (k >= std::max(least_steps, kStepsBeforeForecast)) {
        const double spent = context_.work() - began;
        const double needed = steps_to_reach(driver.tol(), errors);
        if (error < kHandover && needed > kNewtonSteps) return End::slow_tail;
        const bool losing = spent > kTrialShare * rival_work && needed * spent / k > rival_work;
        if (losing || spent > rival_work) return End::hopeless;
        if (k >= least_steps + kLongestRun) return End::slow_tail;
      }
    }
    if (++epoch >= std::max<double>(kShortestEpoch, kEpochShare * k)) {
      epoch = 0;
      if (evaluator_.examine({at_.x - mark_.x, at_.s - mark_.s, at_.z - mark_.z}))
        return End::settled;
      if (rebalance()) continue;
    }
    anderson_.advance(v_, kRelaxation * sigma_ * residual_, context_);
  }
  return End::hopeless;
}

}  // namespace rip2alm
