#include "rip2alm/nlp/segment_search.hpp"

#include "rip2alm/nlp/chord.hpp"

namespace rip2alm {
namespace {

constexpr int kTrials = 40;              // the step is then lost in rounding
constexpr double kSufficient = 1e-4;     // Armijo's constant
constexpr double kFlatter = 0.9;         // Wolfe's, for Newton steps
constexpr double kLongestRetry = 0.6;    // of a refused step, so that the search ends,
constexpr double kShortestRetry = 0.05;  // and a wild fit cannot throw the step away
constexpr double kNearlyWhole =
    0.9;                          // a minimiser beyond this share gains nothing on the whole step
constexpr int kFitHalvings = 80;  // enough for a minimiser far below rounding level
constexpr double kFitAccuracy = 1e-6;  // well inside the narrowest piece that matters
constexpr double kValueMargin = 1e-6;  // of the values: a sag below it proves nothing
constexpr double kShortChord = 1e-3;   // of ‖x‖: over a shorter one, curvature is lost in rounding
constexpr double kTermRounding = 1e-10;  // of the terms that a value is summed from
constexpr double kLeastBulge = 0.01;     // of the sag, where a parabola would have a quarter
constexpr double kUnresolved = 1e-11;    // a relative change that values may not show
constexpr double kValueErrors = 4;       // a smaller change may be noise

/// value + α slope + α² quadratic, for f and for each constraint.
struct Fit {
  double f_slope;
  double f_quadratic;
  Vec slope, quadratic;
};

double minimise_fit(const Penalty& penalty, const Vec& c, const Fit& fit, const Segment& segment,
                    double longest) {
  const auto value_at = [&](int i, double step) {
    return c[i] + step * (fit.slope[i] + step * fit.quadratic[i]);
  };
  std::vector<int> touched;
  for (int i = 0; i < c.size(); ++i) {
    if (penalty.multiplier(i, c[i]) != 0 || penalty.multiplier(i, value_at(i, longest)) != 0) {
      touched.push_back(i);
    }
  }
  const auto derivative = [&](double step) {
    double sum =
        fit.f_slope + segment.other_slope + step * (2 * fit.f_quadratic + segment.other_curvature);
    for (const int i : touched) {
      sum +=
          penalty.multiplier(i, value_at(i, step)) * (fit.slope[i] + 2 * step * fit.quadratic[i]);
    }
    return sum;
  };
  if (derivative(kNearlyWhole * longest) <= 0 || derivative(0) >= 0) return longest;
  double low = 0;
  double high = longest;
  for (int halving = 0; halving < kFitHalvings && high - low > kFitAccuracy * high; ++halving) {
    (derivative((low + high) / 2) < 0 ? low : high) = (low + high) / 2;
  }
  return high;  // just past a kink, so that the next step sees its constraint
}

Vec along(const Evaluation& from, const Segment& segment, double step) {
  const Vec& end = segment.end;
  if (step == 1) return end;
  return (from.x + step * (end - from.x))
      .cwiseMax(from.x.cwiseMin(end))
      .cwiseMin(from.x.cwiseMax(end));
}

/// A value below the tangent may only mean a wrong gradient; one above the chord is proof.
void check_convexity(const SmoothForm& form, const Evaluation& from, const Evaluation& to,
                     const Fit& fit, const Segment& segment, double step) {
  const auto values = [](const Evaluation& at) {
    Eigen::ArrayXd all(at.c.size() + 1);
    all << at.c, at.f;
    return all;
  };
  Eigen::ArrayXd rise(fit.slope.size() + 1);
  rise << step * fit.slope, step * fit.f_slope;
  const Eigen::ArrayXd start = values(from);
  const Eigen::ArrayXd finish = values(to);
  const Eigen::ArrayXd margin = kValueMargin * (start.abs() + finish.abs() + rise.abs());
  const bool long_enough = largest(to.x - from.x) > kShortChord * largest(from.x);
  if (!long_enough || !(finish < start + rise - margin).tail(form.g_count() + 1).any()) return;
  Evaluation middle;
  middle.x = along(from, segment, step / 2);
  if (!form.evaluate_values(middle)) return;
  // A concave parabola lies above its chord by a quarter of what it lies below its tangent.
  const Eigen::ArrayXd bulge = values(middle) - (start + finish) / 2;
  const Eigen::ArrayXd sag = start + rise - finish;
  const Eigen::ArrayXd rounding =
      kTermRounding *
      (Eigen::ArrayXd(rise.size()) << form.constraint_terms(from, from.x), segment.terms)
          .finished();
  if ((sag > margin && bulge > (margin + rounding).max(kLeastBulge * sag))
          .tail(form.g_count() + 1)
          .any() &&
      breaks_jensen(form, {from.x, to.x})) {
    throw Nonconvex{};
  }
}

}  // namespace

SearchOutcome search_segment(const Penalty& penalty, const Evaluation& from, const Segment& segment,
                             double model_curvature) {
  const SmoothForm& form = penalty.form;
  const Vec d = segment.end - from.x;
  const Vec before = penalty.multipliers(from.c);
  Fit fit{from.gradient.dot(d), std::max(model_curvature, 0.0) / 2, form.slopes(from, d),
          Vec::Zero(from.c.size())};
  const double slope = fit.f_slope + segment.other_slope + before.dot(fit.slope);
  SearchOutcome outcome;
  double step = minimise_fit(penalty, from.c, fit, segment, 1);
  for (int trial = 0; trial < kTrials; ++trial) {
    Evaluation to;
    to.x = along(from, segment, step);
    if (to.x == from.x) break;
    bool finite = form.evaluate_values(to);
    if (finite) {
      check_convexity(form, from, to, fit, segment, step);
      const Vec after = penalty.multipliers(to.c);
      const double change =
          to.f - from.f + step * (segment.other_slope + step * segment.other_curvature / 2) +
          (after - before).dot((after + before).cwiseQuotient(penalty.weight)) / 2;
      const double unresolved = kUnresolved * segment.terms + kValueErrors * segment.noise;
      const bool clear = change < -unresolved;
      const bool lower = change <= kSufficient * step * slope + unresolved;
      if (lower) finite = form.evaluate_derivatives(to);
      if (lower && finite) {
        // Where values cannot tell, the slope at the far end still can.
        const auto far_slope = [&] {
          return d.dot(to.gradient + form.combine_gradients(to, after)) + segment.other_slope +
                 step * segment.other_curvature;
        };
        if (clear || far_slope() <= kFlatter * std::abs(slope)) {
          outcome.point = std::move(to);
          outcome.step = step;
          break;
        }
      }
    }
    if (!finite) {
      outcome.left_domain = true;
      step /= 2;
      continue;
    }
    fit.f_quadratic = std::max(0.0, (to.f - from.f - step * fit.f_slope) / square(step));
    fit.quadratic.tail(form.g_count()) =
        ((to.c - from.c - step * fit.slope) / square(step)).cwiseMax(0.0).tail(form.g_count());
    step = std::max(minimise_fit(penalty, from.c, fit, segment, kLongestRetry * step),
                    kShortestRetry * step);
  }
  return outcome;
}

}  // namespace rip2alm
