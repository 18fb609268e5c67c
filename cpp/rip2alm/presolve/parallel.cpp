// Rows, and columns, that are multiples of each other.
#include <bit>

#include "rip2alm/presolve/rules.hpp"

namespace rip2alm {
namespace {

constexpr unsigned kNoisyBits = 16;  // of a quotient of two sums, which may cancel

/// Sets of parallel lines, each as pairs (line, its multiple of the set's first line). The quotient
/// of a line's products with two fixed vectors does not change with its scale, so it is the hash.
template <class EachInLine>
std::vector<std::vector<Coefficient>> parallel_sets(int lines, int width, EachInLine each_in_line) {
  const Vec first = probe_vector(width, 1);
  const Vec second = probe_vector(width, 2);
  const std::size_t slots = std::bit_ceil(2 * static_cast<std::size_t>(lines));
  struct Slot {
    std::uint64_t key = 0;
    int line = -1;
    int set = -1;
  };
  std::vector<Slot> table(slots);
  std::vector<std::vector<Coefficient>> sets;
  Vec spread = Vec::Zero(width);
  const auto multiple_of = [&](int line, int base) {
    int unmatched = 0;
    each_in_line(base, [&](int k, double a) {
      spread[k] = a;
      ++unmatched;
    });
    double ratio = 0;
    bool parallel = true;
    each_in_line(line, [&](int k, double a) {
      if (ratio == 0) ratio = a / spread[k];
      parallel = parallel && std::abs(a - ratio * spread[k]) <= kSubtractionError * std::abs(a);
      --unmatched;
    });
    each_in_line(base, [&](int k, double) { spread[k] = 0; });
    return parallel && unmatched == 0 ? ratio : 0;
  };
  for (int line = 0; line < lines; ++line) {
    double above = 0;
    double below = 0;
    each_in_line(line, [&](int k, double a) {
      above += a * first[k];
      below += a * second[k];
    });
    if (below == 0) continue;
    const std::uint64_t key = std::bit_cast<std::uint64_t>(above / below) >> kNoisyBits;
    std::size_t at = key & (slots - 1);
    while (table[at].line >= 0 && table[at].key != key) at = (at + 1) & (slots - 1);
    Slot& slot = table[at];
    if (slot.line < 0) {
      slot = {key, line};
    } else if (const double ratio = multiple_of(line, slot.line); ratio != 0) {
      if (slot.set < 0) {
        slot.set = length(sets);
        sets.push_back({{slot.line, 1}});
      }
      sets[slot.set].push_back({line, ratio});
    }
  }
  return sets;
}

/// A multiplier goes to the row that gave the side that it presses against.
class ParallelRow final : public Reduction {
 public:
  ParallelRow(int kept, Coefficient removed, Ends<bool> gave)
      : kept_(kept), removed_(removed), gave_(gave) {}

  void undo(Restoration& r) const override {
    if (gave_[sign_of(r.y[kept_])]) {
      r.y[removed_.index] = std::exchange(r.y[kept_], 0) / removed_.value;
    }
  }
  void apply(Vec& /*x*/, Vec& y) const override { y[kept_] += removed_.value * y[removed_.index]; }

 private:
  int kept_;
  Coefficient removed_;
  Ends<bool> gave_;
};

/// The kept column stood for x_kept + ratio · x_removed. The removed one stays as near as it can to
/// its share of that sum. This is 0, unless the two are mirror images in a matrix and should be
/// equal.
class ParallelColumn final : public Reduction {
 public:
  ParallelColumn(int kept, Interval kept_bounds, Coefficient removed, Interval removed_bounds,
                 double share)
      : kept_(kept),
        kept_bounds_(kept_bounds),
        removed_(removed),
        removed_bounds_(removed_bounds),
        share_(share) {}

