// Let a function have size F and noise ηF, and change by about F over a length L of one variable.
// Truncation and noise then balance at a step of η^(1/2) L for a forward difference, and of η^(1/3)
// L for a central one. Each central difference shows L, so a step that was far off is taken again.
#include "rip2alm/nlp/differences/differences.hpp"

#include <utility>

#include "rip2alm/nlp/differences/sampled_ray.hpp"

namespace rip2alm {
namespace {

constexpr int kFits = 6;                // for one variable: enough to reach the last probe
constexpr double kStepTooShort = 1e-2;  // of the best: the difference has lost two digits to noise
constexpr double kStepTooLong = 10;     // times the best: as many are lost to truncation
constexpr double kStepJump = 1e4;       // the most by which one retry changes a step
constexpr double kLongestProbe = 1e4;   // times |x|, or 1: the user's code may overflow farther out
constexpr double kLastProbe = 1e12;     // unless nothing nearer has changed it at all
constexpr double kShortestStep = 1e-12;  // of |x|, so that the step itself has some digits
constexpr double kOfDistance = 1e-2;     // to a bound, where a logarithm or a root may be singular,
constexpr double kMostShortening = 1e-3;  // but no shorter than this share of the usual step
constexpr double kKinkGrowth = 5;         // of the curvature, when the step is cut by ten or more
constexpr double kClearFall = 1.01;       // at 1, the value on one side equals that at x
constexpr double kKinkMismatch = 1e-2;    // of the changes that were summed
constexpr double kStepsFromKink = 1e3;    // forward steps: the kink then spoils a thousandth
constexpr double kUnitProbe = 1e-2;   // of |x|, or 1: a change over this shows the function's unit
constexpr double kLoudest = 1e-3;     // with more noise, no step gives a digit
constexpr double kNoisy = 1e-13;      // more than sums in doubles explain
constexpr double kRemeasure = 100;    // noise may follow the values when they change this much
constexpr double kShorterRay = 1e-3;  // on which curvature is lost in rounding
constexpr double kNoiseReach = 0.1;   // of a length: farther away it is measured again
constexpr double kJensenMargin = 1e-7;  // of the size: far above hidden cancellation,
constexpr double kJensenNoises = 100;   // and above the noise
constexpr double kJensenSteps = 1e3;    // central steps, over which curvature clears that margin

/// Whether a value fills the digits of a float, and has no more.
bool looks_single(double value) {
  constexpr double kShort = 0x1p14;  // integers and simple fractions have fewer digits
  int exponent = 0;
  const double digits = kShort * std::frexp(value, &exponent);
  return static_cast<float>(value) == value && digits != std::floor(digits);
}

}  // namespace

Differences::Differences(Product function, const Separable& box, const Vec& x, const Vec& value)
    : function_(std::move(function)),
      box_(box),
      length_((x.array() == 0).select(1.0, x.cwiseAbs()).cwiseMin(box.upper() - box.lower())),
      sensitive_(x.array() != x.array()),
      measured_noise_(Vec::Zero(value.size())),
      size_when_measured_(measured_noise_),
      measured_at_(x),
      curvature_(Dense::Zero(value.size(), x.size())),
      jump_(curvature_),
      longest_probe_(kLongestProbe) {
  const Vec near = inward(x, kUnitProbe * length_.cwiseProduct(probe_vector(x.size(), 1)));
  const Vec reach = value.cwiseAbs() +
                    (near == x ? 0 * value : Vec(function_(near) - value)).cwiseAbs() / kUnitProbe;
  unit_ = (reach.array() > 0 && reach.array() < 1).select(reach, 1.0);
}

double Differences::room(const Vec& x, int j, double sign) const {
  return sign > 0 ? box_.upper()[j] - x[j] : x[j] - box_.lower()[j];
}

/// x + move, with each entry turned round that would come near a bound.
Vec Differences::inward(const Vec& x, const Vec& move) const {
  Vec moved = x;
  for (int j = 0; j < x.size(); ++j) {
    const double ahead = room(x, j, move[j]);
    const double behind = room(x, j, -move[j]);
    const bool turns = ahead < 2 * std::abs(move[j]) && behind > ahead;
    moved[j] += std::copysign(std::min(std::abs(move[j]), (turns ? behind : ahead) / 2),
                              turns ? -move[j] : move[j]);
  }
  return moved;
}

Vec Differences::size(const Linearization& at) const {
  return unit_ + at.value.cwiseAbs() + at.slope.cwiseAbs() * at.x.cwiseAbs();
}

Vec Differences::noise_at_sizes(const Vec& sizes) const {
  return (kEpsilon * sizes).cwiseMax(measured_noise_);
}

Vec Differences::noise(const Linearization& at) const { return noise_at_sizes(size(at)); }

double Differences::relative_noise(const Vec& sizes) const {
  return std::min(noise_at_sizes(sizes).cwiseQuotient(sizes).maxCoeff(), kLoudest);
}

std::optional<Differences::Fit> Differences::fit(const Linearization& at, const Vec& sizes, int j,
                                                 double step, bool exact) {
  const Vec& x = at.x;
  const double sign = room(x, j, 1) >= room(x, j, -1) ? 1 : -1;
  const double behind = room(x, j, -sign);
  if (behind > 0) step = std::min(step, std::max(kOfDistance * behind, kMostShortening * step));
  step = std::min(std::max(step, kShortestStep * std::abs(x[j])), room(x, j, sign) / 3);
  if (x[j] + step == x[j]) return std::nullopt;
  double first = sign * step;
  double second = exact ? 0 : behind > 2 * step ? -first : 2 * first;
  const Vec one = secant(at, j, first);
  const Vec other = exact ? Vec(at.slope.col(j)) : secant(at, j, second);
  Fit found{step, {}, 2 * (one - other) / (first - second), 0, 0};
  found.slope = one - found.curvature * first / 2;
  if (!found.slope.allFinite()) return std::nullopt;
  const Vec noises = noise_at_sizes(sizes);
  found.curvature = (found.curvature.array().abs() * square(step) > kAboveNoise * noises.array())
                        .select(found.curvature, 0.0);
  const double best = std::cbrt(relative_noise(sizes));
  found.by_slope = largest(found.slope.cwiseQuotient(sizes)) * step / best;
  found.by_curvature = std::sqrt(largest(found.curvature.cwiseQuotient(sizes))) * step / best;
  return found;
}

/// A kink shows as a curvature that grows as the step shrinks. `curved` is any other curvature that
/// calls for another step: a hinge may be near, or the function's last digit may hide its slope.
Differences::Shape Differences::calibrate_variable(Linearization& at, const Vec& sizes, int j,
                                                   bool exact) {
  const double best = std::cbrt(relative_noise(sizes));
  const double longest = longest_probe_ * std::max(1.0, std::abs(at.x[j]));
  const auto ratio = [](const Fit& f) { return std::max(f.by_slope, f.by_curvature); };
  const auto falls = [](const Fit& f) {  // a convex function that is flat at x cannot
    return (2 * f.slope.array().abs() > kClearFall * f.curvature.array() * f.step).any();
  };
  std::optional<Fit> kept;
  Shape shape = Shape::smooth;
  double step = std::min(best * length_[j], longest);
  for (int tries = 0; tries < kFits && box_.lower()[j] < box_.upper()[j]; ++tries) {
    const std::optional<Fit> next = fit(at, sizes, j, step, exact);
    if (!next && !kept) {
      step /= std::sqrt(kStepJump);
      continue;
    }
    if (!next) break;
    if (kept && std::max(kept->by_curvature, next->by_curvature) > kStepTooLong)
      shape = Shape::curved;
    if (kept && next->step > kept->step && next->by_curvature > kStepTooLong) {
      if (falls(*next)) kept = next;
      break;
    }
    if (kept && ratio(*next) == 0 && falls(*kept)) break;
    const bool shorter = kept && next->step < kept->step;
    if (shorter && next->by_curvature / next->step >
                       std::sqrt(kKinkGrowth) * kept->by_curvature / kept->step) {
      shape = Shape::kinked;
      break;
    }
    const bool stuck = kept && next->step == kept->step;
    kept = next;
    const bool too_long = kept->by_curvature > kStepTooLong;
    const bool may_grow = !shorter && kept->step >= step && step < longest;
    if (stuck || !(too_long || (ratio(*kept) < kStepTooShort && may_grow))) break;
    step = std::min(kept->step / clip(ratio(*kept), 1 / kStepJump, kStepJump), longest);
  }
  curvature_.col(j).setZero();
  jump_.col(j).setZero();
  if (!kept) {
    if (!exact) at.slope.col(j).setZero();
    at.error.col(j).setConstant(exact || box_.lower()[j] == box_.upper()[j] ? 0 : kInf);
    return shape;
  }
  if (shape == Shape::kinked) {
    jump_.col(j) = kept->curvature.cwiseAbs() * kept->step;
    if (!sensitive_[j]) length_[j] = 1 / largest(jump_.col(j).cwiseQuotient(sizes));
    sensitive_[j] = true;
    return shape;
  }
  sensitive_[j] = ratio(*kept) > 0;
  length_[j] = sensitive_[j] ? kept->step / best / std::max(ratio(*kept), kStepTooShort)
                             : std::max(1.0, std::abs(at.x[j]));
  curvature_.col(j) = kept->curvature;
  if (exact) return shape;
  at.slope.col(j) = kept->slope;
  at.error.col(j) = noise_at_sizes(sizes) / kept->step;
  return shape;
}

bool Differences::calibrate(Linearization& at, bool exact) {
  if (noisy_ || std::ranges::any_of(at.value, looks_single)) finds_more_noise(at);
  const Vec lengths_before = length_;
  const auto sensitive_before = sensitive_;
  bool smooth = true;
  Vec sizes = size(at);
  for (int j = 0; j < at.x.size(); ++j) {
    const double start = length_[j];
    const Vec before = at.slope.col(j).cwiseAbs();
    const Shape shape = calibrate_variable(at, sizes, j, exact);
    sizes = (sizes + (at.slope.col(j).cwiseAbs() - before) * std::abs(at.x[j]))
                .cwiseMax(unit_ + at.value.cwiseAbs());
    const bool concave = curvature_.col(j).minCoeff() < 0;
    const bool surprising = shape != Shape::smooth || concave || length_[j] > start / kStepTooShort;
    if (surprising && finds_more_noise(at)) {
      length_ = lengths_before;
      sensitive_ = sensitive_before;
      return calibrate(at, exact);
    }
    if (concave) {
      const double reach =
          std::min(kJensenSteps * std::cbrt(relative_noise(size(at))), 1.0) * length_[j];
      check_jensen(at, inward(at.x, reach * Vec::Unit(at.x.size(), j)));
      curvature_.col(j) = curvature_.col(j).cwiseMax(0.0);
    }
    smooth = smooth && shape != Shape::kinked;
  }
  if (exact || !smooth) return smooth;
  if (!sensitive_.any() && std::exchange(longest_probe_, kLastProbe) < kLastProbe)
    return calibrate(at, false);
  const double best = std::sqrt(relative_noise(size(at)));
  Vec steps(at.x.size());
  for (int j = 0; j < steps.size(); ++j) steps[j] = short_step(at.x, j, best);
  return shape_along(at, steps) == Shape::smooth || (finds_more_noise(at) && calibrate(at, false));
}

/// The step of a forward difference, away from a bound that is near.
double Differences::short_step(const Vec& x, int j, double relative_step) const {
  const double nearest = std::min(room(x, j, 1), room(x, j, -1));
  double step = std::max(relative_step * length_[j], kShortestStep * std::abs(x[j]));
  if (nearest > 0) step = std::min(step, std::max(kOfDistance * nearest, kMostShortening * step));
  if (room(x, j, 1) < 2 * step && room(x, j, -1) > room(x, j, 1)) step = -step;
  return std::copysign(std::min(std::abs(step), room(x, j, step) / 2), step);
}

Vec Differences::secant(const Linearization& at, int j, double& step) const {
  Vec moved = at.x;
  moved[j] += step;
  step = moved[j] - at.x[j];
  return (function_(moved) - at.value) / step;
}

/// A convex function that is linear along the edges of a cone and along one ray inside it is linear
/// on the whole cone. So one more value shows whether differences along `steps` are a gradient.
Differences::Shape Differences::shape_along(const Linearization& at, const Vec& steps) const {
  if ((steps.array() != 0).count() < 2) return Shape::smooth;
  const Vec move = steps.cwiseProduct(probe_vector(steps.size(), 2).cwiseAbs()) / 2;
  const Vec mismatch = (function_(at.x + move) - at.value - at.slope * move).cwiseAbs();
  const Vec explained = kAboveNoise * static_cast<double>(steps.size()) * noise(at) +
                        (curvature_.cwiseSqrt() * move.cwiseAbs()).cwiseAbs2();
  if ((mismatch.array() <= explained.array()).all()) return Shape::smooth;
  const Vec allowed = explained + kKinkMismatch * at.slope.cwiseAbs() * move.cwiseAbs();
  return (mismatch.array() <= allowed.array()).all() ? Shape::curved : Shape::kinked;
}

bool Differences::forward(Linearization& at, bool beside) {
  const double best = std::sqrt(relative_noise(size(at)));
  const Vec noises = noise(at);
  Vec steps(at.x.size());
  const Vec slopes_before = (at.slope.cwiseAbs() + curvature_).rowwise().sum();
  Vec slopes = Vec::Zero(noises.size());
  for (int j = 0; j < steps.size(); ++j) {
    double& step = steps[j] = short_step(at.x, j, best);
    at.slope.col(j).setZero();
    at.error.col(j).setZero();
    if (at.x[j] + step == at.x[j]) continue;
    Vec slope = secant(at, j, step);
    if (!slope.allFinite() && room(at.x, j, -step) > std::abs(step))
      slope = secant(at, j, step = -step);
    slopes += slope.cwiseAbs();
    at.slope.col(j) = slope - curvature_.col(j) * step / 2;
    at.error.col(j) = 2 * noises / std::abs(step);
  }
  if (!at.slope.allFinite()) return false;
  // Differences that all vanish may have been lost in the function's last digit.
  const bool vanished = (slopes.array() == 0 && slopes_before.array() > 0).any();
  if (vanished && calibrate(at, false)) return true;
  const Shape shape = shape_along(at, steps);
  if (shape == Shape::smooth) return true;
  if (finds_more_noise(at) || (shape == Shape::curved && !beside)) return calibrate(at, false);
  if (shape == Shape::kinked) return false;
  for (int j = 0; j < steps.size(); ++j) {
    double back = -steps[j];
    if (back == 0 || room(at.x, j, back) <= 2 * std::abs(back)) continue;
    const Vec slope = secant(at, j, back) - curvature_.col(j) * back / 2;
    if (slope.allFinite()) at.slope.col(j) = (at.slope.col(j) + slope) / 2;
  }
  return true;
}

Vec Differences::clear_of_kink(const Vec& x, int seed) const {
  const Vec reach = sensitive_.select(length_, 0.0);
  return inward(
      x, kStepsFromKink * std::sqrt(kEpsilon) * reach.cwiseProduct(probe_vector(x.size(), seed)));
}

bool Differences::finds_more_noise(const Linearization& at) {
  const Vec sizes = size(at);
  if ((sizes.array() < kRemeasure * size_when_measured_.array() &&
       kRemeasure * sizes.array() > size_when_measured_.array())
          .all() &&
      ((at.x - measured_at_).array().abs() <= kNoiseReach * length_.array()).all()) {
    return false;
  }
  size_when_measured_ = sizes;
  measured_at_ = at.x;
  const Vec before = noise(at);
  const Vec reach = length_.cwiseMin(at.x.cwiseAbs().cwiseMax(1.0));
  const Vec direction = reach.cwiseProduct(probe_vector(at.x.size(), 3));
  const auto ray_with = [&](double spacing) {
    const Vec end = inward(at.x, spacing * SampledRay::kPoints * std::cbrt(kEpsilon) * direction);
    return SampledRay(function_, at, end - at.x, sizes);
  };
  // Values that mostly repeat have not crossed the function's last digit, so the spacing grows.
  SampledRay ray = ray_with(1);
  for (const double spacing : {kRemeasure, square(kRemeasure)}) {
    if (ray.is_finite() && ray.mostly_repeats()) ray = ray_with(spacing);
  }
  if (!ray.is_finite()) return false;
  // Many kinks look like noise, but leave the values convex. Noise does so only while curvature
  // hides it, which it cannot on a far shorter ray.
  std::optional<SampledRay> shorter;
  for (int i = 0; i < at.value.size(); ++i) {
    measured_noise_[i] = ray.noise(i);
    if (measured_noise_[i] == 0 || ray.is_single(i) || !ray.is_convex(i)) continue;
    if (!shorter) shorter = ray_with(kShorterRay);
    if (shorter->is_convex(i)) measured_noise_[i] = 0;
  }
  noisy_ = relative_noise(size(at)) > kNoisy;
  return (noise(at).array() > kAboveNoise * before.array()).any();
}

void Differences::check_jensen(const Linearization& at, const Vec& other) {
  if (other == at.x) return;
  const Vec end = function_(other);
  const Vec bulge = function_((at.x + other) / 2) - (at.value + end) / 2;
  const auto breaks = [&] {
    const Vec margin = kJensenMargin * (size(at) + end.cwiseAbs()) + kJensenNoises * noise(at);
    return bulge.allFinite() && (bulge.array() > margin.array()).any();
  };
  if (!breaks()) return;
  finds_more_noise(at);
  if (breaks()) throw Nonconvex{};
}

}  // namespace rip2alm
