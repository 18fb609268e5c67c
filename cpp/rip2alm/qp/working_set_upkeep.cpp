#include "rip2alm/qp/working_set_upkeep.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkBetweenPricings = 4;  // sweeps of all columns, so pricing takes a fifth
constexpr double kSpareColumnsPerRow = 6;   // idle members, from which the next active ones come
constexpr double kFewestSpare = 2000;       // so few cost less than one more pricing would
constexpr double kSpareGrowth = 0.2;        // with each pricing, so that the set cannot cycle
constexpr double kWorthShrinking = 0.7;     // a smaller cut does not repay copying the columns
constexpr int kIdleShare = 4;  // with more than one column in this many active, little is left out

Offset count_active(const BoxForm& form, const Vec& p) {
  return (p.array() > form.lower.array() && p.array() < form.upper.array()).count();
}

}  // namespace

bool WorkingSetUpkeep::pays(const BoxForm& form, const Vec& p) {
  return WorkingSet::suits(form) && count_active(form, p) < form.multipliers() / kIdleShare;
}

WorkingSetUpkeep::WorkingSetUpkeep(ColumnSource& source, Vec centre, Stats& stats, Context& context)
    : source_(source),
      stats_(stats),
      context_(context),
      centre_(std::move(centre)),
      set_(source, centre_, context) {}

bool WorkingSetUpkeep::due() const {
  return context_.work() - priced_at_ >
         kWorkBetweenPricings * source_.form().columns.view().sweep_work();
}

WorkingSetUpkeep::Outcome WorkingSetUpkeep::price(const Vec& u, ColumnState& columns, bool forced) {
  const auto [kept, radius] = near_columns(columns);
  const double began = context_.seconds();
  const WorkingSet::Pricing pricing = set_.price(u, centre_, radius);
  stats_.pricing_seconds += context_.seconds() - began;
  ++stats_.pricing_passes;
  const bool changes =
      pricing.violated > 0 || forced || length(kept) < kWorthShrinking * length(columns.p);
  if (changes) change(kept, pricing.nearest, u, columns);
  priced_at_ = context_.work();
  return {changes, pricing.violated == pricing.violated_nearest};
}

bool WorkingSetUpkeep::refill(const Vec& u, const ColumnState& columns) {
  const auto places = source_.refill(u, {set_.members(), centre_, count_active(part(), columns.p)});
  if (!places) return false;
  Vec centre = Vec::Zero(source_.form().multipliers());
  for (int j = 0; j < centre_.size(); ++j) {
    if (centre_[j] != 0) centre[(*places)[j]] = centre_[j];
  }
  centre_.swap(centre);
  set_.renumber(*places, centre_);
  return true;
}

/// The places of the columns that move, and of a few more for each row; and how far from activity
/// the last of those is.
std::pair<std::vector<int>, double> WorkingSetUpkeep::near_columns(const ColumnState& columns) {
  const BoxForm& form = part();
  const Vec& p = columns.p;
  Vec distance = Vec::Zero(p.size());
  std::vector<double> idle;
  for (int j = 0; j < p.size(); ++j) {
    if (p[j] != columns.centre[j] || (p[j] > form.lower[j] && p[j] < form.upper[j])) continue;
    idle.push_back(distance[j] = std::abs(columns.reduced_cost[j] + form.curvature_of(j) * p[j]));
  }
  const double spare = std::max(kSpareColumnsPerRow * form.variables(), kFewestSpare) *
                       (1 + kSpareGrowth * pricings_++);
  double radius = kInf;
  if (length(idle) > spare) {
    const auto last = idle.begin() + static_cast<Offset>(spare);
    std::ranges::nth_element(idle, last);
    radius = *last;
  }
  std::vector<int> kept;
  for (int j = 0; j < p.size(); ++j) {
    if (distance[j] <= radius) kept.push_back(j);
  }
  return {kept, radius};
}

void WorkingSetUpkeep::change(const std::vector<int>& kept_places, const std::vector<int>& added,
                              const Vec& u, ColumnState& columns) {
  set_.change(kept_places, added, centre_);
  const int kept = length(kept_places);
  Vec reduced_cost(kept + length(added));
  reduced_cost.head(kept) = columns.reduced_cost(kept_places);
  for (int k = kept; k < reduced_cost.size(); ++k) {
    reduced_cost[k] = part().cost[k] - part().columns.view().dot(k, u.data());
  }
  columns.reduced_cost.swap(reduced_cost);
  columns.p = columns.centre = centre_of_members();
  stats_.largest_working_set = std::max(stats_.largest_working_set, length(columns.p));
}

void WorkingSetUpkeep::with_all(const ColumnState& columns,
                                const std::function<void(const Vec&)>& use) {
  centre_(set_.members()) = columns.p;
  use(centre_);
  centre_(set_.members()) = columns.centre;
}

Vec WorkingSetUpkeep::spread(const Vec& values) const {
  Vec all = Vec::Zero(centre_.size());
  all(set_.members()) = values;
  return all;
}

}  // namespace rip2alm
