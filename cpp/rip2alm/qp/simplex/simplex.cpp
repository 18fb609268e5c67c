// Each round recomputes the point in twice the precision, and removes what violations it finds:
// the primal ones by dual steps, on costs shifted to be dual feasible, and then the dual ones by
// primal steps. Its tolerances are a fraction of those violations, so rounds are iterative
// refinement. They end when all that is left is noise.
#include "rip2alm/qp/simplex/simplex.hpp"

#include <optional>

namespace rip2alm {
namespace {

constexpr int kSimplexRounds = 16;        // takes the tolerances to the limit of two doubles
constexpr double kFirstTolerance = 1e-9;  // what steps in plain doubles can keep to
constexpr double kToleranceDecay = 1e-2;  // at least, in each round,
constexpr double kOfViolation = 1e-3;     // and at most this share of the largest violation
constexpr int kQuickRounds =
    3;  // later ones undo each other's neglect of small pivots, so are precise
constexpr double kSmallestPivot = 1e-9;   // may be rounding, unless it was computed precisely
constexpr double kSoundPivot = 1e-6;      // a smaller one is checked precisely
constexpr double kPivotAgreement = 1e-7;  // between the row's value and the column's
constexpr int kDegenerateSteps = 50;      // in a row, after which the data are perturbed
constexpr double kPerturbation = 100;     // tolerances: well clear of the ties of Harris's test
constexpr double kLargestWeight = 1e12;   // Devex weights only grow, and then say nothing

/// Devex pricing, over a list of the variables that may be violated.
class Pricing {
 public:
  explicit Pricing(int variables) : weight_(variables, 1), listed_(variables, 0) {}

  void list(int j) {
    if (listed_[j] == 0) list_.push_back(j);
    listed_[j] = 1;
  }
  [[nodiscard]] int size() const { return length(list_); }

  /// −1 if violation(j) is 0 for all.
  template <class Violation>
  int choose(Violation violation) {
    int best = -1;
    double most = 0;
    std::erase_if(list_, [&](int j) {
      const double merit = square(violation(j));
      if (merit > most * weight_[j]) {
        most = merit / weight_[j];
        best = j;
      }
      return (listed_[j] = merit > 0 ? 1 : 0) == 0;
    });
    return best;
  }

  /// Variable j's entry is `ratio` times the pivot, and `chosen` was priced.
  void raise(int j, double ratio, int chosen) {
    weight_[j] = std::min(std::max(weight_[j], square(ratio) * weight_[chosen]), kLargestWeight);
  }
  void replace(int chosen, int by, double pivot) {
    weight_[by] = clip(weight_[chosen] / square(pivot), 1, kLargestWeight);
    list(by);
  }

 private:
  std::vector<double> weight_;
  std::vector<char> listed_;
  std::vector<int> list_;
};

class Simplex {
 public:
  explicit Simplex(Tableau& tableau)
      : t_(tableau),
        form_(tableau.form),
        excused_primal_(Vec::Zero(form_.variables())),
        excused_dual_(excused_primal_),
        pricing_(0) {}

  SimplexOutcome run() {
    t_.primal_tolerance = t_.dual_tolerance = kFirstTolerance / kToleranceDecay;
    for (int round = 0; round < kSimplexRounds; ++round) {
      t_.unshift();
      t_.recompute();
      const auto [primal, dual] = largest_violations();
      if (primal == 0 && dual == 0) return {SimplexOutcome::vertex, {}};
      tighten(t_.primal_tolerance, primal);
      tighten(t_.dual_tolerance, dual);
      always_precise_ = round >= kQuickRounds;
      if (primal > 0) {
        if (auto proof = repeat(&Simplex::dual_step, true)) return *proof;
        if (t_.unshift()) t_.recompute();
      }
      // A ray needs a point that is feasible beyond this round's tolerance.
      auto proof = repeat(&Simplex::primal_step, false);
      if (proof && t_.unshift()) t_.recompute();
      if (proof && largest_violations().first == 0) return *proof;
    }
    return {};
  }

 private:
  enum class Step : std::uint8_t { done, stale, again, proved };

  static void tighten(double& tolerance, double violation) {
    tolerance =
        std::min(kToleranceDecay * tolerance, violation > 0 ? kOfViolation * violation : kInf);
  }

