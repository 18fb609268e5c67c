#include "rip2alm/nlp/differences/fixed_steps.hpp"

#include <array>

#include "rip2alm/check/input.hpp"

namespace rip2alm {

namespace {

constexpr double kCubeRootStep = 6e-6;  // of the rounding unit: the best for central differences
constexpr double kLostChange = 1e-9;    // of a row's value: a smaller change has few digits
constexpr std::array kStretches{1.0, 1e4, 1e8, 1e12};  // of the steps, for such a row
constexpr double kMismatch = 1e-3;  // of a row's terms: far above the error of smooth differences
constexpr int kSearches =
    3;  // for a missing entry; each costs a dense row, and noise is never found

double fixed_step(double x, double below, double above, double stretch) {
  const double step = stretch * kCubeRootStep * std::max(std::abs(x), 1.0);
  // A function that is singular on a bound changes on the scale of the distance to it.
  const double near = std::max(1e-3 * std::min(below, above), 0.02 * step);
  return std::min({step, near, std::max(below, above) / 3});
}

}  // namespace

std::pair<Vec, Vec> FixedSteps::offsets(const Vec& x, double stretch) const {
  Vec first(x.size());
  Vec second(x.size());
  for (int j = 0; j < x.size(); ++j) {
    const double below = x[j] - lower[j];
    const double above = upper[j] - x[j];
    const double step = fixed_step(x[j], below, above, stretch);
    first[j] = above >= below ? step : -step;
    second[j] = std::min(below, above) > 2 * step ? -first[j] : 2 * first[j];
  }
  return {(x + first) - x, (x + second) - x};
}

Vec FixedSteps::partial(const Product& function, const Vec& x, const Vec& value, int j) const {
  const double below = x[j] - lower[j];
  const double above = upper[j] - x[j];
  const double step = fixed_step(x[j], below, above, 1);
  if (step == 0) return Vec::Zero(value.size());
  const auto secant = [&](double offset) -> Vec {
    Vec moved = x;
    moved[j] = clip(x[j] + offset, lower[j], upper[j]);
    return (function(moved) - value) / (moved[j] != x[j] ? moved[j] - x[j] : offset);
  };
  Vec slope = Vec::Constant(value.size(), std::nan(""));
  if (std::min(below, above) >= step) slope = (secant(step) + secant(-step)) / 2;
  for (const auto& [offset, room] : {std::pair(step, above), std::pair(-step, below)}) {
    if (room >= 2 * step && !slope.allFinite()) slope = 2 * secant(offset) - secant(2 * offset);
  }
  return slope;
}

Vec FixedSteps::along(const Product& function, const Vec& x, const Vec& value, double step,
                      const Vec& v) const {
  Vec total = Vec::Zero(value.size());
  if (largest(v) == 0) return total;
  const double size = step / largest(v.cwiseQuotient(x.cwiseAbs().cwiseMax(1.0)));
  const Eigen::ArrayXd ahead = x + size * v;
  const Vec forward = (ahead > lower.array() && ahead < upper.array()).select(v, 0.0);
  for (const auto& [signed_size, part] : {std::pair(size, forward), {-size, v - forward}}) {
    if (largest(part) == 0) continue;
    const Vec moved = (x + signed_size * part).cwiseMax(lower).cwiseMin(upper);
    total += (function(moved) - value) / signed_size;
  }
  // A fixed variable has no column, so it gets no row: the matrix stays symmetric.
  return (total.array().isFinite() && lower.array() < upper.array()).select(total, 0.0);
}

SparseJacobian::SparseJacobian(Sparse pattern, FixedSteps steps)
    : pattern_(std::move(pattern)), steps_(std::move(steps)), groups_(1) {
  std::vector<std::vector<bool>> taken(pattern_.rows);  // by row, the groups that touch it
  for (int j = 0; j < pattern_.cols(); ++j) {
    const auto rows =
        std::span(pattern_.index).subspan(pattern_.start[j], pattern_.view().count(j));
    int group = 0;
    const auto clashes = [&](int i) { return group < length(taken[i]) && taken[i][group]; };
    while (std::ranges::any_of(rows, clashes)) ++group;
    for (const int i : rows) {
      taken[i].resize(std::max(length(taken[i]), group + 1));
      taken[i][group] = true;
    }
    if (group == length(groups_)) groups_.emplace_back();
    groups_[group].push_back(j);
  }
}

Sparse SparseJacobian::at(const Product& function, const Vec& x) {
  const Vec value = function(x);
  if (value.size() != pattern_.rows) {
    reject("the Jacobian's sparsity pattern has ", pattern_.rows, " rows, not ", value.size());
  }
  Sparse jacobian = pattern_;
  std::ranges::fill(jacobian.value, 0.0);
  Eigen::ArrayX<bool> wanted = Eigen::ArrayX<bool>::Constant(value.size(), true);
  for (const double stretch : kStretches) {
    const auto [a, b] = steps_.offsets(x, stretch);
    Vec change = Vec::Zero(value.size());
    for (const std::vector<int>& group : groups_) {
      const auto rise = [&](const Vec& step) -> Vec {
        Vec moved = x;
        for (const int j : group) moved[j] += step[j];
        return function(moved) - value;
      };
      const Vec one = rise(a);
      const Vec other = rise(b);
      for (const int j : group) {
        for (Offset k = pattern_.start[j]; k < pattern_.start[j + 1] && a[j] != 0; ++k) {
          const int i = pattern_.index[k];
          if (!wanted[i]) continue;
          jacobian.value[k] = (one[i] / a[j] * b[j] - other[i] / b[j] * a[j]) / (b[j] - a[j]);
        }
      }
      change += one.cwiseAbs() + other.cwiseAbs();
    }
    wanted = wanted && change.array() < kLostChange * value.array();
    if (!wanted.any()) break;
  }
  check(function, x, value, jacobian.view());
  return jacobian;
}

/// A pattern that leaves an entry out would give a wrong answer in silence.
void SparseJacobian::check(const Product& function, const Vec& x, const Vec& value,
                           const SparseView& jacobian) {
  if (searches_ == kSearches) return;
  const Vec move = steps_.offsets(x).first.cwiseProduct(probe_vector(x.size(), 1).cwiseAbs()) / 3;
  const Vec rise = 2 * (function(x + move) - value) - (function(x + 2 * move) - value) / 2;
  Context context;
  const Vec sums = product_and_terms(jacobian, move, context);
  const Vec allowed = kMismatch * (sums.tail(value.size()) + kLostChange * value.cwiseAbs());
  const Eigen::ArrayXd excess = (rise - sums.head(value.size())).cwiseAbs() - allowed;
  int row = 0;
  if (!(excess > 0).any()) return;
  (excess > 0).select(excess, 0.0).maxCoeff(&row);
  ++searches_;
  Vec left_out = Vec::Zero(x.size());
  for (int j = 0; j < x.size(); ++j) {
    const std::span rows(jacobian.index + jacobian.start[j], jacobian.count(j));
    if (std::ranges::binary_search(rows, row)) continue;
    left_out[j] = std::abs(steps_.partial(function, x, value, j)[row] * move[j]);
  }
  int column = 0;
  if (left_out.maxCoeff(&column) > allowed[row] / length(x)) {
    reject("the Jacobian's sparsity pattern leaves out the entry [", row, ", ", column, "]");
  }
}

}  // namespace rip2alm
