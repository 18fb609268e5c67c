#include "rip2alm/qp/working_set.hpp"

#include "rip2alm/qp/shortlists.hpp"

namespace rip2alm {
namespace {

constexpr int kFewestColumns = 5000;    // so few stay in cache, and are as quick whole
constexpr int kEnteringPerRow = 4;      // in one pricing; most further ones would leave unused
constexpr int kFewestEntering = 1000;   // with few rows, a pass over all columns should yield more
constexpr double kSweepsPerChange = 4;  // the matrix and its vectors are read and written

/// Returns how many would leave their bound.
RIP2ALM_VECTORISED Offset price_columns(const BoxForm& form, const signed char* side,
                                        const double* u, const double* p, double radius, int begin,
                                        int end, Shortlists& lists) {
  const SparseView a = form.columns.view();
  const double* cost = form.cost.data();
  const double* curvature = form.curvature.size() == 0 ? nullptr : form.curvature.data();
  Offset violated = 0;
  for (int j = begin; j < end; ++j) {
    double reduced_cost = cost[j] - a.dot(j, u);
    if (curvature != nullptr) reduced_cost += curvature[j] * p[j];
    const double violation = -side[j] * reduced_cost;
    if (violation < -radius || side[j] == 0) continue;
    violated += violation > 0 ? 1 : 0;
    lists.enter(competing_row(a, j, static_cast<std::uint32_t>(j)), -violation, j);
  }
  return violated;
}

signed char side_of(const BoxForm& form, int j, double p) {
  if (form.lower[j] == form.upper[j]) return 0;
  return p == form.lower[j] ? 1 : -1;
}

}  // namespace

bool WorkingSet::suits(const BoxForm& form) {
  return form.variables() > 0 && form.multipliers() > kFewestColumns &&
         is_wide(form.multipliers(), form.variables());
}

WorkingSet::WorkingSet(const ColumnSource& source, const Vec& p, Context& context)
    : source_(source), context_(context), side_(p.size()) {
  const BoxForm& whole = source.form();
  const auto sort_out = [&](int begin, int end) {
    std::vector<int> found;
    for (int j = begin; j < end; ++j) {
      side_[j] = side_of(whole, j, p[j]);
      if (p[j] > whole.lower[j] && p[j] < whole.upper[j]) found.push_back(j);
    }
    return found;
  };
  std::vector<int> inside;
  for (const auto& found : context.map_slices(whole.multipliers(), sort_out)) {
    inside.insert(inside.end(), found.begin(), found.end());
  }
  part_.rhs = -whole.rhs;
  add_product(whole.columns.view(), p, part_.rhs, context);
  part_.rhs = -part_.rhs;
  change({}, inside, p);
}

WorkingSet::Pricing WorkingSet::price(const Vec& u, const Vec& p, double radius) const {
  const BoxForm& whole = source_.form();
  const SparseView a = whole.columns.view();
  const int each = std::max(kEnteringPerRow, kFewestEntering / a.rows);
  std::vector<Shortlists> lists(context_.parts_for(a.sweep_work()), Shortlists(a.rows, each));
  std::vector<Offset> violated(lists.size());
  split_columns(a, length(lists), context_, [&](int part, int begin, int end) {
    violated[part] =
        price_columns(whole, side_.data(), u.data(), p.data(), radius, begin, end, lists[part]);
  });
  for (const Shortlists& other : std::span(lists).subspan(1)) {
    other.each([&](int row, double rank, int j) { lists[0].enter(row, rank, j); });
  }
  Pricing pricing{{}, std::reduce(violated.begin(), violated.end())};
  lists[0].each([&](int, double rank, int j) {
    pricing.nearest.push_back(j);
    pricing.violated_nearest += rank < 0 ? 1 : 0;
  });
  std::ranges::sort(pricing.nearest);
  return pricing;
}

void WorkingSet::change(const std::vector<int>& kept_places, const std::vector<int>& added,
                        const Vec& p) {
  const BoxForm& whole = source_.form();
  const SparseView a = whole.columns.view();
  std::vector<int> members;
  members.reserve(kept_places.size() + added.size());
  auto kept = kept_places.begin();
  for (int place = 0; place < length(members_); ++place) {
    const int j = members_[place];
    if (kept != kept_places.end() && *kept == place) {
      members.push_back(j);
      ++kept;
    } else {
      side_[j] = side_of(whole, j, p[j]);
      if (p[j] != 0) a.add_column(j, -p[j], part_.rhs.data());
    }
  }
  for (const int j : added) {
    members.push_back(j);
    side_[j] = 0;
    if (p[j] != 0) a.add_column(j, p[j], part_.rhs.data());
  }
  const int staying = length(kept_places);
  const SparseView old = part_.columns.view();
  const auto source = [&](int k) {
    return k < staying ? std::pair(&old, kept_places[k]) : std::pair(&a, added[k - staying]);
  };
  Sparse& columns = spare_;
  columns.rows = a.rows;
  columns.start.resize(members.size() + 1);
  for (int k = 0; k < length(members); ++k)
    columns.start[k + 1] = columns.start[k] + source(k).first->count(source(k).second);
  columns.index.resize(columns.start.back());
  columns.value.resize(columns.start.back());
  split_columns(columns.view(), context_.parts_for(columns.view().sweep_work()), context_,
                [&](int, int begin, int end) {
                  for (int k = begin; k < end; ++k) {
                    Offset at = columns.start[k];
                    source(k).first->each(source(k).second, [&](int i, double value) {
                      columns.index[at] = i;
                      columns.value[at++] = value;
                    });
                  }
                });
  std::swap(part_.columns, spare_);
  const auto renew = [&](Vec& values, const Vec& all) {
    if (all.size() > 0) {
      values = (Vec(members.size()) << values(kept_places), all(added)).finished();
    }
  };
  renew(part_.cost, whole.cost);
  renew(part_.lower, whole.lower);
  renew(part_.upper, whole.upper);
  renew(part_.curvature, whole.curvature);
  members_ = std::move(members);
  context_.charge(kSweepsPerChange * part_.columns.view().sweep_work());
}

void WorkingSet::renumber(const std::vector<int>& places, const Vec& p) {
  const BoxForm& whole = source_.form();
  side_.resize(p.size());
  for (int j = 0; j < p.size(); ++j) side_[j] = side_of(whole, j, p[j]);
  for (int& j : members_) {
    j = places[j];
    side_[j] = 0;
  }
}

}  // namespace rip2alm
