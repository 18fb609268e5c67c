// Each finite bound on p has a slack s and a multiplier z. A step solves
//
//     (curvature + Σ z/s + 1/σ) dp − Mᵀdu = g,     M dp + (Q + τ/σ) du = rhs − M p − Q u,
//
// a proximal problem centred at the iterate, whose matrix in du is the semismooth Newton matrix
// with D between 0 and σ.
#include "rip2alm/start/interior.hpp"

namespace rip2alm {
namespace {

using Array = Eigen::ArrayXd;

constexpr int kMostIterations = 300;
constexpr int kPatience = 15;
constexpr double kLargestBoost = 1e-11;
constexpr double kCheapWork = 1e6;    // a run this short goes on to a thousandth of the tolerance
constexpr double kNearlyDone = 1e-4;  // from here on the user's errors are measured

struct Move {
  Vec p, u;
  Array s, z;
  Vec push;           // Mᵀu
  double defect = 0;  // what a direction leaves of the primal equation
};

struct Lengths {
  double primal;
  double dual;
};

RIP2ALM_VECTORISED double steepest_fall(const double* value, const double* change, Offset count) {
  double fall = 0;
#pragma omp simd reduction(max : fall)
  for (Offset k = 0; k < count; ++k) {
    const double rate = -change[k] / value[k];
    fall = rate > fall ? rate : fall;
  }
  return fall;
}

double to_boundary(const Array& value, const Array& change) {
  return 1 / std::max(steepest_fall(value.data(), change.data(), value.size()), 1e-3);
}

class PathFollower {
 public:
  PathFollower(const BoxForm& form, NewtonSystem& system, Context& context)
      : form_(form),
        m_(form.columns.view()),
        system_(system),
        context_(context),
        newton_(interior_matrix(form)),
        curved_(form.curvature.size() > 0 || form.quadratic.cols() > 0) {
    std::vector<double> sign;
    std::vector<double> bound;
    for (int j = 0; j < m_.cols; ++j) {
      for (const double side : {1.0, -1.0}) {
        const double value = side > 0 ? form.lower[j] : form.upper[j];
        if (std::isinf(value)) continue;
        column_.push_back(j);
        sign.push_back(side);
        bound.push_back(value);
      }
    }
    sign_ = as_vector(sign);
    bound_ = as_vector(bound);
  }

  void begin(Vec p);
  void begin_near(const Pair& warm);
  /// In the scaled problem.
  Errors measure();
  bool step();

  [[nodiscard]] const Move& at() const { return at_; }
  [[nodiscard]] const Move& last_move() const { return move_; }

 private:
  [[nodiscard]] Array at_bounds(const Vec& v) const { return sign_ * v(column_).array(); }
  void add_from_bounds(const Array& terms, Vec& v) const {
    for (int k = 0; k < terms.size(); ++k) v[column_[k]] += sign_[k] * terms[k];
  }
  [[nodiscard]] Vec primal_residual(const Vec& p, const Vec& u, Vec rhs) const {
    rhs = -rhs;
    add_product(m_, p, rhs, context_);
    add_product(newton_.base, u, rhs, context_);
    return -rhs;
  }
  [[nodiscard]] Lengths lengths(const Move& d, double share) const;
  [[nodiscard]] double gap_after(const Move& d, Lengths step) const {
    return ((at_.s + step.primal * d.s) * (at_.z + step.dual * d.z)).sum();
  }
  void solve(const Array& complementarity, int refinements, Move& d);
  [[nodiscard]] double wanted_defect() const {
    return std::max(1e-2 * primal_residual_.norm(),
                    clip(1e-4 * gap_ / objective_size_, 1e-12, 1e-8));
  }
  void factor();
  void factor_matrix();
  Lengths find_step();
  void centre_further(Array& complementarity, double target);

