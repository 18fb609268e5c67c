// One primal-dual step T in a diagonal metric is
//
//     x̄ = clip(x − α (Px + c + Aᵀy))
//     ȳ = v − clip(v, β row_lower, β row_upper),   v = y + β A(2x̄ − x)
//
// and the iteration is  z ← k/(k+1) (2 T z − z) + 1/(k+1) z₀,  restarted as its residual falls.
#include "rip2alm/qp/first_order.hpp"

#include "rip2alm/linalg/spectrum.hpp"
#include "rip2alm/run/progress.hpp"

namespace rip2alm {
namespace {

constexpr int kStepsBetweenChecks = 50;   // a check costs half a step
constexpr double kMeasureShare = 0.05;    // of the work goes to measuring the user's errors
constexpr double kSweepsPerMeasure = 6;   // with postsolve, on the original problem
constexpr int kBatchesPerSearch = 10;     // for a certificate, which is dear
constexpr int kScalingPasses = 5;         // later ones gain little
constexpr int kNormSteps = 30;            // of Lanczos, which finds ‖A‖ to within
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

/// One half of a step: a block of variables, and the matrix that couples it to the other block.
struct Half {
  Sparse matrix;
  Vec lower, upper;
  Vec value, anchor, image;  // z, z₀ and T z
  double step = 1;
};

struct Blend {
  double reflection;
  double pull;  // towards the anchor