  [[nodiscard]] double primal_excess(int j, double allowed) const {
    const double violation = t_.basis.position(j) < 0 ? 0 : t_.primal_violation(j);
    return violation > std::max(allowed, excused_primal_[j]) ? violation : 0;
  }
  [[nodiscard]] double dual_excess(int j, double allowed) const {
    const double violation = t_.basis.position(j) < 0 ? t_.dual_violation(j) : 0;
    return violation > std::max(allowed, excused_dual_[j]) ? violation : 0;
  }
  [[nodiscard]] std::pair<double, double> largest_violations() const {
    std::pair<double, double> most{0, 0};
    for (int j = 0; j < form_.variables(); ++j) {
      most = {std::max(most.first, primal_excess(j, t_.primal_noise[j])),
              std::max(most.second, dual_excess(j, t_.dual_noise[j]))};
    }
    return most;
  }

  /// Takes steps of one kind until none is needed, or one ends in a proof.
  std::optional<SimplexOutcome> repeat(Step (Simplex::*step)(int, bool), bool dual) {
    pricing_ = Pricing(form_.variables());
    degenerate_ = 0;
    const auto excess = [&](int j) {
      return dual ? primal_excess(j, t_.primal_slack(j)) : dual_excess(j, t_.dual_slack(j));
    };
    for (bool changed = true;;) {
      for (int j = 0; changed && j < form_.variables(); ++j) {
        if (dual && dual_excess(j, t_.dual_slack(j)) > 0) shift_cost(j, -t_.d[j]);
        if (excess(j) > 0) pricing_.list(j);
      }
      t_.context.poll();
      t_.context.charge(4.0 * pricing_.size());
      const int chosen = pricing_.choose(excess);
      if (chosen < 0) return std::nullopt;
      if (degenerate_ >= kDegenerateSteps) perturb(dual);
      Step outcome = (this->*step)(chosen, always_precise_);
      if (outcome == Step::again)
        outcome = t_.basis.fresh() ? (this->*step)(chosen, true) : Step::stale;
      if (outcome == Step::proved) return std::move(proof_);
      changed = outcome == Step::stale;
      if (changed) {
        t_.refactor();
        t_.recompute();
      }
    }
  }

  void shift_cost(int j, double change) {
    t_.cost[j] += change;
    t_.d[j] += change;
  }

  /// Parts the ties that hold the steps at 0.
  void perturb(bool dual) {
    degenerate_ = 0;
    const Vec random = probe_vector(form_.variables(), t_.pivots);
    for (int j = 0; j < form_.variables(); ++j) {
      const double size =
          kPerturbation * std::abs(random[j]) * (dual ? t_.dual_slack(j) : t_.primal_slack(j));
      if (dual != (t_.basis.position(j) < 0)) continue;
      const bool low = t_.room(j, -1) <= (dual ? 0 : size);
      const bool high = t_.room(j, 1) <= (dual ? 0 : size);
      if (dual && low != high && std::abs(t_.d[j]) < size) shift_cost(j, low ? size : -size);
      if (!dual && low) t_.lower[j] -= size;
      if (!dual && high) t_.upper[j] += size;
    }
    t_.context.charge(4.0 * form_.variables());
  }

  static double entry(const SparseVector& v, int index) {
    const auto found = std::ranges::find(v, index, &SparseVector::value_type::index);
    return found == v.end() ? 0 : found->value;
  }
  static bool agree(double pivot, double other) {
    return std::abs(pivot) > kSoundPivot &&
           std::abs(pivot - other) <= kPivotAgreement * std::abs(pivot);
  }

  /// Basic variable `leaving` goes to the bound that it violates.
  Step dual_step(int leaving, bool precise) {
    const int position = t_.basis.position(leaving);
    const double direction = t_.room(leaving, 1) < 0 ? 1 : -1;
    t_.basis.row(position, precise, row_);
    const Tableau::Blocker blocker = t_.dual_ratio(
        row_, direction, kInf, precise ? 0 : kSmallestPivot, t_.primal_violation(leaving), flips_);
    const int entering = blocker.index;
    if (entering < 0) return precise ? examine_row(leaving, direction) : Step::again;
    t_.basis.column(entering, precise, column_);
    if (!precise && !agree(blocker.pivot, entry(column_, position))) return Step::again;

    if (blocker.step == 0) shift_cost(entering, -t_.d[entering]);
    degenerate_ =
        blocker.step * std::abs(blocker.pivot) <= t_.dual_slack(entering) ? degenerate_ + 1 : 0;
    t_.move_duals(row_, leaving, direction * blocker.step);
    flip();
    t_.move(entering, column_, -direction * t_.room(leaving, direction) / blocker.pivot);
    t_.x[leaving] = direction > 0 ? t_.upper[leaving] : t_.lower[leaving];
    for (const auto& [p, a] : column_) {
      const int j = t_.basis.variables()[p];
      pricing_.raise(j, a / blocker.pivot, leaving);
      pricing_.list(j);
    }
    pricing_.replace(leaving, entering, blocker.pivot);
    return t_.exchange(position, entering, blocker.pivot) ? Step::done : Step::stale;
  }

