// Path following on the saddle problem of a BoxForm. Bound k of column j has a sign e_k (+1 below,
// −1 above), a slack s_k and a multiplier z_k; E holds the signs. The central path is
//
//     primal:  M p + Q u = rhs                       slack:  Eᵀp − e ∘ bound = s
//     dual:    cost + curvature ∘ p − Mᵀu = E z      centring:  s ∘ z = μ
//
// and r_primal = rhs − M p − Q u, r_dual and r_slack (left less right) are its residuals. Newton's
// equations get proximal terms α dp and β du, centred at the iterate like those of rip²ALM.
#include "rip2alm/start/interior.hpp"

#include <array>

namespace rip2alm {
namespace {

using Array = Eigen::ArrayXd;

// Ending.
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
constexpr double kLongRun = 1e8;        // work after which a limit should find a recent best point
constexpr int kMissesPerExamination =
    3;                                  // a search for a certificate costs about as much as a step
constexpr double kRoughlyRight = 1e-2;  // from such errors crossover needs few pivots

// Starting.
constexpr double kFar = 1e6;  // a scaled bound or cost this large is a stand-in, not a scale
constexpr double kStartingShift = 1e-10;     // lets the least-squares estimate pass dependent rows
constexpr double kOvershoot = 1.5;           // Mehrotra's shift, against the most negative entry
constexpr double kLeastShift = 1e-2;         // moves an estimate that is feasible off its bounds
constexpr double kLeastWarmProduct = 1e-12;  // keeps an exact warm start inside

// Stepping. Mehrotra's and Gondzio's values, where they give one.
constexpr double kLeastFall = 1e-3;        // caps the step along a direction that nothing blocks
constexpr double kLeastCentring = 1e-6;    // a target nearer 0 leaves the path for good
constexpr double kMostCentring = 0.5;      // a blocked predictor still aims to halve the gap
constexpr double kLeastStepShare = 0.99;   // of the way to the boundary; more as the predictor
constexpr double kMostStepShare = 0.9999;  // succeeds, for fast convergence at the end
constexpr double kLongEnough = 0.9;        // a corrector could add little to such a step
constexpr double kAspirationFactor = 1.5;  // a corrector aims at a step this many times as long,
constexpr double kAspirationOffset = 0.1;  // plus this,
constexpr double kCentralBand = 10;        // with products within this factor of the target,
constexpr double kLeastGain = 1.01;        // and is kept if the steps grow by this factor
constexpr double kSweepsPerSolve = 6;      // the products with M around a solve with the factor
constexpr double kWorkPerBound = 8;        // the vector operations of one direction

// The defect is what a direction leaves of the primal equation.
constexpr double kDefectOfResidual = 1e-2;  // it must not hold up the residual's fall,
constexpr double kDefectOfGap = 1e-4;       // nor the gap's,
constexpr double kLeastDefect = 1e-12;      // between what rounding allows
constexpr double kMostDefect = 1e-8;        // and what the tolerance forgives
constexpr int kRefinements = 3;             // each gains kRefinementGain, or the factor is too poor
constexpr double kRefinementGain = 1e-4;
constexpr double kCorrectorDefect = 10;  // times the wanted defect: more spoils a corrector,
constexpr double kUnsoundDefect = 100;   // and this much calls for a more definite factor

// The proximal terms shrink with the mean gap, down to what keeps the pivots clear of rounding.
constexpr double kFreeAlphaOfGap = 1e-2;  // α of a free column, which has no barrier term,
constexpr double kLeastFreeAlpha = 1e-8;  // stays near the root of the rounding unit
constexpr double kMostFreeAlpha = 1e-7;
constexpr double kBoundedAlpha = 1e-12;  // only caps the weight of a column far from its bounds
constexpr double kBetaOfGap = 1e-4;      // β only has to cover dependent rows
constexpr double kLeastBeta = 1e-14;
constexpr double kMostBeta = 1e-10;
constexpr double kDiagonalRounding = 1e-16;  // of the diagonal, added to the factor's alone

// Further regularization, raised while directions are unsound and halved while they are good.
constexpr double kLeastRegularization = 1e-15;  // just above rounding
constexpr double kMostRegularization = 1e-11;   // refinement cannot undo more
constexpr double kRegularizationGrowth = 30;    // crosses that range in three tries
constexpr double kRegularizationOfAlpha = 100;  // capping the weights is what helps most
constexpr double kRegularizationOfDiagonal = 0.1;

/// The dearer a factor is against a solve with it, the more correctors it is worth (Gondzio).
int correctors_for(double factor_over_solve) {
  constexpr std::array<std::pair<double, int>, 3> kSteps{{{30, 4}, {6, 2}, {1, 1}}};
  for (const auto& [ratio, correctors] : kSteps) {
    if (factor_over_solve > ratio) return correctors;
  }
  return 0;
}

struct Move {
  Vec p, u;
  Array s, z;
  Vec activity;       // Mᵀu
  double defect = 0;  // what a direction leaves of the primal equation
};

struct Lengths {
  double primal;
  double dual;
};

RIP2ALM_VECTORISED double steepest_fall(const double* value, const double* change, Offset count) {
  double fall = 0;
#pragma omp simd reduction(max : fall)
  for (Offset k = 0; k < count; ++k) {
    const double rate = -change[k] / value[k];
    fall = rate > fall ? rate : fall;
  }
  return fall;
}

double to_boundary(const Array& value, const Array& change) {
  return 1 / std::max(steepest_fall(value.data(), change.data(), value.size()), kLeastFall);
}

class PathFollower {
 public:
  PathFollower(const BoxForm& form, NewtonSystem& system, Context& context)
      : form_(form),
        m_(form.columns.view()),
        system_(system),
        context_(context),
        newton_(interior_matrix(form)),
        curved_(form.curvature.size() > 0 || form.quadratic.cols() > 0) {
    std::vector<double> sign;
    std::vector<double> bound;
    for (int j = 0; j < m_.cols; ++j) {
      for (const double side : {1.0, -1.0}) {
        const double value = side > 0 ? form.lower[j] : form.upper[j];
        if (std::isinf(value)) continue;
        column_.push_back(j);
        sign.push_back(side);
        bound.push_back(value);
      }
    }
    sign_ = as_vector(sign);
    bound_ = as_vector(bound);
  }

