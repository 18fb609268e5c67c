// One primal-dual step T in a diagonal metric is
//
//     x̄ = clip(x − α (Px + c + Aᵀy))
//     ȳ = v − clip(v, β row_lower, β row_upper),   v = y + β A(2x̄ − x)
//
// With weights D for the columns, S ⪰ A D Aᵀ, and slacks that make the rows Ax = b, it is
//
//     x̄ = clip(x − α D (c + Aᵀy)),    ȳ = y + β S⁻¹ (A(2x̄ − x) − b).
//
// The iteration is  z ← k/(k+1) (2 T z − z) + 1/(k+1) z₀,  restarted as its residual falls.
#include "rip2alm/qp/first_order/halpern.hpp"

#include <algorithm>
#include <cmath>

#include "rip2alm/linalg/spectrum.hpp"

namespace rip2alm {

namespace {

constexpr int kStepsBetweenChecks = 50;          // a check costs half a step
constexpr int kFactoredStepsBetweenChecks = 25;  // epochs are shorter in a better metric
constexpr int kSweepChunk = 512;   // columns, whose products stay in the cache for the second loop
constexpr int kScalingPasses = 5;  // later ones gain little
constexpr int kNormSteps = 30;     // of Lanczos, which finds ‖A‖ to within
constexpr double kNormMargin = 1.01;      // this factor, from below
constexpr double kLeastNorm = 1e-3;       // keeps the steps finite for an empty matrix
constexpr double kMostNorm = 1.001;       // the scaling proves ‖A‖ ≤ 1, and the steps need <
constexpr double kSufficientDecay = 0.2;  // of the residual: restart at once,
constexpr double kNecessaryDecay = 0.6;   // or as soon as it rises again,
constexpr double kLongestEpoch = 0.2;     // or after this share of all steps, to mend the weight
constexpr double kWeightRange = 1e8;      // beyond this, one block's step is lost in rounding
constexpr double kLeastMove = 1e-14;  // a smaller one is rounding, and says nothing of the weight
// The controller of the weight's logarithm, as in cuPDLPx.
constexpr double kProportionalGain = 0.99;  // nearly all of the measured imbalance is corrected,
constexpr double kIntegralGain = 0.05;      // and a little more of one that persists,
constexpr double kImbalanceMemory = 0.3;    // over the last two or three restarts

struct Blend {
  double reflection;
  double pull;  // towards the anchor