  [[nodiscard]] double next(double value, double image, double anchor) const {
    return (1 - pull) * (image + reflection * (image - value)) + pull * anchor;
  }
};

RIP2ALM_VECTORISED void primal_sweep(Half& x, const double* y, const double* gradient,
                                     const double* shrink, Blend blend, double* reflected,
                                     int begin, int end) {
  const SparseView a = x.matrix.view();
  const double step = x.step;
  for (int j = begin; j < end; ++j) {
    const double value = x.value[j];
    double target = value - step * (gradient[j] + a.dot(j, y));
    if (shrink != nullptr) target *= shrink[j];
    const double image = x.image[j] = clip(target, x.lower[j], x.upper[j]);
    reflected[j] = 2 * image - value;
    x.value[j] = blend.next(value, image, x.anchor[j]);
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

/// Divides rows and columns by the roots of their largest entries a few times, and then by the
/// roots of their sums, which bounds ‖A‖ by 1 (Pock and Chambolle).
Scaling step_scaling(const Problem& p, Context& context) {
  Scaling s = no_scaling(p);
  ruiz(p.A, Norm::largest, kScalingPasses, 1, {}, s, context);
  ruiz(p.A, Norm::sum, 1, 1, {}, s, context);
  scale_vectors(p, s);
  return s;
}

class Halpern {
 public:
  Halpern(const Problem& p, Context& context)
      : context_(context), scaling_(step_scaling(p, context)) {
    const Scaling& s = scaling_;
    x_.matrix = scaled(p.A, s.row, s.col);
    y_.matrix = transpose(x_.matrix.view());
    x_.lower = as_vector(p.lower).cwiseQuotient(s.col) / s.primal;
    x_.upper = as_vector(p.upper).cwiseQuotient(s.col) / s.primal;
    y_.lower = as_vector(p.row_lower).cwiseProduct(s.row) / s.primal;
    y_.upper = as_vector(p.row_upper).cwiseProduct(s.row) / s.primal;
    reflected_ = gradient_ = cost_ = as_vector(p.c).cwiseProduct(s.col) / s.dual;
    x_.value = x_.anchor = x_.image = x_.lower.cwiseMax(0.0).cwiseMin(x_.upper);
    y_.value = y_.anchor = y_.image = Vec::Zero(p.rows());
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

  /// Takes a batch of steps, then restarts if the residual says so.
  void advance() {
    if (k_ == 0) last_residual_ = first_residual_ = measured_step();
    for (int step = 1; step < kStepsBetweenChecks; ++step) take_step();
    const double residual = measured_step();
    const bool due = residual <= kSufficientDecay * first_residual_ ||
                     (residual <= kNecessaryDecay * first_residual_ && residual > last_residual_) ||
                     static_cast<double>(k_) >= kLongestEpoch * static_cast<double>(total_);
    last_residual_ = residual;
    if (due) restart();
  }

  [[nodiscard]] Point point() const { return unscaled(x_.image, y_.image); }
  [[nodiscard]] Point drift() const { return unscaled(x_move_, y_move_); }
  [[nodiscard]] Offset steps() const { return total_; }
  [[nodiscard]] const Scaling& scaling() const { return scaling_; }

 private:
  /// A diagonal P is taken implicitly. Any other is linearised, which rules out reflection.
  void curve(Sparse p) {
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

  [[nodiscard]] Point unscaled(const Vec& x, const Vec& y) const {
    return {scaling_.primal * scaling_.col.cwiseProduct(x),
            scaling_.dual * scaling_.row.cwiseProduct(y),
            {},
            {}};
  }

  void set_weight(double weight) {
    weight_ = clip(weight, 1 / kWeightRange, kWeightRange);
    x_.step = 1 / (norm_ * weight_ + coupled_norm_);
    y_.step = weight_ / norm_;
    shrink_ = (1 + x_.step * curvature_.array()).inverse();
  }

  void take_step() {
    context_.poll();
    ++total_;
    const Blend blend{coupled_.cols() > 0 ? 0.0 : 1.0, 1 / static_cast<double>(++k_ + 1)};
    if (coupled_.cols() > 0) {
      gradient_ = cost_;
      add_product(coupled_.view(), x_.value, gradient_, context_);
    }
    const int parts = context_.parts_for(x_.matrix.view().sweep_work());
    split_columns(x_.matrix.view(), parts, context_, [&](int, int begin, int end) {
      primal_sweep(x_, y_.value.data(), gradient_.data(),
                   shrink_.size() == 0 ? nullptr : shrink_.data(), blend, reflected_.data(), begin,
                   end);
    });
    split_columns(y_.matrix.view(), parts, context_, [&](int, int begin, int end) {
      dual_sweep(y_, reflected_.data(), blend, begin, end);
    });
  }

  /// Takes a step and returns ‖z − T z‖ in the metric in which T is nonexpansive.
  double measured_step() {
    y_move_ = y_.value;
    take_step();
    x_move_ = reflected_ - x_.image;
    y_move_ = y_.image - y_move_;
    Vec coupling;
    transposed_product(y_.matrix.view(), x_move_, coupling, context_);
    return std::sqrt(std::max(0.0, x_move_.squaredNorm() / x_.step +
                                       y_move_.squaredNorm() / y_.step -
                                       2 * coupling.dot(y_move_)));
  }

  /// The two step sizes are balanced by how far each block moved since the last restart.
  void restart() {
    const double primal = (x_.image - x_.anchor).norm();
    const double dual = (y_.image - y_.anchor).norm();
    if (primal > kLeastMove && dual > kLeastMove) {
      const double imbalance = std::log(dual / (primal * weight_));
      summed_imbalance_ = kImbalanceMemory * summed_imbalance_ + imbalance;
      set_weight(weight_ *
                 std::exp(kProportionalGain * imbalance + kIntegralGain * summed_imbalance_));
    }
    x_.value = x_.anchor = x_.image;
    y_.value = y_.anchor = y_.image;
    k_ = 0;
  }

  Context& context_;
  Scaling scaling_;
  Half x_, y_;
  Vec cost_, gradient_, curvature_, shrink_, reflected_, x_move_, y_move_;
  Sparse coupled_;
  double coupled_norm_ = 0;
  double norm_ = 1;
  double weight_ = 1;
  double summed_imbalance_ = 0;
  Offset k_ = 0;
  Offset total_ = 0;
  double first_residual_ = 0;
  double last_residual_ = 0;
};

}  // namespace

Point first_order_start(const Problem& problem, double work, SolutionChecker& checker,
                        Driver& driver) {
  Context& context = driver.context;
  const double limit = context.work() + work;
  Halpern halpern(problem, context);
  const auto may_advance = [&] { return driver.may_iterate(kStepsBetweenChecks + 1); };
  Point best = halpern.point();
  ProgressMonitor progress;
  for (int batch = 1; !driver.proved() && context.work() < limit && may_advance(); ++batch) {
    const double due = context.work() + kSweepsPerMeasure * problem.A.sweep_work() / kMeasureShare;
    do {
      halpern.advance();
      driver.phase().iterations = halpern.steps();
    } while (context.work() < due && may_advance());
    Point point = halpern.point();
    const Quality quality = checker.assess(point);
    driver.report(quality);
    if (progress.improves(quality.errors.worst(), 0, 1)) {
      best = halpern.point();
    } else if (batch % kBatchesPerSearch == 0) {
      checker.examine(halpern.drift(), halpern.scaling());
    }
  }
  return best;
}

}  // namespace rip2alm