  void undo(Restoration& r) const override {
    const double sum = r.x[kept_];
    const Interval allowed = (1 / removed_.value) * Interval{sum - r.constant(kept_bounds_.upper),
                                                             sum - r.constant(kept_bounds_.lower)};
    const double part = clip(clip(share_ * sum, allowed.lower, allowed.upper),
                             r.constant(removed_bounds_.lower), r.constant(removed_bounds_.upper));
    r.x[removed_.index] = part;
    r.x[kept_] = sum - removed_.value * part;
    r.gradient[removed_.index] = removed_.value * r.gradient[kept_];
  }
  void apply(Vec& x, Vec& /*y*/) const override { x[kept_] += removed_.value * x[removed_.index]; }

 private:
  int kept_;
  Interval kept_bounds_;
  Coefficient removed_;
  Interval removed_bounds_;
  double share_;
};

/// Rows whose ranges do not meet are left for the solver, which will prove that.
void merge_row(Reducer& r, int kept, Coefficient removed) {
  EditableProblem& p = r.problem;
  const Interval other = (1 / removed.value) * p.row(removed.index).bounds;
  Interval bounds = p.row(kept).bounds;
  Ends<bool> gave;
  for (const int sign : kSigns) {
    if (!is_implied(other[sign], bounds[-sign], sign)) return;
    gave[sign] = !is_implied(other[sign], bounds[sign], sign);
  }
  for (const int sign : kSigns) {
    if (!gave[sign]) continue;
    bounds[sign] = is_implied(bounds[-sign], other[sign], sign) && std::isfinite(bounds[-sign])
                       ? bounds[-sign]
                       : other[sign];
  }
  r.postsolve.push<ParallelRow>(kept, removed, gave);
  p.remove_row(removed.index);
  p.set_row_bounds(kept, bounds);
}

void merge_column(Reducer& r, int kept, Coefficient removed) {
  EditableProblem& p = r.problem;
  const Interval own = p.column(kept).bounds;
  const Interval other = p.column(removed.index).bounds;
  const Interval added = removed.value * other;
  const double share = p.column(kept).in_cone ? removed.value / (1 + square(removed.value)) : 0;
  r.postsolve.push<ParallelColumn>(kept, own, removed, other, share);
  p.remove_column(removed.index);
  p.set_column_bounds(kept, {own.lower + added.lower, own.upper + added.upper});
}

/// In the order of their cost for a unit of the first one: the first column that can give any
/// amount makes all later ones give their least.
void fix_dearer_columns(Reducer& r, const std::vector<Coefficient>& set, int sign) {
  bool unlimited = false;
  for (const auto& [j, ratio] : set) {
    const EditableProblem::Column& column = r.problem.column(j);
    if (!column.live) continue;
    const int up = sign * sign_of(ratio);
    if (unlimited && std::isfinite(column.bounds[-up])) fix_column(r, j, column.bounds[-up]);
    unlimited = unlimited || std::isinf(column.bounds[up]);
  }
}

}  // namespace

void merge_parallel_rows(Reducer& r) {
  EditableProblem& p = r.problem;
  const auto each = [&](int i, auto visit) {
    if (!p.row(i).conic) p.each_in_row(i, visit);
  };
  for (const auto& set : parallel_sets(p.rows(), p.cols(), each)) {
    for (int k = 1; k < length(set) && r.proceeds(); ++k) merge_row(r, set[0].index, set[k]);
  }
}

void merge_parallel_columns(Reducer& r) {
  EditableProblem& p = r.problem;
  const auto each = [&](int j, auto visit) {
    if (!p.column(j).curved) p.each_in_column(j, visit);
  };
  const auto unit_cost = [&](const Coefficient& c) { return p.column(c.index).cost / c.value; };
  for (auto& set : parallel_sets(p.cols(), p.rows(), each)) {
    if (!r.proceeds()) return;
    std::ranges::stable_sort(set, {}, unit_cost);
    for (int k = 1, kept = 0; k < length(set); ++k) {
      const double cost = unit_cost(set[k]);
      if (denoised(cost - unit_cost(set[kept]), std::abs(cost)) != 0) {
        kept = k;
      } else {
        merge_column(r, set[kept].index, {set[k].index, set[k].value / set[kept].value});
      }
    }
    fix_dearer_columns(r, set, 1);
    std::ranges::reverse(set);
    fix_dearer_columns(r, set, -1);
  }
}

}  // namespace rip2alm