  [[nodiscard]] double next(double value, double image, double anchor) const {
    return (1 - pull) * (image + reflection * (image - value)) + pull * anchor;
  }
};

/// The factors of a column's step; either may be null.
struct StepFactors {
  const double* weight;  // D
  const double* shrink;  // from its curvature
};

RIP2ALM_VECTORISED void primal_sweep(Half& x, const double* y, const double* gradient,
                                     StepFactors factors, Blend blend, double* reflected, int first,
                                     int last) {
  const SparseView a = x.matrix.view();
  const double step = x.step;
  double* values = x.value.data();
  double* images = x.image.data();
  const double* lower = x.lower.data();
  const double* upper = x.upper.data();
  const double* anchor = x.anchor.data();
  for (int begin = first; begin < last; begin += kSweepChunk) {
    const int end = std::min(last, begin + kSweepChunk);
    for (int j = begin; j < end; ++j) reflected[j] = step * (gradient[j] + a.dot(j, y));
    for (int j = begin; j < end && factors.weight != nullptr; ++j)
      reflected[j] *= factors.weight[j];
    for (int j = begin; j < end && factors.shrink != nullptr; ++j) {
      reflected[j] = values[j] - factors.shrink[j] * (values[j] - reflected[j]);
    }
#pragma omp simd
    for (int j = begin; j < end; ++j) {
      const double value = values[j];
      const double image = images[j] = clip(value - reflected[j], lower[j], upper[j]);
      reflected[j] = 2 * image - value;
      values[j] = blend.next(value, image, anchor[j]);
    }
  }
}

RIP2ALM_VECTORISED void dual_sweep(Half& y, const double* reflected, Blend blend, int begin,
                                   int end) {
  const SparseView a = y.matrix.view();
  const double step = y.step;
  for (int i = begin; i < end; ++i) {
    const double v = y.value[i] + step * a.dot(i, reflected);
    const double image = y.image[i] = v - clip(v, step * y.lower[i], step * y.upper[i]);
    y.value[i] = blend.next(y.value[i], image, y.anchor[i]);
  }
}

void factored_dual_step(Half& y, const Vec& reflected, const ThinFactor& metric, Blend blend,
                        Context& context) {
  const SparseView a = y.matrix.view();
  split_columns(a, context.pieces_for(a.sweep_work()), context, [&](int, int begin, int end) {
    for (int i = begin; i < end; ++i)
      y.image[i] = y.step * (a.dot(i, reflected.data()) - y.lower[i]);
  });
  metric.solve(y.image);
  context.split(context.pieces_for(a.cols), a.cols, [&](int, int begin, int end) {
    for (int i = begin; i < end; ++i) {
      y.image[i] += y.value[i];
      y.value[i] = blend.next(y.value[i], y.image[i], y.anchor[i]);
    }
  });
}

void extend(Vec& v, const Vec& more) {
  v.conservativeResize(v.size() + more.size());
  v.tail(more.size()) = more;
}

/// Divides rows and columns by the roots of their largest entries a few times, and then by the
/// roots of their sums, which bounds ‖A‖ by 1 (Pock and Chambolle).
Scaling step_scaling(const Problem& p, Context& context) {
  Scaling s = no_scaling(p);
  ruiz(p.A, Norm::largest, kScalingPasses, 1, {}, s, context);
  ruiz(p.A, Norm::sum, 1, 1, {}, s, context);
  scale_vectors(p, s);
  return s;
}

}  // namespace

Halpern::Halpern(const Problem& problem, const Point* start, Context& context)
    : context_(context), scaling_(step_scaling(problem, context)) {
  const Problem& p = problem;
  const Scaling& s = scaling_;
  x_.matrix = scaled(p.A, s.row, s.col);
  y_.matrix = transpose(x_.matrix.view());
  x_.lower = as_vector(p.lower).cwiseQuotient(s.col) / s.primal;
  x_.upper = as_vector(p.upper).cwiseQuotient(s.col) / s.primal;
  y_.lower = as_vector(p.row_lower).cwiseProduct(s.row) / s.primal;
  y_.upper = as_vector(p.row_upper).cwiseProduct(s.row) / s.primal;
  reflected_ = gradient_ = cost_ = as_vector(p.c).cwiseProduct(s.col) / s.dual;
  const Vec x =
      start != nullptr ? Vec(start->x.cwiseQuotient(s.col) / s.primal) : Vec::Zero(p.cols());
  const Vec y =
      start != nullptr ? Vec(start->y.cwiseQuotient(s.row) / s.dual) : Vec::Zero(p.rows());
  x_.value = x_.anchor = x_.image = x.cwiseMax(x_.lower).cwiseMin(x_.upper);
  y_.value = y_.anchor = y_.image = y;
  if (p.P.nonzeros() > 0) curve(scaled(p.P, s.col * (s.primal / s.dual), s.col));
  const Vec ones = Vec::Ones(p.cols());
  const auto gram = [&](const Vec& v) {
    Vec out = Vec::Zero(v.size());
    add_normal_product(x_.matrix.view(), ones, v, out, context);
    return out;
  };
  norm_ = clip(kNormMargin * std::sqrt(lanczos(gram, p.rows(), kNormSteps, context).greatest),
               kLeastNorm, kMostNorm);
  const double rhs = y_.lower.cwiseMax(0.0).cwiseMin(y_.upper).norm();
  set_weight(rhs > 0 && cost_.norm() > 0 ? cost_.norm() / rhs : 1);
}

/// A diagonal P is taken implicitly. Any other is linearised, which rules out reflection.
void Halpern::curve(Sparse p) {
  if (is_diagonal(p.view())) {
    curvature_ = diagonal_of(p.view(), p.cols());
    return;
  }
  coupled_ = std::move(p);
  for (int j = 0; j < coupled_.cols(); ++j) {
    double sum = 0;
    coupled_.view().each(j, [&](int, double value) { sum += std::abs(value); });
    coupled_norm_ = std::max(coupled_norm_, sum);
  }
}

/// A metric that is not diagonal has no projection, so each inequality gets a slack, as long as its
/// row.
void Halpern::add_slacks() {
  const SparseView rows = y_.matrix.view();
  std::vector<double> lower;
  std::vector<double> upper;
  std::vector<double> values;
  for (int i = 0; i < rows.cols; ++i) {
    if (y_.lower[i] == y_.upper[i]) continue;
    double squares = 0;
    rows.each(i, [&](int, double a) { squares += a * a; });
    const double norm = squares > 0 ? std::sqrt(squares) : 1;
    const double origin = clip(0.0, y_.lower[i], y_.upper[i]);
    lower.push_back((y_.lower[i] - origin) / norm);
    upper.push_back((y_.upper[i] - origin) / norm);
    values.push_back(
        clip((rows.dot(i, x_.value.data()) - origin) / norm, lower.back(), upper.back()));
    y_.lower[i] = y_.upper[i] = origin;
    x_.matrix.push(i, -norm);
    x_.matrix.close_column();
  }
  y_.matrix = transpose(x_.matrix.view());
  extend(x_.lower, as_vector(lower));
  extend(x_.upper, as_vector(upper));
  for (Vec* v : {&x_.value, &x_.anchor, &x_.image}) extend(*v, as_vector(values));
  for (Vec* v : {&cost_, &gradient_, &reflected_}) extend(*v, Vec::Zero(length(values)));
}

void Halpern::use_factors(double factor_limit, LinearCounts& counts) {
  add_slacks();
  metric_.emplace(x_.matrix.view(), factor_limit, counts, context_);
  norm_ = 1;
  set_weight(weight_);
}

int Halpern::batch() const {
  return 1 + (metric_ ? kFactoredStepsBetweenChecks : kStepsBetweenChecks);
}

void Halpern::advance() {
  if (k_ == 0) last_residual_ = first_residual_ = measured_step();
  for (int step = 2; step < batch(); ++step) take_step();
  const double residual = measured_step();
  const bool due = residual <= kSufficientDecay * first_residual_ ||
                   (residual <= kNecessaryDecay * first_residual_ && residual > last_residual_) ||
                   static_cast<double>(k_) >= kLongestEpoch * static_cast<double>(total_);
  last_residual_ = residual;
  if (due) restart();
}

Point Halpern::unscaled(const Vec& x, const Vec& y) const {
  return {scaling_.primal * scaling_.col.cwiseProduct(x.head(scaling_.col.size())),
          scaling_.dual * scaling_.row.cwiseProduct(y),
          {},
          {}};
}

void Halpern::set_weight(double weight) {
  weight_ = clip(weight, 1 / kWeightRange, kWeightRange);
  x_.step = 1 / (norm_ * weight_ + coupled_norm_);
  y_.step = weight_ / norm_;
  shrink_ = (1 + x_.step * curvature_.array()).inverse();
}

void Halpern::take_step() {
  context_.poll();
  ++total_;
  const Blend blend{coupled_.cols() > 0 ? 0.0 : 1.0, 1 / static_cast<double>(++k_ + 1)};
  if (coupled_.cols() > 0) {
    gradient_ = cost_;
    add_product(coupled_.view(), x_.value, gradient_, context_);
  }
  const StepFactors factors{metric_ ? metric_->weights().data() : nullptr,
                            shrink_.size() == 0 ? nullptr : shrink_.data()};
  const int parts = context_.pieces_for(x_.matrix.view().sweep_work());
  split_columns(x_.matrix.view(), parts, context_, [&](int, int begin, int end) {
    primal_sweep(x_, y_.value.data(), gradient_.data(), factors, blend, reflected_.data(), begin,
                 end);
  });
  if (metric_) {
    factored_dual_step(y_, reflected_, metric_->factor(), blend, context_);
    return;
  }
  split_columns(y_.matrix.view(), parts, context_, [&](int, int begin, int end) {
    dual_sweep(y_, reflected_.data(), blend, begin, end);
  });
}

double Halpern::primal_energy(const Vec& move) const {
  return metric_ ? move.cwiseAbs2().cwiseQuotient(metric_->weights()).sum() : move.squaredNorm();
}

double Halpern::dual_energy(const Vec& move) const {
  return metric_ ? metric_->factor().energy(move) : move.squaredNorm();
}

/// Takes a step and returns ‖z − T z‖ in the metric in which T is nonexpansive.
double Halpern::measured_step() {
  y_move_ = y_.value;
  take_step();
  x_move_ = reflected_ - x_.image;
  y_move_ = y_.image - y_move_;
  Vec coupling;
  transposed_product(y_.matrix.view(), x_move_, coupling, context_);
  return std::sqrt(std::max(0.0, primal_energy(x_move_) / x_.step + dual_energy(y_move_) / y_.step -
                                     2 * coupling.dot(y_move_)));
}

ReweightedMetric::Epoch Halpern::epoch() const {
  const double root = std::sqrt(x_.step);
  ReweightedMetric::Epoch seen{(x_.image - x_.anchor) / root,
                               {},
                               (x_.image - x_.lower).cwiseMin(x_.upper - x_.image) / root,
                               {}};
  transposed_product(x_.matrix.view(), root * (y_.image - y_.anchor), seen.dual_move, context_);
  transposed_product(x_.matrix.view(), y_.image, seen.price, context_);
  seen.price = (seen.room.array() > 0).select(0.0, root * (cost_ + seen.price).cwiseAbs());
  return seen;
}

/// The two step sizes are balanced by how far each block moved since the last restart.
void Halpern::restart() {
  const double primal = std::sqrt(primal_energy(x_.image - x_.anchor));
  const double dual = std::sqrt(dual_energy(y_.image - y_.anchor));
  if (primal > kLeastMove && dual > kLeastMove) {
    const double imbalance = std::log(dual / (primal * weight_));
    summed_imbalance_ = kImbalanceMemory * summed_imbalance_ + imbalance;
    set_weight(weight_ *
               std::exp(kProportionalGain * imbalance + kIntegralGain * summed_imbalance_));
  }
  if (metric_ && metric_->due()) metric_->reweigh(epoch());
  x_.value = x_.anchor = x_.image;
  y_.value = y_.anchor = y_.image;
  k_ = 0;
}

}  // namespace rip2alm
