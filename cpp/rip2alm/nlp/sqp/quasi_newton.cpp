// Sequential quadratic programming with damped BFGS and an l1 merit function, on cutting planes. A
// direction that fails adds the cuts of its last trial point, as a bundle method's null step does.
#include "rip2alm/nlp/sqp/quasi_newton.hpp"

#include <utility>

#include "rip2alm/nlp/chord.hpp"
#include "rip2alm/nlp/sqp/error_estimate.hpp"
#include "rip2alm/run/progress.hpp"

namespace rip2alm {
namespace {

constexpr int kMostVariables = 100;   // a dense QP of more costs more than the calls that it saves
constexpr double kMostEntries = 2e4;  // of A and the Jacobian, for the same reason
constexpr double kFirstCurvature = 0.3;  // of size / length²: a linear f then moves a few lengths
constexpr double kLeastCurvatureShare = 1e-4;  // of that, where some curvature was measured
constexpr double kDamping = 0.02;              // B may fall to this share along one step (Powell)
constexpr double kLeastRescale = 0.3;          // and as a whole to this share (Al-Baali)
constexpr double kAsymmetry = 0.05;  // of sᵀy: a smooth function sags equally seen from both ends
constexpr double kRelaxation =
    1e-3;  // of B, to look past the kinks that it has taken for curvature
constexpr double kPenaltyMargin = 1.5;  // times a multiplier, so that the direction descends
constexpr double kArmijo = 0.05;        // SLSQP's is 0.1; a kink's steps are worth taking for less
constexpr int kTrialsBeforeCut = 3;     // a smooth function seldom needs more
constexpr int kMostTrials = 60;         // outside the domain, each of which cuts the step
constexpr double kShortestCut = 0.1;    // of a refused step, so that a wild fit cannot lose it
constexpr double kWildRise = 10;     // times the objective: cuts from so high up only harm the QP
constexpr double kRadiusGrowth = 4;  // a trust region appears once a step has been cut short
constexpr double kKeptShare = 0.02;  // of the way to a bound on which a function is not finite
constexpr double kStaleMove = 1e-2;  // of a length: curvature measured farther away proves nothing
constexpr double kStaleSize = 100;   // f has changed so much that its steps no longer suit
constexpr double kRunAway = 1e30;    // the objective is falling without end
constexpr double kUnproved = 0.1;    // an error this large says only that the slope is not 0
constexpr int kLeastPatience = 12;   // steps without progress, beside one for each variable
constexpr int kCrawl = 5;            // times that many: steps that fall, while the errors do not

class QuasiNewton {
 public:
  QuasiNewton(const NonlinearProblem& problem, const QpSolver& solver, Driver& driver)
      : problem_(problem),
        linear_(problem.linear),
        solver_(solver),
        driver_(driver),
        box_(Vec::Zero(linear_.cols()), as_vector(linear_.lower), as_vector(linear_.upper)),
        sampler_(problem, box_, context_),
        planes_(linear_) {}

  QuasiNewtonOutcome run(const Vec& x0) {
    if (!begin(x0)) return {};
    for (int remedies = 0, idle = 0, crawl = 0;;) {
      const std::optional<ModelStep> step = solve_model();
      if (!step && planes_.was_infeasible()) return give_up(true);
      if (step) {
        const ErrorEstimate estimate = estimator_(*step, calibrated());
        if (const auto stop = record(estimate)) return {stop, {}};
        const double hoped = estimator_(*step, true).distance;
        if (hoped <= 1 && !calibrated() && calibrate()) continue;
        if (progress_.improves(hoped, 0, 0.5)) idle = remedies = crawl = 0;
        const Outcome outcome = advance(*step, hoped);
        if (!(largest(x_) < kRunAway)) break;
        if (++crawl % (kCrawl * patience()) == 0 &&
            runs_away(problem_, x_, kFarOptimum, driver_.tol(), context_)) {
          break;
        }
        idle = outcome == Outcome::fell ? 0 : idle + (outcome == Outcome::cut ? 1 : patience() / 2);
        if (idle < patience()) continue;
      }
      idle = 0;
      if (!remedy(remedies++)) break;
    }
    return give_up(false);
  }

 private:
  enum class Outcome : std::uint8_t { fell, cut, futile };

