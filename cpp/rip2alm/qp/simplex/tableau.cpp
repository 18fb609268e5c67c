#include "rip2alm/qp/simplex/tableau.hpp"

namespace rip2alm {
namespace {

constexpr double kLargestNoise = 1e-9;     // of the data's unit: more would show in the answer
constexpr double kRepairTolerance = 1e-9;  // the basis that is left then suits refinement
constexpr int kMostFlipRounds = 50;        // each is a pass over the row
constexpr double kWorkPerEntry = 3;        // of a ratio test or a move

}  // namespace

Tableau::Tableau(const StandardForm& of, Context& work, Offset& count)
    : form(of),
      context(work),
      pivots(count),
      basis(of, work),
      lower(of.lower.begin(), of.lower.end()),
      upper(of.upper.begin(), of.upper.end()),
      cost(of.cost.begin(), of.cost.end()),
      x(of.variables()),
      d(Vec::Zero(of.variables())),
      primal_noise(d),
      dual_noise(d) {}

void Tableau::factor(const std::vector<int>& candidates, double rank_tolerance) {
  basis.factor(candidates, rank_tolerance);
  for (const int j : candidates) {
    if (basis.position(j) < 0) x[j] = clip(x[j].hi, form.lower[j], form.upper[j]);
  }
}

void Tableau::refactor() { factor(std::vector(basis.variables()), 0); }

void Tableau::recompute() {
  const auto solve = [&] {
    primal_noise = basis.complete(x);
    BasisMatrix::Duals found = basis.duals(cost);
    d = std::move(found.reduced_cost);
    dual_noise = std::move(found.noise);
  };
  try {
    solve();
  } catch (const SingularBasis&) {
    factor(std::vector(basis.variables()), kRepairTolerance);
    solve();
  }
  for (int j = 0; j < form.variables(); ++j) {
    primal_noise[j] = std::min(primal_noise[j], kLargestNoise * form.data.primal / form.unit[j]);
    dual_noise[j] =
        std::min(dual_noise[j], kLargestNoise * form.data.dual * form.unit[j] / form.cost_unit);
  }
  context.charge(kWorkPerEntry * form.matrix.view().sweep_work());
}

bool Tableau::unshift() {
  bool shifted = false;
  const auto reset = [&](DoubleDouble& value, double original) {
    shifted = shifted || value.hi != original || value.lo != 0;
    value = original;
  };
  for (int j = 0; j < form.variables(); ++j) {
    if (basis.position(j) < 0 && room(j, -1) <= 0) {
      reset(x[j], form.lower[j]);
    } else if (basis.position(j) < 0 && room(j, 1) <= 0) {
      reset(x[j], form.upper[j]);
    }
    reset(lower[j], form.lower[j]);
    reset(upper[j], form.upper[j]);
    reset(cost[j], form.cost[j]);
  }
  return shifted;
}

Tableau::Blocker Tableau::primal_ratio(const SparseVector& column, double direction, double limit,
                                       double smallest) const {
  context.charge(2 * kWorkPerEntry * length(column));
  const std::vector<int>& basic = basis.variables();
  double reach = kInf;
  for (const auto& [p, a] : column) {
    if (std::abs(a) <= smallest) continue;
    const double allowed = std::max(room(basic[p], -direction * a) + primal_slack(basic[p]), 0.0);
    if (allowed < reach * std::abs(a)) reach = allowed / std::abs(a);
  }
  Blocker best{-1, limit, 0};
  if (reach >= limit) return best;
  for (const auto& [p, a] : column) {
    if (std::abs(a) <= std::max(smallest, std::abs(best.pivot))) continue;
    const double step = room(basic[p], -direction * a) / std::abs(a);
    if (step <= reach) best = {p, std::max(step, 0.0), a};
  }
  return best;
}

Tableau::Blocker Tableau::dual_ratio(const SparseVector& row, double direction, double limit,
                                     double smallest, double slope, SparseVector& flips) {
  context.charge(kWorkPerEntry * length(row));
  flips.clear();
  candidates_.clear();
  for (const auto& [j, a] : row) {
    const double way = direction * a > 0 ? 1 : -1;  // in which j would enter
    const double space = room(j, way);
    if (std::abs(a) > smallest && space > 0) candidates_.push_back({j, a, way * d[j], way * space});
  }
  for (int round = 1;; ++round) {
    context.charge(kWorkPerEntry * length(candidates_));
    double reach = kInf;
    for (const Candidate& c : candidates_) {
      const double allowed = std::max(c.distance + dual_slack(c.variable), 0.0);
      if (allowed < reach * std::abs(c.pivot)) reach = allowed / std::abs(c.pivot);
    }
    Blocker best{-1, limit, 0};
    if (reach >= limit) return best;
    const auto reached = std::ranges::partition(
        candidates_, [&](const Candidate& c) { return c.distance / std::abs(c.pivot) > reach; });
    for (const Candidate& c : reached) {
      slope -= std::abs(c.pivot * c.move);
      if (std::abs(c.pivot) <= std::abs(best.pivot)) continue;
      best = {c.variable, std::max(c.distance / std::abs(c.pivot), 0.0), c.pivot};
    }
    if (!(slope > 0) || reached.size() == candidates_.size() || round == kMostFlipRounds)
      return best;
    for (const Candidate& c : reached) flips.push_back({c.variable, c.move});
    candidates_.resize(candidates_.size() - reached.size());
  }
}

void Tableau::move(int j, const SparseVector& column, double change) {
  if (change == 0) return;
  context.charge(kWorkPerEntry * length(column));
  x[j] += change;
  for (const auto& [p, a] : column) x[basis.variables()[p]] -= change * a;
}

void Tableau::move_duals(const SparseVector& row, int basic, double change) {
  if (change == 0) return;
  context.charge(length(row));
  d[basic] -= change;
  for (const auto& [j, a] : row) d[j] -= change * a;
}

bool Tableau::exchange(int position, int entering, double pivot) {
  ++pivots;
  d[entering] = 0;
  return basis.replace(position, entering, pivot) && !basis.worn();
}

}  // namespace rip2alm
