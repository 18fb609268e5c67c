#include "rip2alm/wide/pool_source.hpp"

#include <utility>

namespace rip2alm {
namespace {

constexpr int kMostRefills = 30;  // in one outer step, which usually needs up to three
constexpr int kActiveShare = 2;   // beyond half the pool, one refill could double the active ones

double largest_entry(const SparseView& a, int j, const Vec& row_scale) {
  double most = 0;
  a.each(j, [&](int i, double value) { most = std::max(most, std::abs(value) * row_scale[i]); });
  return most;
}

Scaling scaling_of(const SparseView& a, const PoolUnits& units) {
  Scaling scaling = units.scaling;
  scaling.col.setOnes(a.cols);
  for (int j = 0; j < a.cols && units.largest_entry > 0; ++j) {
    const double most = largest_entry(a, j, scaling.row);
    if (most > 0) scaling.col[j] = units.largest_entry / most;
  }
  return scaling;
}

}  // namespace

PoolUnits choose_units(const Pool& pool, const Census& census, const Settings& settings,
                       Context& context) {
  const Problem problem = pool.restricted();
  const SparseView& a = problem.A;
  if (!settings.scale) return {{Vec::Ones(a.rows), {}}};
  Scaling scaling = scale_matrix(problem, context);

  // A row has a unit norm over the pool, and should have one over all columns.
  Vec pooled = Vec::Zero(a.rows);
  for (Offset k = 0; k < a.nonzeros(); ++k) ++pooled[a.index[k]];
  const Eigen::ArrayXd in_pool = pooled.array().max(1.0);
  scaling.row.array() *= (in_pool / census.row_entries.array().max(in_pool)).sqrt();
  // A row that no column has reached yet is taken to be like the others.
  const auto reached = pooled.array() > 0;
  if (reached.any()) {
    const double logs = reached.select(scaling.row.array().log(), 0).sum();
    scaling.row =
        reached.select(scaling.row, std::exp(logs / static_cast<double>(reached.count())));
  }

  double logs = 0;
  double filled = 0;
  for (int j = 0; j < a.cols; ++j) {
    const double most = largest_entry(a, j, scaling.row) * scaling.col[j];
    logs += most > 0 ? std::log(most) : 0;
    filled += most > 0 ? 1 : 0;
  }
  PoolUnits units{{scaling.row, {}}, std::exp(logs / std::max(filled, 1.0))};
  units.scaling = scaling_of(a, units);
  scale_vectors(problem, units.scaling);
  units.scaling.col.resize(0);
  return units;
}

PoolSource::Restricted::Restricted(const Pool& pool, const PoolUnits& units, const Driver& driver)
    : problem(pool.restricted()),
      scaling(scaling_of(problem.A, units)),
      formulation(problem, scaling, Side::dual, driver.context),
      none(problem),
      recorder(driver.tol(), driver.context),
      checker(problem, none, recorder) {}

PoolSource::PoolSource(Pool& pool, const PoolUnits& units, const Driver& driver)
    : pool_(pool),
      units_(units),
      driver_(driver),
      restricted_(std::make_unique<Restricted>(pool, units, driver)) {}

std::optional<std::vector<int>> PoolSource::refill(const Vec& u, const InUse& in_use) {
  const Vec y = formulation().row_multipliers(u);
  if (pool_.covers(y)) return std::nullopt;
  refills_ = std::exchange(step_, driver_.steps()) == driver_.steps() ? refills_ + 1 : 1;
  if (refills_ > kMostRefills || in_use.active > pool_.capacity() / kActiveShare) {
    throw PoolOverflow{};
  }

  const int pooled = pool_.columns().size();
  const int slacks = form().multipliers() - pooled;
  std::vector<char> pinned(pooled + slacks);
  for (int j = 0; j < pooled; ++j) pinned[j] = in_use.centre[j] != 0 ? 1 : 0;
  for (const int j : in_use.members) pinned[j] = 1;
  for (const int j : pool_.places_of(driver_.best().support)) pinned[j] = 1;
  pinned.resize(pooled);

  restricted_.reset();  // its memory serves the pass
  std::vector<int> places = pool_.refill(y, std::move(pinned));
  restricted_ = std::make_unique<Restricted>(pool_, units_, driver_);
  for (int k = 0; k < slacks; ++k) places.push_back(pool_.columns().size() + k);
  return places;
}

}  // namespace rip2alm