  [[nodiscard]] int patience() const { return kLeastPatience + 2 * length(x_); }
  [[nodiscard]] bool calibrated() const {
    return size_when_calibrated_ < 2 * estimator_.objective_size() &&
           ((x_ - calibrated_at_).array().abs() <= kStaleMove * lengths().array()).all();
  }
  [[nodiscard]] Vec lengths() const {
    const Vec found = sampler_.lengths();
    return found.array().isFinite().select(found, x_.cwiseAbs().cwiseMax(1.0));
  }

  /// The units of the trust region.
  [[nodiscard]] Vec reach() const { return x_.cwiseAbs().cwiseMax(lengths().cwiseMin(1.0)); }

  bool start_at(const Vec& x) {
    const std::optional<Vec> value = sampler_.values(x_ = x);
    if (!value) return false;
    value_ = *value;
    return static_cast<double>(value_.size() + linear_.rows()) * length(x_) <= kMostEntries &&
           calibrate();
  }

  bool begin(const Vec& x0) {
    x_ = x0.cwiseMax(box_.lower()).cwiseMin(box_.upper());
    if (!start_at(x_)) {
      const Vec margin = kKeptShare * (box_.upper() - box_.lower()).cwiseMin(1.0);
      const Vec inside = x_.cwiseMax(box_.lower() + margin).cwiseMin(box_.upper() - margin);
      avoid_bounds_ = true;
      if (inside == x_ || !start_at(inside)) return false;
    }
    weights_ = Vec::Unit(value_.size(), 0);
    penalty_.setZero(value_.size() - 1 + linear_.rows());
    expected_fall_ = estimator_.objective_size();
    reset_curvature();
    if (const auto step = value_.size() > 1 ? solve_model() : std::nullopt) {
      weights_ = step->weights;
      reset_curvature();
    }
    return true;
  }

  bool calibrate() {
    std::optional<Linearization> found = sampler_.linearize(x_, value_, true);
    if (!found) return false;
    calibrated_at_ = x_;
    size_when_calibrated_ = estimator_.objective_size();
    kinked_ = kinked_ || found->x != x_ || sampler_.jump().any();
    planes_.add(here_ = std::move(*found));
    return true;
  }

  void reset_curvature() {
    const Vec measured = sampler_.curvature().transpose() * weights_;
    const Vec guess =
        kFirstCurvature * estimator_.objective_size() * lengths().cwiseAbs2().cwiseInverse();
    curvature_ = (measured.array() > 0)
                     .select(measured.cwiseMax(kLeastCurvatureShare * guess), guess)
                     .eval()
                     .asDiagonal();
  }

  /// Cuts that cannot all be met are first made anew, since noise or a kink may have spoilt them.
  std::optional<ModelStep> solve_model() {
    const double kept = avoid_bounds_ ? kKeptShare : 0;
    const auto inset = [&](const Vec& bound) -> Vec {
      return bound.array().isFinite().select(bound + kept * (x_ - bound), bound);
    };
    const auto solve = [&](const Vec& lower, const Vec& upper) {
      return planes_.minimise({x_, value_, curvature_, lower, upper, expected_fall_}, solver_);
    };
    std::optional<ModelStep> step = solve(inset(box_.lower()).cwiseMax(x_ - radius_ * reach()),
                                          inset(box_.upper()).cwiseMin(x_ + radius_ * reach()));
    if (!step && (avoid_bounds_ || radius_ < kInf)) step = solve(box_.lower(), box_.upper());
    if (!step && !std::exchange(doubted_cuts_, true) && calibrate()) {
      planes_.keep_newest();
      step = solve(box_.lower(), box_.upper());
    }
    return step;
  }

  std::optional<Stop> record(const ErrorEstimate& estimate) {
    driver_.offer(estimate.point, estimate.quality);
    // Among points that are far from proved, the errors cannot tell the best. It is the latest.
    const bool lower =
        driver_.best_error() > kUnproved && estimate.quality.errors.primal <= driver_.tol();
    if (estimate.distance <= 1 || lower) driver_.impose(estimate.point, estimate.quality);
    if (std::exchange(moved_, false)) driver_.report_iterate(estimate.point, estimate.quality);
    if (estimate.distance <= 1) return Stop::settled;
    if (driver_.phase().iterations >= driver_.settings.max_iter) return Stop::iteration_limit;
    return std::nullopt;
  }

