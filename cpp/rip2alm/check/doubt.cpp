#include "rip2alm/check/doubt.hpp"

#include <string_view>

#include "rip2alm/check/units.hpp"

namespace rip2alm {
namespace {

constexpr double kLoosest = 1e-6;       // a user who allows larger errors allows what they hide
constexpr double kAmplification = 1e3;  // errors move a usual objective by a few times themselves
constexpr double kFaintCoefficient = 1e-5;  // of its row's largest: the tolerance can hide its term
constexpr double kInUse = 1e-3;  // of the unit: a smaller value may be a start's way of saying 0
constexpr double kHiddenShare = 1e-3;     // of a term: a violation this large changes what it says
constexpr double kRoundedBound = 1e-12;   // a bound or a violation this small is a computed 0
constexpr double kNearlyParallel = 1e-4;  // a larger sine troubles no method
constexpr double kErrorsPerSine = 1e4;    // errors this far below a sine have resolved it
constexpr double kParallel = 1e-14;       // a smaller one is the rounding of a true dependence
constexpr int kSpanningColumns = 4;   // in use for each row: no row then rests on a few like ones
constexpr int kShortestVector = 6;    // shorter ones are nearly parallel by chance
constexpr int kLargestGroup = 64;     // vectors compared at a time, at a cost of its cube
constexpr int kSamplesPerVector = 4;  // entries; near dependence in all shows in any sample

/// Whether one of the vectors, which share a pattern, is nearly in the span of those before it.
bool nearly_dependent(const SparseView& a, std::span<const int> group, double sine) {
  const int count = a.count(group[0]);
  const int samples = std::min(count, kSamplesPerVector * length(group) + kLargestGroup);
  std::vector<Vec> basis;
  std::vector<Vec> vectors;
  Vec scale = Vec::Constant(samples, std::numeric_limits<double>::min());
  for (const int j : group) {  // equilibrated, or one large entry would make all of them parallel
    Vec& v = vectors.emplace_back(samples);
    for (int k = 0; k < samples; ++k) v[k] = a.value[a.start[j] + Offset{k} * count / samples];
    v.normalize();
    scale = scale.cwiseMax(v.cwiseAbs());
  }
  for (Vec& v : vectors) {
    v.array() /= scale.array();
    const double size = v.norm();
    for (int pass = 0; pass < 2; ++pass) {  // twice is enough, for Gram and Schmidt
      for (const Vec& q : basis) v -= q.dot(v) * q;
    }
    if (v.norm() <= kParallel * size) continue;
    if (v.norm() <= sine * size) return true;
    if (2 * (length(basis) + 1) > samples) break;  // so many are dependent by chance
    basis.push_back(v.normalized());
  }
  return false;
}

/// Compares columns of like pattern. A polynomial's columns, say, are all full.
bool has_nearly_dependent(const SparseView& a, const std::vector<int>& columns, double sine) {
  std::vector<std::pair<std::uint64_t, int>> hashed;
  for (const int j : columns) {
    if (a.count(j) < kShortestVector) continue;
    const auto* bytes = reinterpret_cast<const char*>(a.index + a.start[j]);
    hashed.emplace_back(std::hash<std::string_view>()({bytes, sizeof(int) * a.count(j)}), j);
  }
  std::ranges::sort(hashed);
  std::vector<int> group;
  for (int k = 0; k < length(hashed); ++k) {
    group.push_back(hashed[k].second);
    const bool more = k + 1 < length(hashed) && hashed[k + 1].first == hashed[k].first &&
                      a.count(hashed[k + 1].second) == a.count(group[0]);
    if (more && length(group) < kLargestGroup) continue;
    if (length(group) > 1 && nearly_dependent(a, group, sine)) return true;
    group.clear();
  }
  return false;
}

class DoubtFinder {
 public:
  DoubtFinder(const Problem& problem, const Point& point, Context& context)
      : p_(problem),
        point_(point),
        units_(data_units(problem)),
        sums_(product_and_terms(problem.A, point.x, context)),
        violation_(problem.rows()) {
    for (int i = 0; i < p_.rows(); ++i) {
      violation_[i] =
          std::max(std::abs(sums_[i] - nearest(i)) - kRoundedBound * sums_[p_.rows() + i], 0.0);
    }
    for (int j = 0; j < p_.cols(); ++j) {
      if (std::abs(point.x[j]) > kInUse * units_.primal) used_.push_back(j);
      if (p_.lower[j] == -kInf && p_.upper[j] == kInf) free_.push_back(j);
    }
  }

