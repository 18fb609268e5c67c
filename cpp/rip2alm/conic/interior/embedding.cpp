// A step is taken relative to the ray through x: x moves by dx + (x/τ) dτ. That replaces q and b by
// q′ = q + Px/τ and b′ = b − Mx/τ, and makes the Newton equations skew-symmetric:
//
//     P dx + Mᵀdz + q′dτ = −dual,    M dx + ds − b′dτ = −primal,    dκ + q′ᵀdx + b′ᵀdz = −gap,
//     dz + W ds = target,            τ dκ + κ dτ = κ's target.
//
// Since W s = z, the step for dτ = τ is the iterate itself plus a step that removes the residuals
// and has the target −2z. So every right-hand side shrinks with μ.
#include "rip2alm/conic/interior/embedding.hpp"

namespace rip2alm {
namespace {

constexpr double kSolvesPerStep = 5;       // three, and some refinement
constexpr double kProjectionsPerStep = 3;  // what the cones' own work in a step comes to
constexpr double kWarmShare = 0.99;        // as Skajaa, Andersen and Ye advise

// A direction's error, as a share of the residuals: what is sought, and what is still usable.
constexpr double kPredictorError = 0.1, kWorstPredictorError = 10;
constexpr double kCorrectorError = 1e-3, kWorstCorrectorError = 1;
constexpr double kLeastResidual = 1e-2;  // times μ, for an iterate that happens to be feasible
constexpr int kMostRefinements = 10;     // about the cost of a factorisation
// With no interior, the last digits of the gap lie in many eigenvalues that the factor has lost.
constexpr double kLastDigitsMu = 1e-8;
constexpr int kLastRefinements = 50;
constexpr int kLongestKeptStep = 100000;  // entries; so many corrections then take 200 MB
constexpr int kEasyRefinements = 2;       // more show that the regularisation is out of balance
constexpr int kMostRefactorings = 3;      // beyond these, the regularisation swamps the matrix

constexpr double kLeastMuOfSum = 1e-6;  // W's rounding grows as 1/μ, and the gap falls as μ

// Refinement along the matrix's least eigenvectors can make a corrector huge. One that goes only
// this share of the predictor's way is found again, as roughly as that was.
constexpr double kCollapse = 0.8;
constexpr double kShortStep = 0.7;          // is worth a second corrector,
constexpr double kExtraReach = 0.2;         // which aims this much further
constexpr int kCorrectorsOfDearFactor = 3;  // further ones, where the factor is most of a step
// Of the way to the boundary. A short step shows poor centrality, so it keeps further off.
constexpr double kShortStepShare = 0.9, kFullStepShare = 0.99;
constexpr double kShortMatrixShare = 0.8;  // a matrix regains its centrality more slowly
constexpr double kBackStep = 0.8;          // the longest step is only an estimate
constexpr int kMostBackSteps = 6;

}  // namespace

void Embedded::add(double factor, const Embedded& other) {
  x += factor * other.x;
  s += factor * other.s;
  z += factor * other.z;
  if (defect.size() > 0) defect += factor * other.defect;
  if (across.size() > 0) across += factor * other.across;
  tau += factor * other.tau;
  kappa += factor * other.kappa;
}

Embedding::Embedding(const ConeProgram& program, LinearCounts& counts, Context& context)
    : compact_(program, context),
      context_(context),
      barrier_(program_.layout),
      system_(program_, barrier_, counts, context),
      degree_(barrier_.degree() + 1) {}

double Embedding::least_work() const {
  return system_.least_work() + kProjectionsPerStep * program_.layout.work();
}

double Embedding::plan() {
  at_ = {{{Vec::Zero(program_.cols()), barrier_.centre(), barrier_.centre()}, {}}, 1, 1};
  barrier_.scale(at_.s, at_.z, context_);
  measure();
  const double factor = system_.plan();
  const double rest = kProjectionsPerStep * program_.layout.work() +
                      kSolvesPerStep * (system_.solve_work() + 3 * program_.M.view().sweep_work());
  dear_factor_ = factor > rest;
  return factor + rest;
}

void Embedding::start_near(const ConeIterate& guess) {
  if (is_compact()) return;
  Embedded near{{guess, {}}, 1, 0};
  ProductProjection projection(program_.layout);
  projection.project(guess.z, near.z, false, context_);
  projection.project(-guess.s, near.s, false, context_);
  near.s += guess.s;
  near.add(-1, at_);
  const Embedded centre = at_;
  at_.add(kWarmShare, near);
  at_.kappa = at_.s.dot(at_.z) / (degree_ - 1);
  if (!barrier_.scale(at_.s, at_.z, context_)) {
    at_ = centre;
    barrier_.scale(at_.s, at_.z, context_);
  }
  measure();
}

void Embedding::measure() {
  const ConeProgram& p = program_;
  cost_ = p.q + p.curvature(at_.x, context_) / at_.tau;
  bound_ = p.b - p.times(at_.x, context_) / at_.tau;
  dual_ = p.transposed_times(at_.z, context_) + at_.tau * cost_;
  primal_ = at_.s - at_.tau * bound_;
  gap_ = at_.kappa + bound_.dot(at_.z);
  mu_ = (at_.s.dot(at_.z) + at_.tau * at_.kappa) / degree_;
}

void Embedding::linearise() {
  system_.factor(mu_, regularisation_);
  weighed_.setZero(program_.rows());
  barrier_.add_weighed_blocks(primal_, weighed_, context_);
  affine_target_ = -at_.z;
  affine_target_.head(program_.layout.zeros()).setZero();
  along_ray_ = with_across(
      system_.solve(dual_, primal_, 2 * affine_target_, 2 * affine_target_ + weighed_, {}), at_.tau,
      -at_.kappa);
  along_ray_.s += at_.s;
  along_ray_.z += at_.z;
  const ConeLayout& layout = program_.layout;
  if (layout.has_blocks()) weighed_bound_.setZero(program_.rows());
  weighs_sum_ = mu_ > kLeastMuOfSum;
  if (!weighs_sum_) barrier_.add_weighed_blocks(-along_ray_.across, along_ray_.z, context_);
  for (int k = 0; k < layout.count() && layout.has_blocks() && weighs_sum_;
       ++k) {  // b′ = (s − primal) / τ
    const auto rows = Eigen::seqN(layout.start(k), layout.size(k));
    if (barrier_.block(k) != nullptr)
      weighed_bound_(rows) = (at_.z(rows) - weighed_(rows)) / at_.tau;
  }
  third_along_ray_ = third(along_ray_);
}

Embedded Embedding::with_across(ScaledStep step, double tau, double kappa) const {
  Vec across = program_.layout.has_blocks() ? step.s : Vec();
  return {std::move(step), tau, kappa, std::move(across)};
}

double Embedding::third(const Embedded& d) const {
  return d.kappa + cost_.dot(d.x) + bound_.dot(d.z) - weighed_bound_.dot(d.across);
}

/// Products with W are dear on the blocks, so only the sum gets one. But the third equation then
/// misses their rounding, which counts near the end.
Embedded Embedding::complete(ScaledStep step, double gap, double kappa_target) {
  context_.poll();
  Embedded d = with_across(std::move(step), 0, kappa_target / at_.tau);
  if (!weighs_sum_) barrier_.add_weighed_blocks(-d.across, d.z, context_);
  d.add(-(gap + third(d)) / third_along_ray_, along_ray_);
  if (weighs_sum_) barrier_.add_weighed_blocks(-d.across, d.z, context_);
  return d;
}

Vec Embedding::image(const Embedded& d) const {
  const ConeProgram& p = program_;
  return joined(p.curvature(d.x, context_) + p.transposed_times(d.z, context_) + d.tau * cost_,
                d.defect);
}

/// By the generalised conjugate residual method, which also converges where the regularisation is
/// too large for plain refinement.
int Embedding::refine(Embedded& d, Vec& error, double enough) {
  const int n = program_.cols();
  std::vector<std::pair<Embedded, Vec>> corrections;
  const bool last_digits = mu_ < kLastDigitsMu && program_.rows() <= kLongestKeptStep;
  const int most = last_digits ? kLastRefinements : kMostRefinements;
  while (length(corrections) < most && error.norm() > enough) {
    const Vec none = Vec::Zero(program_.rows());
    Embedded more = complete(
        system_.solve(error.head(n), none, none, none, -error.tail(error.size() - n)), 0, 0);
    Vec effect = image(more);
    for (const auto& [earlier, its_effect] : corrections) {
      const double overlap = effect.dot(its_effect) / its_effect.squaredNorm();
      effect -= overlap * its_effect;
      more.add(-overlap, earlier);
    }
    const double amount = -error.dot(effect) / effect.squaredNorm();
    if (!std::isfinite(amount)) break;
    error += amount * effect;
    d.add(amount, more);
    corrections.emplace_back(std::move(more), std::move(effect));
  }
  return length(corrections);
}

Embedding::Direction Embedding::direction(double share, const Vec& target, double kappa_target,
                                          double accuracy, bool final) {
  const int n = program_.cols();
  Embedded d =
      complete(system_.solve(share * dual_, share * primal_, target, target + share * weighed_, {}),
               share * gap_, kappa_target);
  Vec error = image(d);
  error.head(n) += share * dual_;
  const double size = std::max(dual_.norm() + primal_.norm(), kLeastResidual * mu_);
  const int corrections = refine(d, error, size * accuracy);
  if (final && corrections > kEasyRefinements) {
    regularisation_.rebalance(error.segment(n, program_.layout.zeros()).norm(),
                              error.head(n).norm());
  }
  barrier_.fill_in(d.across, d.tau / at_.tau, context_);
  if (!error.allFinite() || !d.s.allFinite() || !d.z.allFinite()) return {};

  double limit = final ? 1 / kShortStepShare : 1;
  if (d.tau < 0) limit = std::min(limit, -at_.tau / d.tau);
  if (d.kappa < 0) limit = std::min(limit, -at_.kappa / d.kappa);
  const double longest = barrier_.longest_step(d.s, d.z, limit, context_);
  return {std::move(d), error.norm() / size, longest, corrections > 0};
}

Embedding::Direction Embedding::corrector(double centring, const Embedded& predicted, double trust,
                                          double accuracy) {
  Vec target;
  barrier_.target(centring * mu_, trust * predicted.s, predicted.z, target, context_);
  return direction(1 - centring, target,
                   centring * mu_ - at_.tau * at_.kappa - trust * predicted.tau * predicted.kappa,
                   accuracy, true);
}

std::optional<Embedding::Direction> Embedding::predict_and_correct() {
  linearise();
  const Direction affine =
      direction(1, affine_target_, -at_.tau * at_.kappa, kPredictorError, false);
  if (!(affine.error < kWorstPredictorError)) return std::nullopt;
  const double centring = std::pow(1 - affine.longest, 3);  // Mehrotra's
  Direction best = corrector(centring, affine.step, 1, kCorrectorError);
  if (!(best.error < kWorstCorrectorError)) return std::nullopt;
  if (best.refined && best.longest < kCollapse * affine.longest) {
    barrier_.take_back();
    best = corrector(centring, affine.step, 1, kPredictorError);
    if (!(best.error < kWorstCorrectorError)) return std::nullopt;
  }
  const int rounds = dear_factor_ ? kCorrectorsOfDearFactor : 1;
  for (int round = 0; round < rounds && best.longest < kShortStep; ++round) {
    Direction next =
        corrector(centring, best.step, std::min(1.0, best.longest + kExtraReach), kCorrectorError);
    if (!(next.error < kWorstCorrectorError && next.longest > best.longest)) {
      barrier_.take_back();
      break;
    }
    best = std::move(next);
  }
  return best;
}

double Embedding::step() {
  std::optional<Direction> found = predict_and_correct();
  for (int again = 0; !found && again < kMostRefactorings; ++again) {
    regularisation_.strengthen();
    found = predict_and_correct();
  }
  if (!found) return 0;
  Embedded& d = found->step;
  d.x += d.tau / at_.tau * at_.x;
  const double reach = std::min(1.0, found->longest);
  const double share = program_.layout.has_blocks()
                           ? std::lerp(kShortMatrixShare, kFullStepShare, square(reach))
                           : std::lerp(kShortStepShare, kFullStepShare, reach);
  double length = std::min(1.0, share * found->longest);
  const Embedded from = at_;
  for (int back = 0; back < kMostBackSteps; ++back) {
    at_.add(length, d);
    barrier_.move(length, context_);
    if (barrier_.scale(at_.s, at_.z, context_)) {
      measure();
      return length;
    }
    at_ = from;
    barrier_.move(-length, context_);
    length *= kBackStep;
  }
  return 0;
}

}  // namespace rip2alm
