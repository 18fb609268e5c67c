// Each variable is held at a bound, with a multiplier z of the right sign, or is free. A step is a
// proximal step on the augmented system of the free ones, F, with residuals in twice the precision:
//
//     [ P_FF + δI   M_Fᵀ ] [  dx ]     [ (Px + cost − Mᵀπ)_F ]
//     [    M_F      −δI  ] [ −dπ ] = − [         M x          ]
//
// That is a step of rip²ALM with σ = 1/δ, on the problem shifted to the present point. It ends
// early where a variable meets its bound or a multiplier meets 0, and that one changes sides.
#include "rip2alm/qp/refinement.hpp"

#include <optional>

#include "rip2alm/linalg/lu/lu.hpp"
#include "rip2alm/qp/simplex/standard_form.hpp"

namespace rip2alm {
namespace {

/// δ: a hundred thousand roundings, so that a singular system still gains digits in each step.
template <class Real>
constexpr double kProximal = std::is_same_v<Real, double> ? 1e-11 : 1e-26;
constexpr double kRounded = 1e-14;       // of its terms: what a residual must reach,
constexpr double kRefined = 1e-20;       // and where it is not worth another step
constexpr double kLargestTerms = 1e5;    // in scaled units: a point that runs away excuses no more
constexpr double kSmallestTerms = 1e-6;  // and terms that should be 0 only tend to it
constexpr int kChangesPerVariable = 4;   // more mean that degenerate steps go round in a circle
constexpr double kResidualSweeps = 8;    // the passes of one step, in twice the precision

template <class Real>
class ActiveSetRefinement {
 public:
  ActiveSetRefinement(const StandardForm& form, const Point& start, Context& context)
      : form_(form),
        m_(form.matrix.view()),
        p_(form.quadratic.view()),
        context_(context),
        held_(m_.cols, 0),
        z_(Vec::Zero(m_.cols)) {
    const Vec x = form.scaled_x(start.x);
    const Vec multipliers = form.scaled_multipliers(start.y);
    x_.assign(x.begin(), x.end());
    multipliers_.assign(multipliers.begin(), multipliers.end());
    find_residuals();
    for (int j = 0; j < m_.cols; ++j) {
      const double d = gradient_[j].value.hi;
      const double side = d > 0 ? -1 : 1;
      x_[j] = clip(x[j], form.lower[j], form.upper[j]);
      if (std::abs(x_[j].hi - bound(j, side)) <= std::abs(d)) hold(j, side, d);
    }
  }

  /// Counts its steps in `steps`.
  bool run(Offset& steps) {
    double before = kInf;
    for (int changes = 0; changes <= kChangesPerVariable * m_.cols; ++steps) {
      context_.poll();
      find_residuals();
      const double error = largest_residual();
      if (lu_ && (error <= kRefined || !(error < before / 2))) return error <= kRounded;
      before = lu_ ? error : kInf;
      if (!lu_) lu_ = factor();
      if (step(*lu_)) continue;
      lu_.reset();
      ++changes;
    }
    return false;
  }

  void hand_over(SolutionChecker& checker) const {
    Vec x(p_.cols);
    DoubleDouble objective;
    for (int j = 0; j < p_.cols; ++j) {
      x[j] = x_[j].hi;
      PreciseSum slope{form_.cost[j]};
      p_.each(j, [&](int k, double a) { slope.add(a / 2, x_[k]); });
      objective += slope.value * x_[j];
    }
    Vec multipliers(m_.rows);
    for (int i = 0; i < m_.rows; ++i)
      multipliers[i] = held_[form_.logical(i)] == 0 ? 0 : multipliers_[i].hi;
    Point point{form_.user_x(x), form_.user_y(multipliers), {}, {}};
    checker.accept_finished(point, objective.hi * form_.cost_unit);
  }

 private:
  [[nodiscard]] double bound(int j, double side) const {
    return side > 0 ? form_.upper[j] : form_.lower[j];
  }
  static double scale_of(double terms) { return clip(terms, kSmallestTerms, kLargestTerms); }

  void hold(int j, double side, double z) {
    held_[j] = side;
    x_[j] = bound(j, side);
    z_[j] = z;
  }

  /// Px − Mᵀπ, for one variable, added to `sum`.
  PreciseSum gradient(int j, const Precise& x, const Precise& multipliers, PreciseSum sum) const {
    if (j < p_.cols) p_.each(j, [&](int k, double a) { sum.add(a, x[k]); });
    m_.each(j, [&](int i, double a) { sum.add(-a, multipliers[i]); });
    return sum;
  }

  void find_residuals() {
    context_.charge(kResidualSweeps * (m_.sweep_work() + p_.sweep_work()));
    gradient_.resize(m_.cols);
    activity_.assign(m_.rows, {});
    for (int j = 0; j < m_.cols; ++j) {
      gradient_[j] = gradient(j, x_, multipliers_, {form_.cost[j], std::abs(form_.cost[j])});
      m_.each(j, [&](int i, double a) { activity_[i].add(a, x_[j]); });
    }
  }