  /// To first order, the objective is off by Σ |y_i| violation_i + Σ |x_j| residual_j.
  [[nodiscard]] bool errors_are_amplified(double tol) const {
    const Vec& x = point_.x;
    double effect = point_.y.cwiseAbs().dot(violation_);
    double objective = 0;
    for (const int j : used_) {
      const double curved = p_.P.cols > 0 ? p_.P.dot(j, x.data()) : 0;
      const double gradient = p_.c[j] + curved + p_.A.dot(j, point_.y.data());
      effect += std::abs(x[j] * (gradient + admissible(-gradient, p_.lower[j], p_.upper[j])));
      objective += x[j] * (p_.c[j] + curved / 2);
    }
    return effect > kAmplification * tol * (units_.primal * units_.dual + std::abs(objective));
  }

  [[nodiscard]] bool hides_a_term() const {
    for (int i = 0; i < p_.rows(); ++i) {
      const double bound = std::abs(nearest(i));
      if (bound > kRoundedBound * units_.primal && violation_[i] > kHiddenShare * bound)
        return true;
    }
    Vec row_largest = Vec::Zero(p_.rows());
    for (const int j : used_) {
      p_.A.each(j,
                [&](int i, double a) { row_largest[i] = std::max(row_largest[i], std::abs(a)); });
    }
    bool hidden = false;
    for (const int j : used_) {
      p_.A.each(j, [&](int i, double a) {
        hidden = hidden || (a != 0 && std::abs(a) <= kFaintCoefficient * row_largest[i] &&
                            violation_[i] > kHiddenShare * std::abs(a * point_.x[j]));
      });
    }
    return hidden;
  }

  /// Among the columns that may take any value near theirs, and among the equations.
  [[nodiscard]] bool is_nearly_singular(double sine) const {
    std::vector<int> columns;
    std::ranges::set_union(used_, free_, std::back_inserter(columns));
    std::vector<int> loose = columns;
    if (length(used_) / kSpanningColumns > p_.rows() && p_.P.cols > 0) {
      std::erase_if(loose, [&](int j) { return is_held_by_curvature(j); });
    }
    if (has_nearly_dependent(p_.A, loose, sine)) return true;
    std::vector<int> place(p_.rows(), -1);
    std::vector<int> rows;
    for (int i = 0; i < p_.rows(); ++i) {
      if (p_.row_lower[i] == p_.row_upper[i]) rows.push_back(place[i] = length(rows));
    }
    return has_nearly_dependent(
        transpose(submatrix(p_.A, length(rows), place, columns).view()).view(), rows, sine);
  }

 private:
  /// Whether P, on this column alone, keeps it near its value whatever its reduced cost hides.
  [[nodiscard]] bool is_held_by_curvature(int j) const {
    if (p_.P.count(j) != 1) return false;
    const double curved = p_.P.dot(j, point_.x.data());
    return std::abs(p_.c[j] + curved + p_.A.dot(j, point_.y.data())) < std::abs(curved);
  }

  [[nodiscard]] double nearest(int i) const {
    return clip(sums_[i], p_.row_lower[i], p_.row_upper[i]);
  }

  const Problem& p_;
  const Point& point_;
  DataUnits units_;
  Vec sums_, violation_;
  std::vector<int> used_, free_;
};

}  // namespace

Doubt find_doubt(const Problem& problem, const Point& point, double error, double tol,
                 Context& context) {
  const DoubtFinder finder(problem, point, context);
  if (finder.errors_are_amplified(std::max(tol, kLoosest))) return Doubt::cancellation;
  if (tol <= kLoosest && finder.hides_a_term()) return Doubt::hidden_term;
  // A point that ignores the small difference between two columns has errors of about its size.
  const double sine = std::min(kNearlyParallel, kErrorsPerSine * error);
  return finder.is_nearly_singular(sine) ? Doubt::nearly_dependent : Doubt::none;
}

}  // namespace rip2alm