  Outcome advance(const ModelStep& step, double distance) {
    weights_ = step.weights;
    Vec multipliers(penalty_.size());
    multipliers << weights_.tail(value_.size() - 1), step.y.cwiseAbs();
    penalty_ = (kPenaltyMargin * multipliers).cwiseMax((penalty_ + multipliers) / 2);
    const auto merit = [&](const Vec& x, const Vec& value) {
      return value[0] + penalty_.dot(estimator_.violations(x, value));
    };
    const double before = merit(x_, value_);
    const double promised = step.fall + before - value_[0];
    const Vec noises = sampler_.noise(here_);
    const double noise =
        kNoises *
        (noises[0] + penalty_.head(noises.size() - 1).dot(noises.tail(noises.size() - 1)));
    const bool cut_did_nothing = after_cut_ && promised > kProgress * expected_fall_;
    expected_fall_ = std::max(promised, noise);
    after_cut_ = false;
    double share = 1;
    for (int trial = 0, refused = 0; trial < kMostTrials; ++trial) {
      const Vec x = (x_ + share * step.move).cwiseMax(box_.lower()).cwiseMin(box_.upper());
      if (x == x_) break;
      const std::optional<Vec> value = sampler_.values(x);
      const double fall = value ? before - merit(x, *value) : 0;
      const bool lower = fall >= kArmijo * share * promised - noise;
      const bool wild = -fall > kWildRise * (estimator_.objective_size() + promised);
      if (value && !lower &&
          (wild || ++refused < (kinked_ && !cut_did_nothing ? 1 : kTrialsBeforeCut))) {
        share *= clip(share * promised / (share * promised - fall) / 2, kShortestCut, 0.5);
        continue;
      }
      const double moved = largest((x - x_).cwiseQuotient(reach()));
      if (value && visit(x, *value, lower, distance)) {
        if (share < kShortestCut / 2) radius_ = kRadiusGrowth * std::max(moved, kStaleMove);
        if (share == 1 && lower && 2 * moved > radius_) radius_ *= kRadiusGrowth;
        after_cut_ = !lower;
        return !lower ? Outcome::cut : fall > noise ? Outcome::fell : Outcome::futile;
      }
      const bool first_time = !std::exchange(avoid_bounds_, true);
      if (first_time &&
          (x.array() == box_.lower().array() || x.array() == box_.upper().array()).any()) {
        return Outcome::cut;
      }
      share *= trial < kTrialsBeforeCut ? 0.5 : kShortestCut;
    }
    return Outcome::futile;
  }

  /// Adds the cuts at x, and moves there if it is lower. Returns false if there are none.
  bool visit(const Vec& x, const Vec& value, bool lower, double distance) {
    const double change = (sampler_.unit()[0] + std::abs(value[0])) / size_when_calibrated_;
    const bool last =
        distance < 1 / kStaleMove && !calibrated();  // the next check would ask for it
    const bool calibrates = lower && (last || change > kStaleSize || change < 1 / kStaleSize);
    std::optional<Linearization> found = sampler_.linearize(x, value, calibrates);
    if (!found) return false;
    kinked_ = kinked_ || found->x != x;
    update_curvature(*found, lower);
    planes_.add(*found);
    if (!lower) return true;
    x_ = x;
    value_ = value;
    here_ = std::move(*found);
    if (calibrates) {
      calibrated_at_ = x_;
      size_when_calibrated_ = estimator_.objective_size();
    }
    ++driver_.phase().iterations;
    return moved_ = true;
  }