  [[nodiscard]] double largest_residual() const {
    double most = 0;
    const auto count = [&](const PreciseSum& sum) {
      const double size = std::abs(sum.value.hi) / scale_of(sum.terms);
      most = std::isnan(size) ? kInf : std::max(most, size);
    };
    for (const PreciseSum& sum : activity_) count(sum);
    for (int j = 0; j < m_.cols; ++j) {
      if (held_[j] == 0) count(gradient_[j]);
    }
    return most;
  }

  /// Unknowns are numbered as the variables and then the rows; those of held variables are idle.
  [[nodiscard]] LuFactors<Real> factor() const {
    Sparse system(m_.cols + m_.rows);
    for (int j = 0; j < m_.cols; ++j) {
      if (held_[j] == 0) {
        bool curved = j >= p_.cols;  // a logical needs no δ
        if (j < p_.cols) {
          p_.each(j, [&](int k, double a) {
            if (held_[k] == 0) system.push(k, k == j ? a + kProximal<Real> : a);
            curved = curved || k == j;
          });
        }
        if (!curved) system.push(j, kProximal<Real>);
        m_.each(j, [&](int i, double a) { system.push(m_.cols + i, a); });
      }
      system.close_column();
    }
    for (int i = 0; i < m_.rows; ++i) {
      form_.by_row.view().each(i, [&](int j, double a) {
        if (held_[j] == 0) system.push(j, a);
      });
      system.push(m_.cols + i, -kProximal<Real>);
      system.close_column();
    }
    return factor_lu<Real>(system.view(), 0, context_);
  }

  /// Returns false if a variable changed sides on the way.
  bool step(const LuFactors<Real>& lu) {
    std::vector<Real> rhs;
    rhs.reserve(m_.cols + m_.rows);
    for (const auto* sums : {&gradient_, &activity_}) {
      for (const PreciseSum& sum : *sums) {
        if constexpr (std::is_same_v<Real, double>) {
          rhs.push_back(-sum.value.hi);
        } else {
          rhs.push_back(-sum.value);
        }
      }
    }
    const std::vector<Real> solution = lu.solve_transposed(std::move(rhs));
    const Precise dx(solution.begin(), solution.begin() + m_.cols);
    Precise dpi(m_.rows);
    for (int i = 0; i < m_.rows; ++i) dpi[i] = -solution[m_.cols + i];

    double share = 1;
    int blocker = -1;
    const auto limit = [&](int j, double now, double then, double terms) {
      now = std::max(now, 0.0);
      if (then >= -kRounded * scale_of(terms) || now >= share * (now - then)) return;
      share = now / (now - then);
      blocker = j;
    };
    Vec target = z_;
    for (int j = 0; j < m_.cols; ++j) {
      if (held_[j] == 0) {
        const double side = dx[j].hi > 0 ? 1 : -1;
        limit(j, side * difference(bound(j, side), x_[j]),
              side * difference(bound(j, side), x_[j] + dx[j]), 1 + std::abs(x_[j].hi));
      } else if (form_.lower[j] != form_.upper[j]) {
        target[j] = gradient(j, dx, dpi, gradient_[j]).value.hi;
        limit(j, -held_[j] * z_[j], -held_[j] * target[j], 1 + gradient_[j].terms);
      }
    }
    for (int j = 0; j < m_.cols; ++j) x_[j] += share * dx[j];
    for (int i = 0; i < m_.rows; ++i) multipliers_[i] += share * dpi[i];
    z_ += share * (target - z_);
    if (blocker < 0) return true;
    if (held_[blocker] == 0) {
      hold(blocker, dx[blocker].hi > 0 ? 1 : -1, 0);
    } else {
      held_[blocker] = 0;
    }
    return false;
  }

  const StandardForm& form_;
  SparseView m_, p_;
  Context& context_;
  Precise x_, multipliers_;
  std::vector<double> held_;  // −1 at the lower bound, 1 at the upper, 0 if free
  Vec z_;
  std::vector<PreciseSum> gradient_, activity_;
  std::optional<LuFactors<Real>> lu_;
};

template <class Real>
bool refine(const StandardForm& form, const Point& start, SolutionChecker& checker,
            Driver& driver) {
  ActiveSetRefinement<Real> refinement(form, start, driver.context);
  if (!refinement.run(driver.phase().iterations)) return false;
  refinement.hand_over(checker);
  return true;
}

}  // namespace

bool finish_qp(const Problem& problem, const Point& start, SolutionChecker& checker,
               Driver& driver) {
  const StandardForm form(problem, driver.context);
  return refine<double>(form, start, checker, driver) ||
         refine<DoubleDouble>(form, start, checker, driver);
}

}  // namespace rip2alm