  const BoxForm& form_;
  SparseView m_;
  NewtonSystem& system_;
  Context& context_;
  NormalMatrix newton_;
  bool curved_;
  std::vector<int> column_;  // by bound, like the next two
  Array sign_, bound_;
  Move at_, move_, trial_;
  Vec primal_residual_, dual_residual_;
  Array slack_residual_;
  double gap_ = 0;
  double boost_ = 0;
  double objective_size_ = 1;
  int correctors_ = -1;
};

/// Least-squares estimates pushed into the interior, after Mehrotra. Distant bounds and costs are
/// kept from setting the scale.
void PathFollower::begin(Vec p) {
  const double far = 1e6;
  Vec cost = form_.cost;
  for (int j = 0; j < m_.cols; ++j) {
    if (form_.curvature.size() > 0) cost[j] += form_.curvature[j] * p[j];
    const bool pinned =
        std::abs(cost[j]) > far && p[j] == (cost[j] > 0 ? form_.lower[j] : form_.upper[j]);
    newton_.weight[j] = 1 / (1 + form_.curvature_of(j) + (pinned ? square(cost[j]) : 0));
  }
  newton_.diagonal.setConstant(1e-10);
  factor_matrix();

  Vec for_rhs = primal_residual(p, Vec::Zero(m_.rows), form_.rhs);
  system_.solver().apply_factor(for_rhs);
  at_.u.setZero(m_.rows);
  add_product(m_, newton_.weight.cwiseProduct(cost), at_.u, context_);
  system_.solver().apply_factor(at_.u);
  if (curved_) at_.u += for_rhs;
  transposed_product(m_, for_rhs, move_.push, context_);
  transposed_product(m_, at_.u, at_.push, context_);
  at_.p = p + newton_.weight.cwiseProduct(curved_ ? Vec(at_.push - cost) : move_.push);
  if (form_.curvature.size() > 0) cost += form_.curvature.cwiseProduct(at_.p - p);
  if (column_.empty()) return;

  Array& s = at_.s = at_bounds(at_.p) - sign_ * bound_;
  Array& z = at_.z = at_bounds(cost - at_.push);
  for (int k = 0; k < z.size(); ++k) {
    const int j = column_[k];
    if (form_.lower[j] > -kInf && form_.upper[j] < kInf) z[k] = std::max(z[k], 0.0);
  }
  s += std::max(-1.5 * s.minCoeff(), 1e-2);
  z += std::max(-1.5 * z.minCoeff(), 1e-2);
  const double s_far = far * std::max(1.0, s.minCoeff());
  const double z_far = far * std::max(1.0, z.minCoeff());
  const Array near = (s < s_far && z < z_far).cast<double>();
  const double product = (near * s * z).sum();
  if (product > 0) {
    const double s_total = (near * s).sum();
    s += 0.5 * product / (near * z).sum();
    z += 0.5 * product / s_total;
  }
  const double mean = product > 0 ? (near * s * z).sum() / near.sum() : 1;
  z = (s >= s_far).select(z.min(mean / s), z);
  s = (z >= z_far).select(s.min(mean / z), s);
}

/// Keeps each s − z and makes each product s z equal, as large as the residuals call for.
void PathFollower::begin_near(const Pair& warm) {
  at_.p = warm.p;
  at_.u = warm.u;
  at_.s = at_bounds(at_.p) - sign_ * bound_;
  at_.z.setZero(at_.s.size());
  measure();
  at_.z = at_bounds(dual_residual_).max(0.0);
  const Array difference = at_.s - at_.z;
  at_.z = (-difference).max(0.0);
  measure();
  const double residual = std::hypot(primal_residual_.norm(), dual_residual_.norm());
  const double product = std::max(residual / std::sqrt(m_.rows + 1.0), 1e-12);
  const Array larger = (difference.abs() + (difference.square() + 4 * product).sqrt()) / 2;
  at_.s = (difference > 0).select(larger, product / larger);
  at_.z = product / at_.s;
}

Errors PathFollower::measure() {
  primal_residual_ = primal_residual(at_.p, at_.u, form_.rhs);
  transposed_product(m_, at_.u, at_.push, context_);
  dual_residual_ = form_.cost - at_.push;
  if (form_.curvature.size() > 0) dual_residual_ += form_.curvature.cwiseProduct(at_.p);
  add_from_bounds(-at_.z, dual_residual_);
  slack_residual_ = at_bounds(at_.p) - sign_ * bound_ - at_.s;
  // What is left of a distant bound or cost after subtraction is rounding, not a residual.
  slack_residual_ = (slack_residual_.abs() <= 4 * kEpsilon * at_.s).select(0.0, slack_residual_);
  dual_residual_ = (dual_residual_.array().abs() <= 4 * kEpsilon * form_.cost.array().abs())
                       .select(0.0, dual_residual_);
  gap_ = (at_.s * at_.z).sum();
  objective_size_ = 1 + std::abs(form_.cost.dot(at_.p)) + std::abs(form_.rhs.dot(at_.u));
  const double primal = std::max(largest(primal_residual_), largest(slack_residual_.matrix()));
  return {primal, largest(dual_residual_), gap_ / objective_size_};
}

Lengths PathFollower::lengths(const Move& d, double share) const {
  const double primal = std::min(1.0, share * to_boundary(at_.s, d.s));
  const double dual = std::min(1.0, share * to_boundary(at_.z, d.z));
  return {primal, dual};
}

/// The direction for which z ds + s dz = complementarity. dp is built up by increments, so that
/// refinement sees the true residual of the primal equation.
void PathFollower::solve(const Array& complementarity, int refinements, Move& d) {
  d.p = -dual_residual_;
  add_from_bounds((complementarity - at_.z * slack_residual_) / at_.s, d.p);
  d.p.array() *= newton_.weight.array();
  d.u.setZero(m_.rows);
  const double wanted = wanted_defect();
  double previous = kInf;
  for (int pass = 0; pass == 0 || refinements > 0; ++pass) {
    const Vec residual =
        primal_residual(d.p, d.u, primal_residual_ - newton_.diagonal.cwiseProduct(d.u));
    const double size = d.defect = residual.norm();
    if (pass > 0 && (size <= wanted || pass > refinements || !(size < 0.5 * previous))) break;
    previous = pass == 0 ? kInf : size;
    Vec correction = residual;
    if (pass == 0) {
      system_.solver().apply_factor(correction);
    } else {
      system_.solver().refine(newton_, residual, std::max(wanted, 1e-4 * size), 8, correction);
    }
    transposed_product(m_, correction, d.push, context_);
    d.u += correction;
    d.p += newton_.weight.cwiseProduct(d.push);
  }
  d.s = at_bounds(d.p) + slack_residual_;
  d.z = (complementarity - at_.z * d.s) / at_.s;
  context_.charge(8.0 * static_cast<double>(d.s.size()));
}

/// Gondzio's correctors: pull the products that would block a longer step towards the target.
void PathFollower::centre_further(Array& complementarity, double target) {
  for (int round = 0; round < correctors_; ++round) {
    const Lengths now = lengths(move_, 1);
    if (std::min(now.primal, now.dual) > 0.9) return;
    const auto further = [](double step) { return std::min(1.0, 1.5 * step + 0.1); };
    const Array products =
        (at_.s + further(now.primal) * move_.s) * (at_.z + further(now.dual) * move_.z);
    const Array pull = (products.max(0.1 * target).min(10 * target) - products).max(-10 * target);
    solve(complementarity + pull, 3, trial_);
    const Lengths then = lengths(trial_, 1);
    const bool longer = then.primal + then.dual > 1.01 * (now.primal + now.dual);
    if (!longer || !(trial_.defect <= 10 * std::max(move_.defect, wanted_defect()))) return;
    std::swap(move_, trial_);
    complementarity += pull;
  }
}

/// The proximal terms shrink with the gap, and with the size of each entry so that a large one can
/// still move. `boost_` makes the factor, but not the equations, more definite.
void PathFollower::factor() {
  const double mean_gap = gap_ / std::max(1, length(column_));
  const double for_free = clip(1e-2 * mean_gap, 1e-8, 1e-7);
  Vec stiffness(m_.cols);
  for (int j = 0; j < m_.cols; ++j) {
    const bool free =
        form_.lower[j] == -kInf && form_.upper[j] == kInf && form_.curvature_of(j) == 0;
    stiffness[j] = (free ? for_free : 1e-12) / std::max(1.0, std::abs(at_.p[j])) + 100 * boost_ +
                   form_.curvature_of(j);
  }
  add_from_bounds(sign_ * at_.z / at_.s, stiffness);
  newton_.weight = stiffness.cwiseInverse();
  const Vec diagonal =
      clip(1e-4 * mean_gap, 1e-14, 1e-10) * at_.u.cwiseAbs().cwiseMax(1.0).cwiseInverse();
  newton_.diagonal = diagonal;
  newton_.diagonal += (1e-16 + 0.1 * boost_) * newton_.whole_diagonal();
  factor_matrix();
  newton_.diagonal = diagonal;
}

/// The dearer a factor is against a solve with it, the more correctors it is worth.
void PathFollower::factor_matrix() {
  const double before = context_.work();
  system_.factor(newton_);
  const double ratio =
      (context_.work() - before) / (system_.solver().solve_work() + 6 * m_.sweep_work());
  if (correctors_ < 0) correctors_ = ratio > 30 ? 4 : ratio > 6 ? 2 : ratio > 1 ? 1 : 0;
}

bool PathFollower::step() {
  for (int attempt = 0;; ++attempt) {
    factor();
    const Lengths step = find_step();
    const bool finite = move_.p.allFinite() && move_.u.allFinite() && move_.z.allFinite();
    const bool sound = finite && move_.defect <= 100 * wanted_defect();
    if (!sound && boost_ < kLargestBoost && attempt < 2) {
      boost_ = std::max(1e-15, 30 * boost_);
      continue;
    }
    if (!finite) return false;
    if (attempt == 0 && move_.defect <= wanted_defect()) boost_ /= 2;
    at_.p += step.primal * move_.p;
    at_.s += step.primal * move_.s;
    at_.u += step.dual * move_.u;
    at_.z += step.dual * move_.z;
    return true;
  }
}

Lengths PathFollower::find_step() {
  const double count = std::max(1, length(column_));
  Array complementarity = -at_.s * at_.z;
  solve(complementarity, column_.empty() ? 3 : 0, move_);
  Lengths step{1, 1};
  if (!column_.empty()) {
    const Lengths affine = lengths(move_, 1);
    const double centring = clip(std::pow(gap_after(move_, affine) / gap_, 3), 1e-6, 0.5);
    const double target = centring * gap_ / count;
    complementarity += target - move_.s * move_.z;
    solve(complementarity, 3, move_);
    centre_further(complementarity, target);
    step = lengths(move_, clip(1 - centring, 0.99, 0.9999));
  }
  return step;
}

}  // namespace

NormalMatrix interior_matrix(const BoxForm& form) {
  return {form.quadratic.view(), Vec::Ones(form.variables()), form.columns.view(),
          Vec::Ones(form.multipliers())};
}

Handover interior_start(const Formulation& formulation, const Pair* warm, NewtonSystem& system,
                        SolutionChecker& checker, Context& context) {
  Recorder& recorder = checker.recorder();
  PathFollower path(formulation.form(), system, context);
  Handover best{formulation.origin()};
  if (warm != nullptr) {
    path.begin_near(*warm);
  } else {
    path.begin(best.pair.p);
  }
  Point point;
  const auto examine = [&](const Move& along) {
    formulation.to_point(along.p, along.u, point);
    return best.certified = checker.examine(point, formulation.scaling());
  };
  double least_scaled = kInf;
  double least_true = kInf;
  Errors records;
  for (int k = 0, since_progress = 0, misses = 0; k < kMostIterations; ++k) {
    context.poll();
    const Errors errors = path.measure();
    const double scaled = errors.worst();
    const auto falls = [&](double error, double& least) {
      const bool fell = error < 0.9 * least && least > std::max(1e-13, 1e-6 * scaled);
      if (fell) least = error;
      return fell;
    };
    bool progress = std::max({falls(errors.primal, records.primal),
                              falls(errors.dual, records.dual), falls(errors.gap, records.gap)});
    bool keep = scaled < least_scaled && least_true > kNearlyDone;
    const bool diverging = scaled > 0.9 * least_scaled;
    least_scaled = std::min(least_scaled, scaled);
    const bool near = scaled <= std::max(kNearlyDone, 100 * recorder.tol()) || !progress;
    if (near || recorder.wants_progress() || context.work() > 1e8) {
      formulation.to_point(path.at().p, path.at().u, point);
      const Quality quality = checker.assess(point);
      recorder.report_progress(quality);
      const double error = quality.errors.worst();
      if (near) {
        progress = progress || error < 0.9 * least_true;
        keep = keep || (error < least_true && error <= kNearlyDone);
        least_true = std::min(least_true, error);
      }
    }
    if (keep) best.pair = {path.at().p, path.at().u};
    since_progress = progress ? 0 : since_progress + 1;
    if (least_true <= recorder.tol() && (context.work() > kCheapWork || since_progress > 0 ||
                                         least_true <= 1e-3 * recorder.tol())) {
      break;
    }
    if (diverging && ++misses % 3 == 0 && (examine(path.last_move()) || examine(path.at()))) break;
    if (since_progress >= (least_scaled < 1e-8 ? 5 : kPatience) || !path.step()) break;
    ++recorder.phase().iterations;
  }
  const BoxForm& form = formulation.form();
  best.pair.p = best.pair.p.cwiseMax(form.lower).cwiseMin(form.upper);
  return best;
}

}  // namespace rip2alm