  void update_curvature(const Linearization& next, bool lower) {
    const Linearization& last = here_;
    const Vec s = next.x - last.x;
    const Vec sag = next.value - last.value - last.slope * s;
    const Vec other_sag = last.value - next.value + next.slope * s;
    const Vec errors = (last.error + next.error) * s.cwiseAbs() + kNoises * sampler_.noise(next);
    int row = 0;
    const Vec scale = sampler_.unit() + last.value.cwiseAbs() + next.value.cwiseAbs();
    const Vec above = (sag.cwiseMin(other_sag) + errors).cwiseQuotient(scale);
    if (above.minCoeff(&row) < -driver_.tol()) sampler_.check_jensen(last, row, next.x);

    Vec y = (next.slope - last.slope).transpose() * weights_;
    const double error = weights_.dot((last.error + next.error) * s.cwiseAbs());
    Vec image = curvature_ * s;
    if (!(s.dot(image) > 2 * error || s.dot(y) > 2 * error)) return;
    const double least_sag = std::min(weights_.dot(sag), weights_.dot(other_sag));
    if (s.dot(y) > s.dot(image) && least_sag + weights_.dot(errors) < kAsymmetry * s.dot(y)) {
      kinked_ = kinked_ || !lower;
      return;
    }
    const double rescale = clip(std::max(s.dot(y), error) / s.dot(image), kLeastRescale, 1);
    if (rescale < 0.5) {
      curvature_ *= rescale;
      image *= rescale;
    }
    const double floor = std::max(kDamping * s.dot(image), error);
    if (s.dot(y) < floor) y += (floor - s.dot(y)) / (s.dot(image) - s.dot(y)) * (image - y);
    const Dense updated =
        curvature_ + y * y.transpose() / s.dot(y) - image * image.transpose() / s.dot(image);
    if (updated.allFinite() && updated.diagonal().minCoeff() > 0) curvature_ = updated;
  }

  /// The cures of a stall, in the order of their cost. Returns false when none is left.
  bool remedy(int tried) {
    expected_fall_ = std::max(expected_fall_, driver_.tol() * estimator_.objective_size());
    radius_ = kInf;
    if (tried == 0) {
      const bool more = sampler_.finds_more_noise(here_);
      if (more || calibrated_at_ != x_) calibrate();
      if (more) planes_.keep_newest();
    }
    if (tried == 1 && driver_.optimal()) return false;
    if (tried <= 1) reset_curvature();
    if (tried == 2) curvature_ *= kRelaxation;
    return tried <= 2;
  }

  QuasiNewtonOutcome give_up(bool cuts_conflict) {
    if (driver_.optimal()) return {Stop::settled, {}};
    const bool blind = sampler_.violates_blindly(here_);
    Doubt& doubt = driver_.evidence.doubt;
    if (blind || (!cuts_conflict && (sampler_.noisy() || kinked_))) {
      doubt = blind || sampler_.noisy() ? Doubt::noise : Doubt::kink;
    }
    const bool exact = !problem_.differenced.gradient && !problem_.differenced.jacobian;
    QuasiNewtonOutcome outcome{Stop::stalled, {}};
    if (doubt == Doubt::none && (exact || cuts_conflict)) outcome.stop.reset();
    if (!blind && estimator_.primal_error() > driver_.tol()) {
      outcome.units_of_g = sampler_.unit().tail(value_.size() - 1);
    }
    return outcome;
  }

  const NonlinearProblem& problem_;
  const Problem& linear_;
  const QpSolver& solver_;
  Driver& driver_;
  Context& context_ = driver_.context;
  Separable box_;
  Sampler sampler_;
  CuttingPlanes planes_;

  Vec x_, value_;
  Linearization here_;  // at x, or just beside it
  Dense curvature_;     // B
  Vec weights_, penalty_;
  Vec calibrated_at_;
  double size_when_calibrated_ = 1;
  double expected_fall_ = 1;
  double radius_ = kInf;
  ProgressMonitor progress_;  // of the distance from the aim
  bool moved_ = false;        // since the last report
  bool after_cut_ = false;
  bool kinked_ = false;
  bool avoid_bounds_ = false;
  bool doubted_cuts_ = false;
  ErrorEstimator estimator_{linear_, sampler_, x_, value_, here_, kinked_, driver_.tol(), context_};
};

}  // namespace

bool suits_quasi_newton(const NonlinearProblem& problem, const Settings& settings) {
  const int n = problem.linear.cols();
  return (problem.differenced.hessian || problem.differenced.g_hessian) && n > 0 &&
         n <= kMostVariables && problem.h == nullptr && largest(problem.l1) == 0 && settings.scale;
}

QuasiNewtonOutcome quasi_newton_start(const NonlinearProblem& problem, const Vec& x0,
                                      const QpSolver& solver, Driver& driver) {
  return QuasiNewton(problem, solver, driver).run(x0);
}

}  // namespace rip2alm