  void begin(Vec p);
  void begin_near(const Pair& warm);
  /// In the scaled problem.
  Errors measure();
  bool step();

  [[nodiscard]] const Move& at() const { return at_; }
  [[nodiscard]] const Move& last_move() const { return move_; }

 private:
  [[nodiscard]] Array at_bounds(const Vec& v) const { return sign_ * v(column_).array(); }
  void add_from_bounds(const Array& terms, Vec& v) const {
    for (int k = 0; k < terms.size(); ++k) v[column_[k]] += sign_[k] * terms[k];
  }
  [[nodiscard]] Vec primal_residual(const Vec& p, const Vec& u, Vec rhs) const {
    rhs = -rhs;
    add_product(m_, p, rhs, context_);
    add_product(newton_.base, u, rhs, context_);
    return -rhs;
  }
  [[nodiscard]] Lengths lengths(const Move& d, double share) const;
  [[nodiscard]] double gap_after(const Move& d, Lengths step) const {
    return ((at_.s + step.primal * d.s) * (at_.z + step.dual * d.z)).sum();
  }
  void solve(const Array& complementarity, int refinements, Move& d);
  [[nodiscard]] double wanted_defect() const {
    return std::max(kDefectOfResidual * primal_residual_.norm(),
                    clip(kDefectOfGap * gap_ / objective_size_, kLeastDefect, kMostDefect));
  }
  void factor();
  void factor_matrix();
  Lengths find_step();
  void centre_further(Array& complementarity, double target);

