// Newton's equations for the central path get proximal terms α dp and β du, centred at the iterate
// like those of rip²ALM. For the direction with z ds + s dz = s ∘ aim, slack and centring give
//
//     ds = Eᵀdp + r_slack,    dz = aim − (z / s) ds.
//
// With those, and D = 1 / (curvature + α + Σ z/s), the dual equation is
//
//     dp = D (g + Mᵀdu),    g = E (aim − (z / s) r_slack) − r_dual,
//
// and the primal equation becomes the semismooth Newton system of rip²ALM, with another D:
//
//     (M D Mᵀ + Q + β) du = r_primal − M D g.
//
// A corrector solves the same without the residuals, so any multiple of it may be added.
#include "rip2alm/qp/interior/path_follower.hpp"

#include <array>

namespace rip2alm {
namespace {

// Stepping. Mehrotra's and Gondzio's values, where they give one.
constexpr double kLeastFall = 1e-3;        // caps the step along a direction that nothing blocks
constexpr double kLeastCentring = 1e-6;    // a target nearer 0 leaves the path for good
constexpr double kMostCentring = 0.5;      // a blocked predictor still aims to halve the gap
constexpr double kLeastStepShare = 0.99;   // of the way to the boundary; more as the predictor
constexpr double kMostStepShare = 0.9999;  // succeeds, for fast convergence at the end
constexpr double kLongEnough = 0.9;        // a corrector could add little to such a step
constexpr double kAspirationFactor = 1.5;  // a corrector aims at a step this many times as long,
constexpr double kAspirationOffset = 0.1;  // plus this,
constexpr double kCentralBand = 4;         // with products within this factor of the target,
constexpr double kLeastGain = 1.01;        // is kept if the steps grow by this factor,
constexpr double kPromisingGain = 1.05;    // and is followed by another if they grow by this
constexpr double kSweepsPerSolve = 6;      // the products with M around a solve with the factor
constexpr double kWorkPerBound = 6;        // the vector operations of one direction

// The defect is what a direction leaves of the primal equation.
constexpr double kDefectOfError = 1e-2;  // it must not hold up the fall of the residual or the gap,
constexpr double kLeastDefect = 1e-12;   // between what rounding allows,
constexpr double kDefectOfTolerance = 1e-4;  // or what the tolerance cannot see,
constexpr double kMostDefect = 1e-8;         // and what any tolerance forgives
constexpr int kRefinements = 3;  // each gains kRefinementGain, or the factor is too poor
constexpr double kRefinementGain = 1e-4;
constexpr double kUnsoundDefect = 100;  // times the wanted one: calls for a more definite factor

// The proximal terms shrink with the mean gap, down to what keeps the pivots clear of rounding.
constexpr double kLeastDualUnit = 1e-8;   // a smaller u is on its way to 0
constexpr double kFreeAlphaOfGap = 1e-2;  // α of a free column, which has no barrier term,
constexpr double kLeastFreeAlpha = 1e-8;  // stays near the root of the rounding unit
constexpr double kMostFreeAlpha = 1e-7;
constexpr double kBoundedAlpha = 1e-12;  // only caps the weight of a column far from its bounds
constexpr double kLeastBeta = 1e-14;     // β covers dependent rows, and those of only long columns
constexpr double kMostBeta = 1e-9;
constexpr double kDiagonalRounding = 1e-16;  // of the diagonal, added to the factor's alone

// Further regularization, raised while directions are unsound and halved while they are good.
constexpr double kLeastRegularization = 1e-15;  // just above rounding
constexpr double kMostRegularization = 1e-9;    // more would hold the steps themselves back
constexpr double kRegularizationGrowth = 30;    // crosses that range in five tries
constexpr double kRegularizationOfBeta = 1e4;   // holding du back is what helps most
constexpr double kRegularizationOfAlpha = 10;
constexpr double kRegularizationOfDiagonal = 0.1;

/// The dearer a factor is against a solve with it, the more correctors it is worth (Gondzio).
int correctors_for(double factor_over_solve) {
  constexpr std::array<std::pair<double, int>, 3> kSteps{{{30, 6}, {6, 4}, {1, 3}}};
  for (const auto& [ratio, correctors] : kSteps) {
    if (factor_over_solve > ratio) return correctors;
  }
  return 2;
}

/// The multiples of a corrector that are tried (Colombo and Gondzio).
constexpr std::array kCorrectorWeights{1.0, 0.7, 0.45, 0.25};
using Falls = std::array<double, kCorrectorWeights.size()>;

/// The largest of −(change + weight · corrector) / value, for each weight.
RIP2ALM_VECTORISED Falls steepest_falls(const double* value, const double* change,
                                        const double* corrector, int count) {
  double f0 = kLeastFall;
  double f1 = kLeastFall;
  double f2 = kLeastFall;
  double f3 = kLeastFall;
#pragma omp simd reduction(max : f0, f1, f2, f3)
  for (int k = 0; k < count; ++k) {
    const double inverse = -1 / value[k];
    const auto raise = [&](double fall, int w) {
      const double rate = (change[k] + kCorrectorWeights[w] * corrector[k]) * inverse;
      return rate > fall ? rate : fall;
    };
    f0 = raise(f0, 0);
    f1 = raise(f1, 1);
    f2 = raise(f2, 2);
    f3 = raise(f3, 3);
  }
  return {f0, f1, f2, f3};
}

/// Those of s, and those of z.
std::array<Falls, 2> falls_of(const PathVectors& at, const PathVectors& move,
                              const PathVectors& corrector, Context& context) {
  std::array<Falls, 2> falls{};
  const auto parts = context.map_slices(length(at.s), [&](int begin, int end) {
    return std::array{steepest_falls(at.s.data() + begin, move.s.data() + begin,
                                     corrector.s.data() + begin, end - begin),
                      steepest_falls(at.z.data() + begin, move.z.data() + begin,
                                     corrector.z.data() + begin, end - begin)};
  });
  for (const auto& part : parts) {
    for (const int side : {0, 1}) {
      std::ranges::transform(falls[side], part[side], falls[side].begin(), std::ranges::max);
    }
  }
  return falls;
}

}  // namespace

PathFollower::PathFollower(const Formulation& formulation, const Pair* warm, double tolerance,
                           NewtonSystem& system, Context& context)
    : form_(formulation.form()),
      m_(form_.columns.view()),
      system_(system),
      context_(context),
      tolerance_(tolerance),
      bounds_(form_),
      newton_(interior_matrix(form_)),
      at_(warm != nullptr ? point_near(form_, bounds_, *warm, context)
                          : first_point(form_, bounds_, formulation.origin().p, system, context)),
      move_{Vec::Zero(m_.cols), Vec::Zero(m_.rows), 0 * at_.s, 0 * at_.s},
      corrector_(move_),
      aim_(bounds_.size()),
      ratio_(bounds_.size()),
      drift_(m_.cols) {}

const Errors& PathFollower::measure() {
  residuals_.measure(form_, bounds_, at_, context_);
  return residuals_.errors;
}

double PathFollower::wanted_defect() const {
  return std::max(kDefectOfError * residuals_.primal.norm(),
                  clip(kDefectOfError * residuals_.errors.gap,
                       std::max(kLeastDefect, kDefectOfTolerance * tolerance_), kMostDefect));
}

/// Factors M D Mᵀ + Q + β. α and β shrink with the size of each entry, so that a large one can
/// still move. What is added to the diagonal makes the factor more definite, but not the equations.
/// Both follow the usual size of u, which is tiny where unused penalties have set the unit of cost.
void PathFollower::factor() {
  const double unit =
      clip(square(at_.u.cwiseAbs().cwiseSqrt().sum() / std::max(1, m_.rows)), kLeastDualUnit, 1);
  const double mean_gap = residuals_.gap / std::max(1, bounds_.size()) / unit;
  const double for_free = clip(kFreeAlphaOfGap * mean_gap, kLeastFreeAlpha, kMostFreeAlpha);
  Vec whole = diagonal_of(newton_.base, m_.rows);
  sum_over_columns(m_, whole, context_, [&](int begin, int end, double* sums) {
    for (int j = begin; j < end; ++j) {
      const bool free = bounds_.first[j] == bounds_.first[j + 1] && form_.curvature_of(j) == 0;
      double inverse =
          unit * ((free ? for_free : kBoundedAlpha) / std::max(1.0, std::abs(at_.p[j])) +
                  kRegularizationOfAlpha * regularization_) +
          form_.curvature_of(j);
      drift_[j] = -residuals_.dual[j];
      for (int k = bounds_.first[j]; k < bounds_.first[j + 1]; ++k) {
        inverse += ratio_[k] = at_.z[k] / at_.s[k];
        drift_[j] -= bounds_.sign[k] * ratio_[k] * residuals_.slack[k];
      }
      const double weight = newton_.weight[j] = 1 / inverse;
      m_.each(j, [&](int i, double a) { sums[i] += weight * a * a; });
    }
  });
  Vec diagonal = (clip(mean_gap, kLeastBeta, kMostBeta) + kRegularizationOfBeta * regularization_) *
                 at_.u.cwiseAbs().cwiseMax(unit).cwiseInverse();
  newton_.diagonal =
      diagonal + (kDiagonalRounding + kRegularizationOfDiagonal * regularization_) * whole;
  const double before = context_.work();
  system_.factor(newton_);
  newton_.diagonal.swap(diagonal);
  if (correctors_ >= 0) return;
  correctors_ = correctors_for((context_.work() - before) /
                               (system_.solver().solve_work() + kSweepsPerSolve * m_.sweep_work()));
}

void PathFollower::solve(bool with_residuals, PathVectors& d) {
  d.u = with_residuals ? residuals_.primal : Vec::Zero(m_.rows);
  sum_over_columns(m_, d.u, context_, [&](int begin, int end, double* sums) {
    for (int j = begin; j < end; ++j) d.p[j] = with_residuals ? drift_[j] : 0;
    for (int k = bounds_.first[begin]; k < bounds_.first[end]; ++k) {
      d.p[bounds_.column[k]] += bounds_.sign[k] * aim_[k];
    }
    for (int j = begin; j < end; ++j) {
      if (d.p[j] != 0) m_.add_column(j, -(d.p[j] *= newton_.weight[j]), sums);
    }
  });
  system_.solver().apply_factor(d.u);
  lift(d.u, true, with_residuals, d);
}

/// Adds D Mᵀdu to dp, and finds ds and dz.
void PathFollower::lift(const Vec& du, bool with_aim, bool with_residuals, PathVectors& d) {
  context_.charge(kWorkPerBound * bounds_.size());
  split_columns(m_, context_.parts_for(m_.sweep_work()), context_, [&](int, int begin, int end) {
    for (int j = begin; j < end; ++j) d.p[j] += newton_.weight[j] * m_.dot(j, du.data());
    for (int k = bounds_.first[begin]; k < bounds_.first[end]; ++k) {
      d.s[k] =
          bounds_.sign[k] * d.p[bounds_.column[k]] + (with_residuals ? residuals_.slack[k] : 0);
      d.z[k] = (with_aim ? aim_[k] : 0) - ratio_[k] * d.s[k];
    }
  });
}

PathFollower::Lengths PathFollower::longest_steps() {
  const auto falls = falls_of(at_, move_, move_, context_);  // at weight 1, of the move twice over
  return {2 / falls[0][0], 2 / falls[1][0]};
}

/// P ties the primal direction to the dual one, so a QP's share a weight.
PathFollower::Blend PathFollower::best_blend() {
  const auto falls = falls_of(at_, move_, corrector_, context_);
  const bool together = form_.curvature.size() > 0 || form_.quadratic.cols() > 0;
  const auto best = [&](const Falls& own, const Falls& other) {
    const auto reach = [&](int w) {
      return std::min(1.0, 1 / own[w]) + (together ? std::min(1.0, 1 / other[w]) : 0);
    };
    int chosen = 0;
    for (int w = 1; w < length(own); ++w)
      chosen = reach(w) > kLeastGain * reach(chosen) ? w : chosen;
    return chosen;
  };
  const int primal = best(falls[0], falls[1]);
  const int dual = best(falls[1], falls[0]);
  return {{kCorrectorWeights[primal], kCorrectorWeights[dual]},
          {1 / falls[0][primal], 1 / falls[1][dual]}};
}

void PathFollower::add_corrector(Lengths weight) {
  move_.u += weight.dual * corrector_.u;
  primal_du_ += weight.primal * corrector_.u;
  context_.over_slices(m_.cols, [&](auto j) { move_.p(j) += weight.primal * corrector_.p(j); });
  context_.over_slices(bounds_.size(), [&](auto k) {
    move_.s(k) += weight.primal * corrector_.s(k);
    move_.z(k) += weight.dual * corrector_.z(k);
  });
}

/// Gondzio's correctors. A longer step than the present one would give the products s ∘ z; those
/// outside a band around the target are what blocks it. The system is linear, so a corrector for
/// their distance from the band moves just them, to first order.
PathFollower::Lengths PathFollower::centre_further(Lengths reached, double target) {
  for (int round = 0; round < correctors_; ++round) {
    const Lengths now{std::min(1.0, reached.primal), std::min(1.0, reached.dual)};
    if (std::min(now.primal, now.dual) > kLongEnough) break;
    const auto further = [](double step) {
      return std::min(1.0, kAspirationFactor * step + kAspirationOffset);
    };
    context_.over_slices(bounds_.size(), [&](auto k) {
      aim_(k) = (at_.s(k) + further(now.primal) * move_.s(k)) *
                (at_.z(k) + further(now.dual) * move_.z(k));
      aim_(k) = (aim_(k).max(target / kCentralBand).min(kCentralBand * target) - aim_(k))
                    .max(-kCentralBand * target) /
                at_.s(k);
    });
    solve(false, corrector_);
    Blend blend = best_blend();
    const double sum = std::min(1.0, blend.length.primal) + std::min(1.0, blend.length.dual);
    if (!(sum > kLeastGain * (now.primal + now.dual))) break;
    add_corrector(blend.weight);
    reached = blend.length;
    if (!(sum > kPromisingGain * (now.primal + now.dual))) break;
  }
  return reached;
}

/// Removes the defect from the move. dp is built up by increments, so that each pass sees the true
/// residual of the primal equation. Returns whether the move changed.
bool PathFollower::refine() {
  const double wanted = wanted_defect();
  double previous = kInf;
  for (int pass = 0;; ++pass) {
    Vec excess = newton_.diagonal.cwiseProduct(primal_du_) - residuals_.primal;
    add_product(m_, move_.p, excess, context_);
    add_product(newton_.base, primal_du_, excess, context_);
    defect_ = excess.norm();
    if (defect_ <= wanted || pass == kRefinements || !(defect_ < previous / 2)) return pass > 0;
    previous = defect_;
    system_.solver().refine(newton_, -excess, std::max(wanted, kRefinementGain * defect_),
                            NormalSolver::kRefinementSteps, corrector_.u);
    corrector_.p.setZero();
    lift(corrector_.u, false, false, corrector_);
    add_corrector({1, 1});
  }
}

/// Mehrotra's step. The predictor aims at s ∘ z = 0; the share of the gap that it leaves, cubed, is
/// the share at which the corrector aims. Since (s + ds)(z + dz) = s z + z ds + s dz + ds dz, the
/// corrector asks for  z ds + s dz = target − ds dz,  with the predictor's ds dz.
PathFollower::Lengths PathFollower::find_step() {
  aim_ = -at_.z;
  solve(true, move_);
  primal_du_ = move_.u;
  if (bounds_.size() == 0) {
    refine();
    return {1, 1};
  }
  Lengths reached = longest_steps();
  const Lengths affine{std::min(1.0, reached.primal), std::min(1.0, reached.dual)};
  const double gap_after =
      ((at_.s + affine.primal * move_.s) * (at_.z + affine.dual * move_.z)).sum();
  const double centring =
      clip(std::pow(gap_after / residuals_.gap, 3), kLeastCentring, kMostCentring);
  const double target = centring * residuals_.gap / bounds_.size();
  context_.over_slices(bounds_.size(),
                       [&](auto k) { aim_(k) = (target - move_.s(k) * move_.z(k)) / at_.s(k); });
  solve(false, corrector_);
  add_corrector({1, 1});  // in full: a smaller weight gains on this step and loses on the next
  reached = centre_further(longest_steps(), target);
  if (refine()) reached = longest_steps();
  const double share = clip(1 - centring, kLeastStepShare, kMostStepShare);
  return {std::min(1.0, share * reached.primal), std::min(1.0, share * reached.dual)};
}

bool PathFollower::step() {
  for (bool first = true;; first = false) {
    factor();
    const Lengths step = find_step();
    const bool finite = std::isfinite(move_.p.sum() + move_.u.sum() + move_.z.sum());
    const bool sound = finite && defect_ <= kUnsoundDefect * wanted_defect();
    if (!sound && regularization_ < kMostRegularization) {
      regularization_ = std::max(kLeastRegularization, kRegularizationGrowth * regularization_);
      continue;
    }
    if (!finite) return false;
    if (first && defect_ <= wanted_defect()) regularization_ /= 2;
    at_.u += step.dual * move_.u;
    context_.over_slices(m_.cols, [&](auto j) { at_.p(j) += step.primal * move_.p(j); });
    context_.over_slices(bounds_.size(), [&](auto k) {
      at_.s(k) += step.primal * move_.s(k);
      at_.z(k) += step.dual * move_.z(k);
    });
    return true;
  }
}

}  // namespace rip2alm
