#include "rip2alm/nlp/chord.hpp"

#include <array>

namespace rip2alm {
namespace {

constexpr int kIntervals = 16;     // too many for the third differences of noise all to be small
constexpr double kAboveThird = 3;  // a concave kink bulges by four times its third difference
constexpr double kRoundedBulge = 1e-9;  // of the values: above what their rounding may add up to
constexpr int kMostHalvings = 40;       // the interval is then lost in the rounding of x
constexpr double kLeastSag = 1e3 * kEpsilon;  // of the values, so that a sag has some digits
// Over two halvings the sag falls 16 times where the function is smooth, 4 times at a kink, and not
// at all in noise.
constexpr double kSmoothFall = 9;
constexpr double kKinkFall = 2;
constexpr int kKinkHalvings = 10;   // a smooth function that curves so sharply is as hard as a kink
constexpr int kSmoothHalvings = 3;  // in a row, which noise does not give by chance

/// f and then g, at `share` of the way. NaN outside their domain.
Vec values_on(const SmoothForm& form, const Chord& chord, double share) {
  Evaluation at;
  at.x = (chord.from + share * (chord.to - chord.from))
             .cwiseMax(chord.from.cwiseMin(chord.to))
             .cwiseMin(chord.from.cwiseMax(chord.to));
  Vec all = Vec::Constant(1 + form.g_count(), std::numeric_limits<double>::quiet_NaN());
  if (form.evaluate_values(at)) all << at.f, at.c.tail(form.g_count());
  return all;
}

}  // namespace

Chord chord_near(const SmoothForm& form, const Vec& x, const Vec& direction, double share) {
  const double size = largest(direction.cwiseQuotient(x.cwiseAbs().cwiseMax(1.0)));
  const Vec half = size > 0 ? Vec(share / size * direction) : direction;
  const Separable* box = form.separable();
  if (box == nullptr) return {x - half, x + half};
  const auto inside = [&](const Vec& v) -> Vec {
    return v.cwiseMax(box->lower()).cwiseMin(box->upper());
  };
  const Vec middle =
      x.cwiseMax(box->lower() + half.cwiseAbs()).cwiseMin(box->upper() - half.cwiseAbs());
  return {inside(middle - half), inside(middle + half)};
}

bool breaks_jensen(const SmoothForm& form, const Chord& chord) {
  std::array<Vec, kIntervals + 1> v;
  Vec third = Vec::Zero(1 + form.g_count());
  for (int k = 0; k <= kIntervals; ++k) {
    v[k] = values_on(form, chord, static_cast<double>(k) / kIntervals);
    if (!v[k].allFinite()) return false;
    if (k >= 3) third = third.cwiseMax((v[k] - 3 * (v[k - 1] - v[k - 2]) - v[k - 3]).cwiseAbs());
  }
  const Vec bulge = v[kIntervals / 2] - (v.front() + v.back()) / 2;
  const Vec margin =
      kAboveThird * third + kRoundedBulge * (v.front().cwiseAbs() + v.back().cwiseAbs());
  return (bulge.array() > margin.array()).any();
}

/// Closes in on the half of the interval that sags most: the first, the middle or the last.
bool crosses_kink(const SmoothForm& form, const Chord& chord, const Vec& mu) {
  double size = 0;
  const auto value = [&](double share) {
    const Vec all = values_on(form, chord, share);
    size = std::abs(all[0]) + mu.dot(all.tail(mu.size()).cwiseAbs());
    return all[0] + mu.dot(all.tail(mu.size()));
  };
  std::array v{value(0), value(0.5), value(1)};
  std::vector<double> sags;
  int kinked = 0;
  int smooth = 0;
  for (double low = 0, width = 1; length(sags) < kMostHalvings; width /= 2) {
    const std::array five{v[0], value(low + width / 4), v[1], value(low + 3 * width / 4), v[2]};
    const auto sag = [&](int k) { return five[k] - 2 * five[k + 1] + five[k + 2]; };
    const int most = std::ranges::max({0, 1, 2}, {}, sag);
    if (!(sag(most) > kLeastSag * size)) break;
    sags.push_back(sag(most));
    v = {five[most], five[most + 1], five[most + 2]};
    low += most * width / 4;
    if (length(sags) < 3) continue;
    const double fall = sags[sags.size() - 3] / sags.back();
    smooth = fall > kSmoothFall ? smooth + 1 : 0;
    kinked += fall > kKinkFall && smooth == 0 ? 1 : 0;
    if (smooth >= kSmoothHalvings) kinked = 0;
  }
  return kinked >= kKinkHalvings;
}

bool runs_away(const NonlinearProblem& p, const Vec& x, double times, double tol,
               Context& context) {
  constexpr double kClearFall = 10;      // times the tolerance, which an optimal x may be off by
  constexpr double kRowRounding = 1e-9;  // of a row's terms, which have doubled
  if (!is_far(p, x, times)) return false;
  const Problem& linear = p.linear;
  const Vec far = (2 * x).cwiseMax(as_vector(linear.lower)).cwiseMin(as_vector(linear.upper));
  const Vec sums = product_and_terms(linear.A, far, context);
  const auto activity = sums.head(linear.rows()).array();
  const auto allowed = kRowRounding * sums.tail(linear.rows()).array();
  if ((activity - allowed > as_vector(linear.row_upper).array()).any() ||
      (activity + allowed < as_vector(linear.row_lower).array()).any() ||
      (p.g && !(p.g(far).array() <= 0).all())) {
    return false;
  }
  const auto objective = [&](const Vec& at) {
    const double l1 = p.l1.size() > 0 ? p.l1.dot(at.cwiseAbs()) : 0;
    return (p.f ? p.f(at) : 0) + l1 + (p.h != nullptr ? p.h->value(at) : 0);
  };
  const double here = objective(x);
  return objective(far) < here - kClearFall * tol * (1 + std::abs(here));
}

}  // namespace rip2alm