  const BoxForm& form_;
  SparseView m_;
  NewtonSystem& system_;
  Context& context_;
  NormalMatrix newton_;
  bool curved_;
  std::vector<int> column_;  // by bound, like the next two
  Array sign_, bound_;
  Move at_, move_, trial_;
  Vec primal_residual_, dual_residual_;
  Array slack_residual_;
  double gap_ = 0;
  double regularization_ = 0;
  double objective_size_ = 1;
  int correctors_ = -1;
};

/// Least-squares estimates pushed into the interior, after Mehrotra. Distant bounds and costs are
/// kept from setting the scale.
void PathFollower::begin(Vec p) {
  Vec cost = form_.cost;
  for (int j = 0; j < m_.cols; ++j) {
    if (form_.curvature.size() > 0) cost[j] += form_.curvature[j] * p[j];
    const bool pinned =
        std::abs(cost[j]) > kFar && p[j] == (cost[j] > 0 ? form_.lower[j] : form_.upper[j]);
    newton_.weight[j] = 1 / (1 + form_.curvature_of(j) + (pinned ? square(cost[j]) : 0));
  }
  newton_.diagonal.setConstant(kStartingShift);
  factor_matrix();

  Vec for_rhs = primal_residual(p, Vec::Zero(m_.rows), form_.rhs);
  system_.solver().apply_factor(for_rhs);
  at_.u.setZero(m_.rows);
  add_product(m_, newton_.weight.cwiseProduct(cost), at_.u, context_);
  system_.solver().apply_factor(at_.u);
  if (curved_) at_.u += for_rhs;
  transposed_product(m_, for_rhs, move_.activity, context_);
  transposed_product(m_, at_.u, at_.activity, context_);
  at_.p = p + newton_.weight.cwiseProduct(curved_ ? Vec(at_.activity - cost) : move_.activity);
  if (form_.curvature.size() > 0) cost += form_.curvature.cwiseProduct(at_.p - p);
  if (column_.empty()) return;

  Array& s = at_.s = at_bounds(at_.p) - sign_ * bound_;
  Array& z = at_.z = at_bounds(cost - at_.activity);
  for (int k = 0; k < z.size(); ++k) {
    const int j = column_[k];
    if (form_.lower[j] > -kInf && form_.upper[j] < kInf) z[k] = std::max(z[k], 0.0);
  }
  s += std::max(-kOvershoot * s.minCoeff(), kLeastShift);
  z += std::max(-kOvershoot * z.minCoeff(), kLeastShift);
  const double s_far = kFar * std::max(1.0, s.minCoeff());
  const double z_far = kFar * std::max(1.0, z.minCoeff());
  const Array near = (s < s_far && z < z_far).cast<double>();
  const double product = (near * s * z).sum();
  if (product > 0) {
    const double s_total = (near * s).sum();
    s += 0.5 * product / (near * z).sum();
    z += 0.5 * product / s_total;
  }
  const double mean = product > 0 ? (near * s * z).sum() / near.sum() : 1;
  z = (s >= s_far).select(z.min(mean / s), z);
  s = (z >= z_far).select(s.min(mean / z), s);
}

/// Keeps each d = s − z and makes each product s z equal, as large as the residuals call for. The
/// larger of s and z is then the positive root of t² − |d| t = product.
void PathFollower::begin_near(const Pair& warm) {
  at_.p = warm.p;
  at_.u = warm.u;
  at_.s = at_bounds(at_.p) - sign_ * bound_;
  at_.z.setZero(at_.s.size());
  measure();
  at_.z = at_bounds(dual_residual_).max(0.0);
  const Array difference = at_.s - at_.z;
  at_.z = (-difference).max(0.0);
  measure();
  const double residual = std::hypot(primal_residual_.norm(), dual_residual_.norm());
  const double product = std::max(residual / std::sqrt(m_.rows + 1.0), kLeastWarmProduct);
  const Array larger = (difference.abs() + (difference.square() + 4 * product).sqrt()) / 2;
  at_.s = (difference > 0).select(larger, product / larger);
  at_.z = product / at_.s;
}

Errors PathFollower::measure() {
  primal_residual_ = primal_residual(at_.p, at_.u, form_.rhs);
  transposed_product(m_, at_.u, at_.activity, context_);
  dual_residual_ = form_.cost - at_.activity;
  if (form_.curvature.size() > 0) dual_residual_ += form_.curvature.cwiseProduct(at_.p);
  add_from_bounds(-at_.z, dual_residual_);
  slack_residual_ = at_bounds(at_.p) - sign_ * bound_ - at_.s;
  // What is left of a distant bound or cost after subtraction is rounding, not a residual.
  slack_residual_ =
      (slack_residual_.abs() <= kSubtractionError * at_.s).select(0.0, slack_residual_);
  dual_residual_ = (dual_residual_.array().abs() <= kSubtractionError * form_.cost.array().abs())
                       .select(0.0, dual_residual_);
  gap_ = (at_.s * at_.z).sum();
  objective_size_ = 1 + std::abs(form_.cost.dot(at_.p)) + std::abs(form_.rhs.dot(at_.u));
  const double primal = std::max(largest(primal_residual_), largest(slack_residual_.matrix()));
  return {primal, largest(dual_residual_), gap_ / objective_size_};
}

Lengths PathFollower::lengths(const Move& d, double share) const {
  const double primal = std::min(1.0, share * to_boundary(at_.s, d.s));
  const double dual = std::min(1.0, share * to_boundary(at_.z, d.z));
  return {primal, dual};
}

/// The direction for which z ds + s dz = complementarity. The slack and centring equations give
///
///     ds = Eᵀdp + r_slack,    dz = (complementarity − z ds) / s.
///
/// With those, and D = 1 / (curvature + α + Σ z/s), the dual equation is
///
///     dp = D (g + Mᵀdu),    g = E (complementarity − z r_slack) / s − r_dual,
///
/// and the primal equation becomes the semismooth Newton system of rip²ALM, with another D:
///
///     (M D Mᵀ + Q + β) du = r_primal − M D g.
///
/// dp is built up by increments, so that refinement sees the true residual of the primal equation.
void PathFollower::solve(const Array& complementarity, int refinements, Move& d) {
  d.p = -dual_residual_;
  add_from_bounds((complementarity - at_.z * slack_residual_) / at_.s, d.p);
  d.p.array() *= newton_.weight.array();
  d.u.setZero(m_.rows);
  const double wanted = wanted_defect();
  double previous = kInf;
  for (int pass = 0; pass == 0 || refinements > 0; ++pass) {
    const Vec residual =
        primal_residual(d.p, d.u, primal_residual_ - newton_.diagonal.cwiseProduct(d.u));
    const double size = d.defect = residual.norm();
    if (pass > 0 && (size <= wanted || pass > refinements || !(size < 0.5 * previous))) break;
    previous = pass == 0 ? kInf : size;
    Vec correction = residual;
    if (pass == 0) {
      system_.solver().apply_factor(correction);
    } else {
      system_.solver().refine(newton_, residual, std::max(wanted, kRefinementGain * size),
                              NormalSolver::kRefinementSteps, correction);
    }
    transposed_product(m_, correction, d.activity, context_);
    d.u += correction;
    d.p += newton_.weight.cwiseProduct(d.activity);
  }
  d.s = at_bounds(d.p) + slack_residual_;
  d.z = (complementarity - at_.z * d.s) / at_.s;
  context_.charge(kWorkPerBound * static_cast<double>(d.s.size()));
}

/// Gondzio's correctors. A longer step than the present one would give the products s ∘ z; those
/// outside a band around the target are what blocks it. The system is linear, so adding their
/// distance from the band to `complementarity` moves just them, to first order.
void PathFollower::centre_further(Array& complementarity, double target) {
  for (int round = 0; round < correctors_; ++round) {
    const Lengths now = lengths(move_, 1);
    if (std::min(now.primal, now.dual) > kLongEnough) return;
    const auto further = [](double step) {
      return std::min(1.0, kAspirationFactor * step + kAspirationOffset);
    };
    const Array products =
        (at_.s + further(now.primal) * move_.s) * (at_.z + further(now.dual) * move_.z);
    const Array pull =
        (products.max(1 / kCentralBand * target).min(kCentralBand * target) - products)
            .max(-kCentralBand * target);
    solve(complementarity + pull, kRefinements, trial_);
    const Lengths then = lengths(trial_, 1);
    const bool longer = then.primal + then.dual > kLeastGain * (now.primal + now.dual);
    if (!longer || !(trial_.defect <= kCorrectorDefect * std::max(move_.defect, wanted_defect())))
      return;
    std::swap(move_, trial_);
    complementarity += pull;
  }
}

/// Factors M D Mᵀ + Q + β. α and β shrink with the size of each entry, so that a large one can
/// still move. What is added to the diagonal makes the factor, but not the equations, more
/// definite.
void PathFollower::factor() {
  const double mean_gap = gap_ / std::max(1, length(column_));
  const double for_free = clip(kFreeAlphaOfGap * mean_gap, kLeastFreeAlpha, kMostFreeAlpha);
  Vec inverse_weight(m_.cols);
  for (int j = 0; j < m_.cols; ++j) {
    const bool free =
        form_.lower[j] == -kInf && form_.upper[j] == kInf && form_.curvature_of(j) == 0;
    inverse_weight[j] = (free ? for_free : kBoundedAlpha) / std::max(1.0, std::abs(at_.p[j])) +
                        kRegularizationOfAlpha * regularization_ + form_.curvature_of(j);
  }
  add_from_bounds(sign_ * at_.z / at_.s, inverse_weight);
  newton_.weight = inverse_weight.cwiseInverse();
  const Vec diagonal = clip(kBetaOfGap * mean_gap, kLeastBeta, kMostBeta) *
                       at_.u.cwiseAbs().cwiseMax(1.0).cwiseInverse();
  newton_.diagonal = diagonal;
  newton_.diagonal +=
      (kDiagonalRounding + kRegularizationOfDiagonal * regularization_) * newton_.whole_diagonal();
  factor_matrix();
  newton_.diagonal = diagonal;
}

void PathFollower::factor_matrix() {
  const double before = context_.work();
  system_.factor(newton_);
  const double ratio = (context_.work() - before) /
                       (system_.solver().solve_work() + kSweepsPerSolve * m_.sweep_work());
  if (correctors_ < 0) correctors_ = correctors_for(ratio);
}

bool PathFollower::step() {
  for (int attempt = 0;; ++attempt) {
    factor();
    const Lengths step = find_step();
    const bool finite = move_.p.allFinite() && move_.u.allFinite() && move_.z.allFinite();
    const bool sound = finite && move_.defect <= kUnsoundDefect * wanted_defect();
    if (!sound && regularization_ < kMostRegularization && attempt < 2) {
      regularization_ = std::max(kLeastRegularization, kRegularizationGrowth * regularization_);
      continue;
    }
    if (!finite) return false;
    if (attempt == 0 && move_.defect <= wanted_defect()) regularization_ /= 2;
    at_.p += step.primal * move_.p;
    at_.s += step.primal * move_.s;
    at_.u += step.dual * move_.u;
    at_.z += step.dual * move_.z;
    return true;
  }
}

/// Mehrotra's step. The predictor aims at s ∘ z = 0; the share of the gap that it leaves, cubed, is
/// the share at which the corrector aims. Since (s + ds)(z + dz) = s z + z ds + s dz + ds dz, the
/// corrector asks for  z ds + s dz = target − s z − ds dz,  with the predictor's ds dz.
Lengths PathFollower::find_step() {
  const double count = std::max(1, length(column_));
  Array complementarity = -at_.s * at_.z;
  solve(complementarity, column_.empty() ? kRefinements : 0, move_);
  Lengths step{1, 1};
  if (!column_.empty()) {
    const Lengths affine = lengths(move_, 1);
    const double centring =
        clip(std::pow(gap_after(move_, affine) / gap_, 3), kLeastCentring, kMostCentring);
    const double target = centring * gap_ / count;
    complementarity += target - move_.s * move_.z;
    solve(complementarity, kRefinements, move_);
    centre_further(complementarity, target);
    step = lengths(move_, clip(1 - centring, kLeastStepShare, kMostStepShare));
  }
  return step;
}

}  // namespace

NormalMatrix interior_matrix(const BoxForm& form) {
  return {form.quadratic.view(), Vec::Ones(form.variables()), form.columns.view(),
          Vec::Ones(form.multipliers())};
}

Handover interior_start(const Formulation& formulation, const Pair* warm, NewtonSystem& system,
                        CrossoverPlan crossover, SolutionChecker& checker, Context& context) {
  Recorder& recorder = checker.recorder();
  PathFollower path(formulation.form(), system, context);
  Handover best{formulation.origin()};
  if (warm != nullptr) {
    path.begin_near(*warm);
  } else {
    path.begin(best.pair.p);
  }
  Point point;
  const auto examine = [&](const Move& along) {
    formulation.to_point(along.p, along.u, point);
    return best.certified = checker.examine(point, formulation.scaling());
  };
  double least_scaled = kInf;
  double least_true = kInf;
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
    if (near || recorder.wants_progress() || context.work() > kLongRun) {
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
    if (diverging && ++misses % kMissesPerExamination == 0 &&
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
