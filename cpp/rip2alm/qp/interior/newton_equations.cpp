// Newton's equations for the central path get proximal terms α dp and β du, centred at the iterate
// like those of rip²ALM. For the direction with z ds + s dz = s ∘ aim, slack and centring give
//
//     ds = Eᵀdp + r_slack,    dz = aim − (z / s) ds.
//
// With those, and D = 1 / (curvature + α + Σ z/s), the dual equation is
//
//     dp = D (g + Mᵀdu),    g = E (aim − (z / s) r_slack) − r_dual,
//
// and the primal equation becomes the semismooth Newton system of rip²ALM, with another D:
//
//     (M D Mᵀ + Q + β) du = r_primal − M D g.
//
// A column in the border of the factor keeps its dp as an unknown instead: D may be huge, and would
// magnify the rounding of du. A corrector solves the same without the residuals, so any multiple of
// it may be added.
#include "rip2alm/qp/interior/newton_equations.hpp"

#include <algorithm>
#include <cmath>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/linalg/gcr.hpp"

namespace rip2alm {

namespace {

constexpr int kChunk = 1024;  // columns, whose vectors stay in the cache from one loop to the next
constexpr double kSweepsPerSolve = 6;  // the products with M around a solve with the factor
constexpr double kWorkPerBound = 6;    // the vector operations of one direction

// The defect is what a direction leaves of an equation.
constexpr double kDefectOfError = 1e-2;  // it must not hold up the fall of the residual or the gap,
constexpr double kLeastDefect = 1e-12;   // between what rounding allows,
constexpr double kDefectOfTolerance = 1e-4;  // or what the tolerance cannot see,
constexpr double kMostDefect = 1e-8;         // and what any tolerance forgives
constexpr int kRefinements = 3;  // each gains kRefinementGain, or the factor is too poor
constexpr double kRefinementGain = 1e-4;

// The proximal terms shrink with the mean gap, down to what keeps the pivots clear of rounding.
constexpr double kLeastDualUnit = 1e-8;   // a smaller u is on its way to 0
constexpr double kFreeAlphaOfGap = 1e-4;  // α of a free column, which has no barrier term,
constexpr double kLeastFreeAlpha =
    1e-12;  // falls until it holds up no dual error that a tolerance could see
constexpr double kMostFreeAlpha = 1e-7;
constexpr double kFoldedAlpha = 100;  // times as much where 1/α is added to the terms of its rows
constexpr double kBoundedAlpha = 1e-12;  // only caps the weight of a column far from its bounds
constexpr double kLeastBeta = 1e-14;     // β covers dependent rows, and those of only long columns
constexpr double kMostBeta = 1e-9;
constexpr double kDiagonalRounding = 1e-16;  // of the diagonal, added to the factor's alone
// How further regularization is shared out.
constexpr double kRegularizationOfBeta = 1e4;  // holding du back is what helps most
constexpr double kRegularizationOfAlpha = 10;
constexpr double kRegularizationOfDiagonal = 0.1;

template <class Job>
void in_chunks(int begin, int end, Job job) {
  for (; begin < end; begin += kChunk) job(begin, std::min(end, begin + kChunk));
}

}  // namespace

NewtonEquations::NewtonEquations(const BoxForm& form, const BoundList& bounds,
                                 const PathVectors& at, const PathResiduals& residuals,
                                 NewtonSystem& system, Context& context)
    : aim(large_vector(bounds.size())),
      form_(form),
      m_(form.columns.view()),
      bounds_(bounds),
      at_(at),
      residuals_(residuals),
      system_(system),
      context_(context),
      newton_(interior_matrix(form)),
      border_(system.solver().plan()->border),
      folded_(m_.cols, 1),
      ratio_(large_vector(bounds.size())),
      drift_(large_vector(m_.cols)) {
  for (const int j : border_) folded_[j] = 0;
}

/// Curvature and α. The latter shrinks with the size of the entry, so that a large one can move.
double NewtonEquations::damping(int j) const {
  const double curvature = form_.curvature_of(j);
  const bool free = bounds_.first[j] == bounds_.first[j + 1] && curvature == 0;
  return (free ? free_alpha_[folded_[j]] : bounded_alpha_) / std::max(1.0, std::abs(at_.p[j])) +
         added_alpha_ + curvature;
}

/// What is added to the diagonal makes the factor more definite, but not the equations. α and β
/// follow the usual size of u, which is tiny where unused penalties have set the unit of cost.
void NewtonEquations::factor(double regularization) {
  const double roots =
      context_.sum_slices(m_.rows, [&](auto i) { return at_.u(i).cwiseAbs().cwiseSqrt().sum(); });
  unit_ = clip(square(roots / std::max(1, m_.rows)), kLeastDualUnit, 1);
  const double mean_gap = residuals_.gap / std::max(1, bounds_.size()) / unit_;
  for (const int folded : {0, 1}) {
    const double alpha =
        std::max(kFreeAlphaOfGap * mean_gap, kLeastFreeAlpha) * (folded != 0 ? kFoldedAlpha : 1);
    free_alpha_.at(folded) = unit_ * std::min(alpha, kMostFreeAlpha);
  }
  bounded_alpha_ = unit_ * kBoundedAlpha;
  added_alpha_ = unit_ * kRegularizationOfAlpha * regularization;
  Vec& whole = diagonal_ = diagonal_of(newton_.base, m_.rows);
  sum_over_columns(m_, whole, context_, [&](int begin, int end, double* sums) {
    for (int j = begin; j < end; ++j) {
      double inverse = damping(j);
      drift_[j] = -residuals_.dual[j];
      for (int k = bounds_.first[j]; k < bounds_.first[j + 1]; ++k) {
        inverse += ratio_[k] = at_.z[k] / at_.s[k];
        drift_[j] -= bounds_.sign[k] * ratio_[k] * residuals_.slack[k];
      }
      const double weight = newton_.weight[j] = 1 / inverse;
      if (folded_[j] != 0) m_.each(j, [&](int i, double a) { sums[i] += weight * a * a; });
    }
  });
  const double beta =
      clip(mean_gap, kLeastBeta, kMostBeta) + kRegularizationOfBeta * regularization;
  const double rounding = kDiagonalRounding + kRegularizationOfDiagonal * regularization;
  context_.over_slices(m_.rows, [&](auto i) {
    newton_.diagonal(i) = beta * at_.u(i).cwiseAbs().cwiseMax(unit_).cwiseInverse();
    whole(i) = newton_.diagonal(i) + rounding * whole(i);
  });
  const double before = context_.work();
  newton_.diagonal.swap(whole);
  system_.factor(newton_);
  newton_.diagonal.swap(whole);
  factor_over_solve_ = (context_.work() - before) /
                       (system_.solver().solve_work() + kSweepsPerSolve * m_.sweep_work());
  parts_ = context_.pieces_for(m_.sweep_work());
  border_weight_ = newton_.weight(border_);
  newton_.weight(border_).setZero();
}

void NewtonEquations::solve(bool with_residuals, const Aim& set_aim, const Inspection& inspect,
                            Direction& d) {
  d.u.resize(m_.rows + length(border_));
  context_.over_slices(m_.rows, [&](auto i) {
    if (with_residuals) {
      d.u(i) = residuals_.primal(i);
    } else {
      d.u(i).setZero();
    }
  });
  sum_over_columns(m_, d.u, context_, [&](int first, int last, double* sums) {
    in_chunks(first, last, [&](int begin, int end) {
      set_aim(bounds_.first[begin], bounds_.first[end]);
      for (int j = begin; j < end; ++j) d.p[j] = with_residuals ? drift_[j] : 0;
      for (int k = bounds_.first[begin]; k < bounds_.first[end]; ++k) {
        d.p[bounds_.column[k]] += bounds_.sign[k] * aim[k];
      }
      for (int j = begin; j < end; ++j) {
        if (d.p[j] != 0 && newton_.weight[j] != 0)
          m_.add_column(j, -(d.p[j] *= newton_.weight[j]), sums);
      }
    });
  });
  d.u.tail(length(border_)) = -d.p(border_);
  system_.solver().apply_factor(d.u);
  lift(true, with_residuals, inspect, d);
}

/// Completes dp, and finds ds and dz.
void NewtonEquations::lift(bool with_aim, bool with_residuals, const Inspection& inspect,
                           Direction& d) {
  context_.charge_split(kWorkPerBound * bounds_.size());
  d.p(border_) = d.u.tail(length(border_));
  split_columns(m_, parts_, context_, [&](int part, int first, int last) {
    in_chunks(first, last, [&](int begin, int end) {
      for (int j = begin; j < end; ++j) {
        if (newton_.weight[j] != 0) d.p[j] += newton_.weight[j] * m_.dot(j, d.u.data());
      }
      for (int k = bounds_.first[begin]; k < bounds_.first[end]; ++k) {
        d.s[k] =
            bounds_.sign[k] * d.p[bounds_.column[k]] + (with_residuals ? residuals_.slack[k] : 0);
        d.z[k] = (with_aim ? aim[k] : 0) - ratio_[k] * d.s[k];
      }
      inspect(part, bounds_.first[begin], bounds_.first[end]);
    });
  });
}

/// The product with the bordered matrix.
void NewtonEquations::multiply(const Vec& v, Vec& out) {
  out.resize(v.size());
  out.tail(length(border_)).setZero();
  context_.over_slices(m_.rows, [&](auto i) { out(i) = newton_.diagonal(i).cwiseProduct(v(i)); });
  add_product(newton_.base, v, out, context_);
  context_.charge_split(m_.sweep_work() / 2);
  sum_over_columns(m_, out, context_, [&](int begin, int end, double* sums) {
    int b = static_cast<int>(std::ranges::lower_bound(border_, begin) - border_.begin());
    for (int j = begin; j < end; ++j) {
      const double along = m_.dot(j, v.data());
      double dp = newton_.weight[j] * along;
      if (b < length(border_) && border_[b] == j) {
        dp = v[m_.rows + b];
        sums[m_.rows + b] = along - dp / border_weight_[b];
        ++b;
      }
      m_.add_column(j, dp, sums);
    }
  });
}

/// What is left of the primal equation, and then of the border's dual equations. Those of the
/// folded columns hold by the way in which their dp is found.
void NewtonEquations::find_defect(const Direction& move, const Vec& primal_du, Vec& defect) {
  defect.resize(move.u.size());
  context_.over_slices(m_.rows, [&](auto i) {
    defect(i) = newton_.diagonal(i).cwiseProduct(primal_du(i)) - residuals_.primal(i);
  });
  const int border = length(border_);
  context_.split(context_.parts_for(m_.sweep_work() * border / (m_.cols + 1)), border,
                 [&](int, int begin, int end) {
                   for (int b = begin; b < end; ++b) {
                     const int j = border_[b];
                     double sum = m_.dot(j, move.u.data()) - residuals_.dual[j] -
                                  damping(j) * move.u[m_.rows + b];
                     for (int k = bounds_.first[j]; k < bounds_.first[j + 1]; ++k)
                       sum += bounds_.sign[k] * move.z[k];
                     defect[m_.rows + b] = sum;
                   }
                 });
  add_product(m_, move.p, defect, context_);
  add_product(newton_.base, primal_du, defect, context_);
}

void NewtonEquations::add_correction(Direction& correction, Direction& move, Vec& primal_du) {
  context_.over_slices(m_.cols, [&](auto j) { correction.p(j).setZero(); });
  const auto add = [&](int, int begin, int end) {
    const auto k = Eigen::seqN(begin, end - begin);
    move.s(k) += correction.s(k);
    move.z(k) += correction.z(k);
  };
  lift(false, false, add, correction);
  context_.over_slices(m_.cols, [&](auto j) { move.p(j) += correction.p(j); });
  context_.over_slices(move.u.size(), [&](auto i) {
    move.u(i) += correction.u(i);
    primal_du(i) += correction.u(i);
  });
}

/// dp is built up by increments, so that each pass sees the true residual of the primal equation. A
/// dual equation is judged against its terms, of which a long column has many.
NewtonEquations::Refined NewtonEquations::refine(double tolerance, Direction& move, Vec& primal_du,
                                                 Direction& scratch) {
  const double forgiven = clip(kDefectOfError * residuals_.errors.gap,
                               std::max(kLeastDefect, kDefectOfTolerance * tolerance), kMostDefect);
  const double primal_wanted = std::max(kDefectOfError * residuals_.primal_norm, forgiven);
  const double dual_wanted = std::max(kDefectOfError * residuals_.dual_norm, forgiven);
  double previous = kInf;
  for (int pass = 0;; ++pass) {
    find_defect(move, primal_du, defect_);
    const double primal =
        context_.sum_slices(m_.rows, [&](auto i) { return defect_(i).squaredNorm(); });
    double dual = 0;
    for (int b = 0; b < length(border_); ++b)
      dual += square(defect_[m_.rows + b] / m_.count(border_[b]));
    const double share = std::sqrt(primal / square(primal_wanted) + dual / square(dual_wanted));
    if (share <= 1 || pass == kRefinements || !(share < previous / 2)) return {pass > 0, share};
    previous = share;
    const double size = std::sqrt(primal + defect_.tail(length(border_)).squaredNorm());
    context_.over_slices(defect_.size(), [&](auto i) { defect_(i) = -defect_(i); });
    gcr([&](const Vec& v, Vec& out) { multiply(v, out); },
        [&](Vec& v) { system_.solver().apply_factor(v); }, defect_,
        std::max(1 / (2 * share), kRefinementGain) * size, NormalSolver::kRefinementSteps,
        scratch.u, context_);
    add_correction(scratch, move, primal_du);
  }
}

}  // namespace rip2alm
