#include "rip2alm/nlp/column_model.hpp"

#include "rip2alm/nlp/dense_model.hpp"

namespace rip2alm {
namespace {

constexpr int kMostColumns = 1500;     // a dense factor of more costs more than PCG's products
constexpr double kMostStored = 5e7;    // 400 MB
constexpr int kVariablesPerFree = 10;  // with more of them free, PCG needs fewer products
constexpr int kStepsToCome = 12;       // Newton steps that a column may hope to serve
constexpr int kBatchGain = 8;          // what a column saves when many come from one product
// Like columns are pushed alike, and most of them would not stay, so few enter at a time.
constexpr int kFewestJoining = 3;
constexpr int kMembersPerEntering = 32;
constexpr int kSketchSize = 64;         // columns: a cosine is then known to about an eighth
constexpr double kAlike = 0.6;          // a cosine that chance does not reach in such a sketch
constexpr int kCandidatesPerPlace = 8;  // those pushed still less seldom stay
constexpr double kInnerShare = 0.5;     // of the tolerance; the rest is for the variables outside

int most_columns(int variables) {
  return static_cast<int>(std::min<double>(kMostColumns, kMostStored / variables));
}

}  // namespace

bool ColumnModel::suits(const Hessian& hessian, const Separable& term, const Vec& x,
                        Offset products) {
  const std::optional<double> scale = hessian.multiple_of(image_);
  scale_ = scale.value_or(1);
  if (!scale) {
    image_ = hessian.probe_image();
    members_.clear();
    columns_.clear();
    place_.assign(x.size(), -1);
  }
  if (!scale || outgrown_ || !members_.empty()) return !outgrown_ && scale;
  const auto free = static_cast<double>(term.is_free(x).count());
  const int gain = hessian.matrix().columns ? kBatchGain : 1;
  return kVariablesPerFree * free <= length(x) && 2 * free <= most_columns(length(x)) &&
         static_cast<double>(kStepsToCome * products * gain) > free;
}

void ColumnModel::fetch(const Hessian& hessian, const std::vector<int>& more, Context& context) {
  const Matrix& matrix = hessian.matrix();
  const Dense batch = matrix.columns && !more.empty() ? matrix.columns(more) : Dense();
  for (int k = 0; k < length(more); ++k) {
    context.poll();
    Vec& column = columns_.emplace_back(Vec::Zero(length(place_)));
    if (matrix.columns) column = batch.col(k);
    if (!matrix.columns) matrix.add_product(Vec::Unit(column.size(), more[k]), column, context);
    column /= scale_;
    place_[more[k]] = length(members_);
    members_.push_back(more[k]);
  }
}

/// With H = XᵀX, row j of the columns in hand is a sketch of X's column j. Of columns whose
/// sketches are alike, the first usually relieves the others, so those wait while there is a
/// choice.
void ColumnModel::choose(const Vec& residual, int count, std::vector<int>& entering) const {
  const int pool = std::min(length(entering), kCandidatesPerPlace * count);
  std::ranges::partial_sort(entering, entering.begin() + pool, {},
                            [&](int j) { return -std::abs(residual[j]); });
  entering.resize(pool);
  Dense sketch(std::min(kSketchSize, length(columns_)), pool);
  for (int k = 0; k < sketch.rows(); ++k) {
    sketch.row(k) = columns_[k * length(columns_) / sketch.rows()](entering).transpose();
  }
  std::vector<int> order;
  std::vector<int> waiting;
  for (int k = 0; k < pool && length(order) < count; ++k) {
    sketch.col(k).normalize();
    const auto alike = [&](int other) {
      return std::abs(sketch.col(k).dot(sketch.col(other))) > kAlike;
    };
    (std::ranges::any_of(order, alike) ? waiting : order).push_back(k);
  }
  order.insert(order.end(), waiting.begin(), waiting.end());
  order.resize(count);
  for (int& k : order) k = entering[k];
  entering = std::move(order);
}

Dense ColumnModel::restricted(const NormalMatrix& rest) const {
  Dense h(length(members_), length(members_));
  for (int k = 0; k < h.cols(); ++k) {
    h.col(k) = scale_ * columns_[k](members_);
    h(k, k) += rest.diagonal[members_[k]];
    if (rest.base.cols == 0) continue;
    rest.base.each(members_[k], [&](int i, double value) {
      if (place_[i] >= 0) h(place_[i], k) += value;
    });
  }
  const Sparse part = submatrix(rest.columns, length(members_), place_, rest.active_columns());
  const Vec weight = rest.weight(rest.active_columns());
  for (int c = 0; c < part.cols(); ++c) {
    part.view().each(c, [&](int k, double value) {
      part.view().add_column(c, weight[c] * value, h.col(k).data());
    });
  }
  return (h + h.transpose()) / 2;
}

std::optional<Vec> ColumnModel::minimise(const Request& request, Context& context) {
  const Separable& term = request.term;
  const int n = length(request.x);
  // What PCG has let in is mostly not wanted. It goes back to its kink, for one product in all.
  Vec x = request.x;
  for (int j = 0; j < n; ++j) {
    if (place_[j] < 0 && term.weight()[j] > 0) x[j] = clip(0, term.lower()[j], term.upper()[j]);
  }
  Vec gradient;
  request.rest.multiply(x - request.x, gradient, context);
  request.hessian.matrix().add_product(x - request.x, gradient, context);
  gradient += request.gradient;
  const int gain = request.hessian.matrix().columns ? kBatchGain : 1;
  for (bool first = true;; first = false) {
    const Vec residual = gradient + term.nearest_subgradient(x, -gradient);
    std::vector<int> entering;
    for (int j = 0; j < n; ++j) {
      if (place_[j] < 0 && residual[j] != 0) entering.push_back(j);
    }
    if (!first && residual(entering).norm() <= (1 - kInnerShare) * request.tolerance) return x;
    const int count = std::min(length(entering),
                               gain * (kFewestJoining + length(members_) / kMembersPerEntering));
    outgrown_ = length(members_) + count > most_columns(n) || !residual.allFinite();
    if (outgrown_) {
      columns_.clear();
      return std::nullopt;
    }
    choose(residual, first && !members_.empty() ? 0 : count, entering);
    fetch(request.hessian, entering, context);

    const Separable part(term.weight()(members_), term.lower()(members_), term.upper()(members_));
    const Vec found = minimise_dense(restricted(request.rest), gradient(members_), part,
                                     x(members_), kInnerShare * request.tolerance, context);
    Vec move = Vec::Zero(n);
    move(members_) = found - x(members_);
    x(members_) = found;
    Vec image;
    request.rest.multiply(move, image, context);
    gradient += image;
    for (int k = 0; k < length(members_); ++k) {
      if (move[members_[k]] != 0) gradient += scale_ * move[members_[k]] * columns_[k];
    }
  }
}

}  // namespace rip2alm
