// How far to aim, and how far to go, in a step along the central path.
#include "rip2alm/qp/interior/path_follower.hpp"

#include <array>

namespace rip2alm {
namespace {

// Stepping. Mehrotra's and Gondzio's values, where they give one.
constexpr double kLeastFall = 1e-3;      // caps the step along a direction that nothing blocks
constexpr double kLeastCentring = 1e-6;  // a target nearer 0 leaves the path for good
constexpr double kMostCentring = 0.3;  // correctors take a blocked step further than it seems to go
constexpr double kCreepingStep = 0.25;     // but not a QP's that is this short on both sides,
constexpr double kCreepingCentring = 0.9;  // as along a chain of constraints
constexpr double kMostSecondOrder =
    5;  // times s z; a larger ds dz is of a step that is never taken
constexpr double kLeastStepShare = 0.99;   // of the way to the boundary; more as the predictor
constexpr double kMostStepShare = 0.9999;  // succeeds, for fast convergence at the end
constexpr double kLongEnough = 0.9;        // a corrector could add little to such a step
constexpr double kAspirationFactor = 1.5;  // a corrector aims at a step this many times as long,
constexpr double kAspirationOffset = 0.1;  // plus this,
constexpr double kCentralBand = 4;         // with products within this factor of the target,
constexpr double kLeastGain = 1.01;        // is kept if the steps grow by this factor,
constexpr double kPromisingGain = 1.05;    // and is followed by another if they grow by this
constexpr double kUnsoundDefect = 100;     // times the wanted one: calls for a more definite factor

// Further regularization, raised while directions are unsound and halved while they are good.
constexpr double kLeastRegularization = 1e-15;  // just above rounding
constexpr double kMostRegularization = 1e-9;    // more would hold the steps themselves back
constexpr double kHarmfulRegularization = 30;   // a defect that it raises so much has another cause
constexpr double kRegularizationGrowth = 30;    // crosses that range in five tries

bool is_curved(const BoxForm& form) {
  return form.curvature.size() > 0 || form.quadratic.cols() > 0;
}

/// The dearer a factor is against a solve with it, the more correctors it is worth (Gondzio).
/// A QP's gain less, since its two directions share a weight.
int correctors_for(double factor_over_solve, bool curved) {
  constexpr std::array<std::pair<double, int>, 3> kSteps{{{30, 6}, {6, 4}, {1, 3}}};
  for (const auto& [ratio, correctors] : kSteps) {
    if (factor_over_solve > ratio) return curved ? correctors / 2 : correctors;
  }
  return curved ? 1 : 2;
}

/// The multiples of a corrector that are tried (Colombo and Gondzio).
constexpr std::array kCorrectorWeights{1.0, 0.7, 0.45, 0.25};

/// The largest of −(change + weight · corrector) / value, for each weight.
RIP2ALM_VECTORISED Falls::value_type steepest_falls(const double* value, const double* change,
                                                    const double* corrector, int count) {
  // Each lane has its own maximum, since Clang vectorises no reduction by comparisons.
  constexpr int kLanes = 4;
  std::array<std::array<double, kLanes>, kCorrectorWeights.size()> most{};
  const auto raise = [&](int k, int lane) RIP2ALM_INLINED {
    const double inverse = -1 / value[k];
    const auto at_weight = [&](int w) RIP2ALM_INLINED {
      const double rate = (change[k] + kCorrectorWeights[w] * corrector[k]) * inverse;
      most[w][lane] = rate > most[w][lane] ? rate : most[w][lane];
    };
    at_weight(0);
    at_weight(1);
    at_weight(2);
    at_weight(3);
  };
  int k = 0;
  for (; k + kLanes <= count; k += kLanes) {
#pragma omp simd
    for (int lane = 0; lane < kLanes; ++lane) raise(k + lane, lane);
  }
  for (; k < count; ++k) raise(k, 0);
  Falls::value_type falls{};
  for (int w = 0; w < length(falls); ++w)
    falls[w] = std::max(kLeastFall, std::ranges::max(most[w]));
  return falls;
}

/// Raises the falls of s, and those of z, to what the bounds [begin, end) have.
void raise_falls(const PathVectors& at, const Direction& move, const Direction& corrector,
                 int begin, int end, Falls& falls) {
  for (int side = 0; const auto part : {&PathVectors::s, &PathVectors::z}) {
    const auto own = steepest_falls((at.*part).data() + begin, (move.*part).data() + begin,
                                    (corrector.*part).data() + begin, end - begin);
    std::ranges::transform(falls[side], own, falls[side].begin(), std::ranges::max);
    ++side;
  }
}

Falls merged(const std::vector<Falls>& parts) {
  Falls falls{};
  for (auto& side : falls) side.fill(kLeastFall);
  for (const auto& part : parts) {
    for (const int side : {0, 1}) {
      std::ranges::transform(falls[side], part[side], falls[side].begin(), std::ranges::max);
    }
  }
  return falls;
}

Direction zero_direction(int columns, int rows, int bounds, Context& context) {
  const auto zeros = [&](int size) {
    Vec v;
    context.clear(v, size);
    return v;
  };
  return {zeros(columns), zeros(rows), zeros(bounds), zeros(bounds)};
}

}  // namespace

PathFollower::PathFollower(const Formulation& formulation, const Pair* warm, double tolerance,
                           NewtonSystem& system, Context& context)
    : form_(formulation.form()),
      context_(context),
      tolerance_(tolerance),
      bounds_(form_),
      at_(warm != nullptr ? point_near(form_, bounds_, *warm, context)
                          : first_point(form_, bounds_, formulation.origin().p, system, context)),
      weights_(path_weights(form_, bounds_, at_, context)),
      equations_(form_, bounds_, at_, residuals_, system, context),
      move_(zero_direction(form_.multipliers(), form_.variables(), bounds_.size(), context)),
      corrector_(zero_direction(form_.multipliers(), form_.variables(), bounds_.size(), context)) {}

const Errors& PathFollower::measure() {
  residuals_.measure(form_, bounds_, at_, context_);
  return residuals_.errors;
}

Falls PathFollower::solve(bool with_residuals, const NewtonEquations::Aim& set_aim, Direction& d) {
  std::vector<Falls> parts(equations_.parts());
  const auto inspect = [&](int part, int begin, int end) {
    raise_falls(at_, move_, d, begin, end, parts.at(part));
  };
  equations_.solve(with_residuals, set_aim, inspect, d);
  return merged(parts);
}

PathFollower::Lengths PathFollower::longest_steps() {
  const auto falls = merged(context_.map_slices(bounds_.size(), [&](int begin, int end) {
    Falls own{};
    raise_falls(at_, move_, move_, begin, end, own);
    return own;
  }));
  return {2 / falls[0][0], 2 / falls[1][0]};  // at weight 1, of the move twice over
}

/// P ties the primal direction to the dual one, so a QP's share a weight.
PathFollower::Blend PathFollower::best_blend(const Falls& falls) const {
  const bool together = is_curved(form_);
  const auto best = [&](const auto& own, const auto& other) {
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
  context_.over_slices(move_.u.size(), [&](auto i) {
    move_.u(i) += weight.dual * corrector_.u(i);
    primal_du_(i) += weight.primal * corrector_.u(i);
  });
  context_.over_slices(move_.p.size(),
                       [&](auto j) { move_.p(j) += weight.primal * corrector_.p(j); });
  context_.over_slices(bounds_.size(), [&](auto k) {
    move_.s(k) += weight.primal * corrector_.s(k);
    move_.z(k) += weight.dual * corrector_.z(k);
  });
}

/// Gondzio's correctors. A longer step than the present one would give the products s ∘ z; those
/// outside a band around the target are what blocks it. The system is linear, so a corrector for
/// their distance from the band moves just them, to first order.
PathFollower::Lengths PathFollower::centre_further(Lengths reached, double target) {
  Eigen::ArrayXd& aim = equations_.aim;
  for (int round = 0; round < correctors_; ++round) {
    const Lengths now{std::min(1.0, reached.primal), std::min(1.0, reached.dual)};
    if (std::min(now.primal, now.dual) > kLongEnough) break;
    const auto further = [](double step) {
      return std::min(1.0, kAspirationFactor * step + kAspirationOffset);
    };
    const auto set_aim = [&](int begin, int end) {
      const auto k = Eigen::seqN(begin, end - begin);
      aim(k) = (at_.s(k) + further(now.primal) * move_.s(k)) *
               (at_.z(k) + further(now.dual) * move_.z(k)) / weights_(k);
      aim(k) = (aim(k).max(target / kCentralBand).min(kCentralBand * target) - aim(k))
                   .max(-kCentralBand * target) *
               weights_(k) / at_.s(k);
    };
    const Blend blend = best_blend(solve(false, set_aim, corrector_));
    const double sum = std::min(1.0, blend.length.primal) + std::min(1.0, blend.length.dual);
    if (!(sum > kLeastGain * (now.primal + now.dual))) break;
    add_corrector(blend.weight);
    reached = blend.length;
    if (!(sum > kPromisingGain * (now.primal + now.dual))) break;
  }
  return reached;
}

/// Returns whether the move changed.
bool PathFollower::refine() {
  const auto [changed, defect] = equations_.refine(tolerance_, move_, primal_du_, corrector_);
  defect_ = defect;
  return changed;
}

/// Mehrotra's step. The predictor aims at s ∘ z = 0; the share of the gap that it leaves, cubed, is
/// the share at which the corrector aims. Since (s + ds)(z + dz) = s z + z ds + s dz + ds dz, the
/// corrector asks for  z ds + s dz = target − ds dz,  with the predictor's ds dz.
PathFollower::Lengths PathFollower::find_step() {
  Eigen::ArrayXd& aim = equations_.aim;
  const auto at_zero = [&](int begin, int end) {
    aim.segment(begin, end - begin) = -at_.z.segment(begin, end - begin);
  };
  Falls falls = solve(true, at_zero, move_);  // at weight 1, of the move twice over
  context_.copy(move_.u, primal_du_);
  if (bounds_.size() == 0) {
    refine();
    return {1, 1};
  }
  const Lengths affine{std::min(1.0, 2 / falls[0][0]), std::min(1.0, 2 / falls[1][0])};
  const double gap_after = context_.sum_slices(bounds_.size(), [&](auto k) {
    return ((at_.s(k) + affine.primal * move_.s(k)) * (at_.z(k) + affine.dual * move_.z(k))).sum();
  });
  const bool creeps = is_curved(form_) && std::max(affine.primal, affine.dual) < kCreepingStep;
  const double centring = clip(std::pow(gap_after / residuals_.gap, 3), kLeastCentring,
                               creeps ? kCreepingCentring : kMostCentring);
  const double target = centring * residuals_.gap / bounds_.size();
  const auto at_target = [&](int begin, int end) {
    const auto k = Eigen::seqN(begin, end - begin);
    const auto most = kMostSecondOrder * at_.s(k) * at_.z(k);
    aim(k) = (target * weights_(k) - (move_.s(k) * move_.z(k)).max(-most).min(most)) / at_.s(k);
  };
  falls = solve(false, at_target, corrector_);
  add_corrector({1, 1});  // in full: a smaller weight gains on this step and loses on the next
  Lengths reached = centre_further({1 / falls[0][0], 1 / falls[1][0]}, target);
  if (refine()) reached = longest_steps();
  const double share = clip(1 - centring, kLeastStepShare, kMostStepShare);
  return {std::min(1.0, share * reached.primal), std::min(1.0, share * reached.dual)};
}

bool PathFollower::step() {
  double least_defect = kInf;
  for (bool first = true;; first = false) {
    equations_.factor(regularization_);
    if (correctors_ < 0)
      correctors_ = correctors_for(equations_.factor_over_solve(), is_curved(form_));
    const Lengths step = find_step();
    if (!(defect_ <= kUnsoundDefect)) {
      least_defect = std::min(least_defect, defect_);
      if (regularization_ >= kMostRegularization || defect_ > kHarmfulRegularization * least_defect)
        return false;
      regularization_ = std::max(kLeastRegularization, kRegularizationGrowth * regularization_);
      continue;
    }
    if (first && defect_ <= 1) regularization_ /= 2;
    context_.over_slices(at_.u.size(), [&](auto i) { at_.u(i) += step.dual * move_.u(i); });
    context_.over_slices(at_.p.size(), [&](auto j) { at_.p(j) += step.primal * move_.p(j); });
    context_.over_slices(bounds_.size(), [&](auto k) {
      at_.s(k) += step.primal * move_.s(k);
      at_.z(k) += step.dual * move_.z(k);
    });
    return true;
  }
}

}  // namespace rip2alm