  void flip() {
    if (flips_.empty()) return;
    SparseVector sum;
    for (const auto& [j, move] : flips_) {
      t_.x[j] = move > 0 ? t_.upper[j] : t_.lower[j];
      form_.matrix.view().each(j, [&, by = move](int i, double a) { sum.push_back({i, a * by}); });
    }
    t_.basis.solve(sum);
    for (const auto& [p, change] : sum) {
      t_.x[t_.basis.variables()[p]] -= change;
      pricing_.list(t_.basis.variables()[p]);
    }
  }

  /// Nonbasic variable `entering` moves the way that lowers the objective.
  Step primal_step(int entering, bool precise) {
    const double direction = t_.d[entering] < 0 ? 1 : -1;
    t_.basis.column(entering, precise, column_);
    const Tableau::Blocker blocker = t_.primal_ratio(
        column_, direction, t_.room(entering, direction), precise ? 0 : kSmallestPivot);
    if (blocker.step == kInf) return precise ? examine_column(entering, direction) : Step::again;
    if (blocker.index < 0) {
      t_.move(entering, column_, direction * blocker.step);
      t_.x[entering] = direction > 0 ? t_.upper[entering] : t_.lower[entering];
      return Step::done;
    }
    t_.basis.row(blocker.index, precise, row_);
    if (!precise && !agree(blocker.pivot, entry(row_, entering))) return Step::again;

    const int leaving = t_.basis.variables()[blocker.index];
    degenerate_ =
        blocker.step * std::abs(blocker.pivot) <= t_.primal_slack(leaving) ? degenerate_ + 1 : 0;
    t_.move(entering, column_, direction * blocker.step);
    DoubleDouble& bound = direction * blocker.pivot < 0 ? t_.upper[leaving] : t_.lower[leaving];
    if (blocker.step == 0) bound = t_.x[leaving];
    t_.x[leaving] = bound;
    t_.move_duals(row_, leaving, t_.d[entering] / blocker.pivot);
    for (const auto& [j, a] : row_) {
      pricing_.raise(j, a / blocker.pivot, entering);
      pricing_.list(j);
    }
    pricing_.replace(entering, leaving, blocker.pivot);
    return t_.exchange(blocker.index, entering, blocker.pivot) ? Step::done : Step::stale;
  }

  /// Nothing can move the basic variable towards its bound: its row is a Farkas vector, unless the
  /// violation is only the rounding of the data.
  Step examine_row(int basic, double direction) {
    t_.recompute();
    row_.push_back({basic, 1});
    Vec multipliers = Vec::Zero(form_.rows());
    double terms = 0;
    for (const auto& [j, a] : row_) {
      terms += std::abs(a * t_.x[j].hi);
      if (j >= form_.logical(0)) multipliers[j - form_.logical(0)] = -direction * a;
    }
    proof_ = {SimplexOutcome::farkas, form_.user_y(multipliers)};
    const double unit = form_.data.primal * largest(proof_.certificate) / form_.cost_unit;
    const double violation = -t_.room(basic, direction);
    if (exceeds_rounding(violation, terms, unit)) return Step::proved;
    excused_primal_[basic] = 2 * violation;
    return Step::stale;
  }

  /// Nothing stops the entering variable: its column is a ray, with the same proviso.
  Step examine_column(int entering, double direction) {
    t_.recompute();
    Vec ray = direction * Vec::Unit(form_.variables(), entering);
    double terms = std::abs(form_.cost[entering]);
    for (const auto& [p, a] : column_) {
      ray[t_.basis.variables()[p]] = -direction * a;
      terms += std::abs(a * form_.cost[t_.basis.variables()[p]]);
    }
    proof_ = {SimplexOutcome::ray, form_.user_x(ray)};
    const double unit = form_.data.dual * largest(proof_.certificate) / form_.cost_unit;
    const double descent = -direction * t_.d[entering];
    if (exceeds_rounding(descent, terms, unit)) return Step::proved;
    excused_dual_[entering] = 2 * descent;
    return Step::stale;
  }

  Tableau& t_;
  const StandardForm& form_;
  Vec excused_primal_, excused_dual_;  // violations that the data's rounding makes unavoidable
  Pricing pricing_;
  SparseVector row_, column_, flips_;
  SimplexOutcome proof_;
  bool always_precise_ = false;
  int degenerate_ = 0;
};

}  // namespace

SimplexOutcome run_simplex(Tableau& tableau) {
  try {
    return Simplex(tableau).run();
  } catch (const SingularBasis&) {
    return {};
  }
}

}  // namespace rip2alm
