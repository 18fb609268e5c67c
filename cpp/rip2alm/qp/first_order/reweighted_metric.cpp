#include "rip2alm/qp/first_order/reweighted_metric.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rip2alm {

namespace {

constexpr double kEmptyRowShift = 1e-12;  // keeps S definite
constexpr double kColumnWeightRange =
    1e4;  // about 1; a wider one takes more steps to mend a wrong guess
// Shares of an epoch's usual move that count as 0,
constexpr double kPathFloor = 0.5;   // in a distance from a bound or a reduced cost,
constexpr double kMoveFloor = 0.1;   // and in a column's own move
constexpr double kHeldPerRow = 1.3;  // columns: a basis, and those that are nearest to entering it

/// The geometric mean of two weights: a barrier's, which is room over price, with a power of 3/2;
/// and the one under which the column's primal and dual moves would have been equal.
Vec next_weights(const Vec& weights, const ReweightedMetric::Epoch& epoch, Context& context) {
  const auto primal = [&](auto j) {
    return epoch.primal_move(j).array().abs() / weights(j).array().sqrt();
  };
  const auto dual = [&](auto j) {
    return epoch.dual_move(j).array().abs() * weights(j).array().sqrt();
  };
  const double squares = context.sum_slices(
      weights.size(), [&](auto j) { return (primal(j).square() + dual(j).square()).sum(); });
  const double move = std::sqrt(squares / static_cast<double>(weights.size()));
  if (!(move > 0 && move < kInf)) return weights;
  const auto in_range = [](const auto& v) {
    return v.max(1 / kColumnWeightRange).min(kColumnWeightRange);
  };
  Vec next(weights.size());
  context.over_slices(weights.size(), [&](auto j) {
    const auto path =
        (epoch.room(j).array() + kPathFloor * move) / (epoch.price(j).array() + kPathFloor * move);
    const auto balance =
        weights(j).array() * (primal(j) + kMoveFloor * move) / (dual(j) + kMoveFloor * move);
    next(j) = in_range((in_range(path * path.sqrt()) * balance).sqrt()).matrix();
  });
  return next;
}

}  // namespace

ReweightedMetric::ReweightedMetric(const SparseView& a, double factor_limit, LinearCounts& counts,
                                   Context& context)
    : context_(context),
      h_{{}, Vec::Constant(a.rows, kEmptyRowShift), a, Vec::Ones(a.cols)},
      factor_(counts, context),
      factor_limit_(factor_limit) {
  if (!factor_.factor(h_, std::vector<char>(a.cols, 0), kInf)) throw NoMemoryForFactor();
}

/// The factor holds the heaviest columns, and all that are inside their bounds.
void ReweightedMetric::reweigh(const Epoch& epoch) {
  const double before = context_.work();
  const int columns = h_.columns.cols;
  NormalMatrix next{{}, h_.diagonal, h_.columns, next_weights(h_.weight, epoch, context_)};
  Vec sorted = next.weight;
  const auto lightest =
      sorted.begin() + static_cast<int>(clip(columns - kHeldPerRow * h_.size(), 0, columns - 1));
  std::nth_element(sorted.begin(), lightest, sorted.end());
  std::vector<char> kept(columns);
  for (int j = 0; j < columns; ++j)
    kept[j] = next.weight[j] >= *lightest || epoch.room[j] > 0 ? 1 : 0;
  const bool made = factor_.factor(next, kept, factor_limit_);
  if (made) h_.weight = std::move(next.weight);
  refused_ = !made;
  due_ = context_.work() + (context_.work() - before);
}

}  // namespace rip2alm
