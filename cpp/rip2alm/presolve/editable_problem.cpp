#include "rip2alm/presolve/editable_problem.hpp"

namespace rip2alm {
namespace {

constexpr double kCancelledEntry = 1e-12;  // of its old value: the rounding of a chain of pivots
constexpr double kWorkPerVisit = 4;        // an entry is reached through a list, out of order

}  // namespace

EditableProblem::EditableProblem(const Problem& problem, const ConeRows& cones, Context& context)
    : changed_rows(problem.rows()),
      changed_columns(problem.cols()),
      context_(context),
      curvature_(problem.P),
      rows_(problem.rows()),
      columns_(problem.cols()),
      in_row_(problem.rows()),
      in_column_(problem.cols()),
      size_(problem.rows() + problem.cols()) {
  for (int i = 0; i < rows(); ++i) rows_[i].bounds = {problem.row_lower[i], problem.row_upper[i]};
  for (Row& row : std::span(rows_).last(cones.count)) row.conic = true;
  entries_.reserve(2 * problem.A.nonzeros());
  for (int j = 0; j < cols(); ++j) {
    Column& column = columns_[j];
    column.bounds = {problem.lower[j], problem.upper[j]};
    column.cost = problem.c[j];
    column.in_cone = !cones.in_cone.empty() && cones.in_cone[j] != 0;
    if (curvature_.cols > 0) curvature_.each(j, [&](int, double a) { column.curved |= a != 0; });
    in_column_.reserve(j, problem.A.count(j));
    problem.A.each(j, [&](int i, double a) {
      if (a == 0) return;
      in_column_.push(j, length(entries_));
      account(entries_.emplace_back(Entry{i, j, a}), 1);
    });
  }
  for (int i = 0; i < rows(); ++i) in_row_.reserve(i, rows_[i].count);
  for (int k = 0; k < length(entries_); ++k) in_row_.push(entries_[k].row, k);
  context.charge(2 * kWorkPerVisit * problem.A.sweep_work());
}

std::span<int> EditableProblem::list(ListPool<int>& lists, int k, int count) {
  context_.charge(kWorkPerVisit * (lists.size(k) + 1));
  if (lists.size(k) > 2 * count) {
    const auto is_gone = [&](int place) { return entries_[place].value == 0; };
    lists.clear(k, lists.size(k) - length(std::ranges::remove_if(lists[k], is_gone)));
  }
  return lists[k];
}

int EditableProblem::find(int i, int j) {
  const int in_row = rows_[i].count;
  const int in_column = columns_[j].count;
  for (const int k :
       in_row < in_column ? list(in_row_, i, in_row) : list(in_column_, j, in_column)) {
    if (entries_[k].row == i && entries_[k].column == j && entries_[k].value != 0) return k;
  }
  return -1;
}

/// Counts an entry in, or out, of its row and column.
void EditableProblem::account(const Entry& entry, int times) {
  Row& row = rows_[entry.row];
  Column& column = columns_[entry.column];
  row.count += times;
  column.count += times;
  const Interval terms = entry.value * column.bounds;
  for (const int sign : kSigns) {
    row.activity[sign].add(terms[sign], times);
    if (std::isfinite(row.bounds[sign])) column.locks[sign * sign_of(entry.value)] += times;
  }
}

void EditableProblem::change(Entry& entry, double value) {
  if (entry.value != 0) account(entry, -1);
  entry.value = value;
  if (entry.value != 0) account(entry, 1);
  changed_rows.add(entry.row);
  changed_columns.add(entry.column);
}

double EditableProblem::implied_bound(int i, int j, double a, int sign) const {
  const Row& row = rows_[i];
  const int side = sign * sign_of(a);
  if (row.conic || std::isinf(row.bounds[side]) || row.activity[-side].infinite > 1)
    return sign * kInf;
  Activity others = row.activity[-side];
  others.add(a * columns_[j].bounds[-sign], -1);
  if (others.infinite > 0) return sign * kInf;
  return denoised(row.bounds[side] - others.finite_part(), row.terms + others.terms()) / a;
}

void EditableProblem::set_row_bounds(int i, Interval bounds) {
  for (const int sign : kSigns) {
    const int times =
        (std::isinf(rows_[i].bounds[sign]) ? 1 : 0) - (std::isinf(bounds[sign]) ? 1 : 0);
    if (times == 0) continue;
    each_in_row(i, [&](int j, double a) {
      columns_[j].locks[sign * sign_of(a)] += times;
      changed_columns.add(j);
    });
  }
  rows_[i].bounds = bounds;
  changed_rows.add(i);
}

void EditableProblem::shift_row_bounds(int i, Interval amounts, double terms) {
  Row& row = rows_[i];
  row.terms = std::max(row.terms, terms);
  set_row_bounds(i, {denoised(row.bounds.lower + amounts.lower, row.terms),
                     denoised(row.bounds.upper + amounts.upper, row.terms)});
}

void EditableProblem::set_column_bounds(int j, Interval bounds) {
  const Interval before = std::exchange(columns_[j].bounds, bounds);
  each_in_column(j, [&](int i, double a) {
    for (const int sign : kSigns) {
      if (before[sign] == bounds[sign]) continue;
      Activity& activity = rows_[i].activity[sign * sign_of(a)];
      activity.add(a * before[sign], -1);
      activity.add(a * bounds[sign], 1);
    }
    changed_rows.add(i);
  });
  changed_columns.add(j);
}

void EditableProblem::add_to_cost(int j, double amount, double terms) {
  Column& column = columns_[j];
  column.terms = std::max(column.terms, terms);
  column.cost = denoised(column.cost + amount, column.terms);
  changed_columns.add(j);
}

double EditableProblem::own_curvature(int j) const {
  double own = columns_[j].added_curvature;
  bool coupled = false;
  curvature_.each(j, [&](int k, double a) {
    if (k == j) own += a;
    coupled = coupled || (k != j && a != 0 && columns_[k].live);
  });
  return coupled || !(own > 0) ? std::numeric_limits<double>::quiet_NaN() : own;
}

void EditableProblem::add_to_curvature(int j, double amount) {
  columns_[j].curved = true;
  columns_[j].added_curvature += amount;
  changed_columns.add(j);
}

void EditableProblem::add_to_entry(int i, int j, double amount) {
  if (const int k = find(i, j); k >= 0) {
    const double sum = entries_[k].value + amount;
    change(entries_[k], std::abs(sum) <= kCancelledEntry * std::abs(amount) ? 0 : sum);
    return;
  }
  in_row_.push(i, length(entries_));
  in_column_.push(j, length(entries_));
  change(entries_.emplace_back(Entry{i, j, 0}), amount);
}

void EditableProblem::remove_row(int i) {
  for (const int k : list(in_row_, i, rows_[i].count)) {
    if (entries_[k].value != 0) change(entries_[k], 0);
  }
  rows_[i].live = false;
  --size_;
}

void EditableProblem::remove_column(int j) {
  for (const int k : list(in_column_, j, columns_[j].count)) {
    if (entries_[k].value != 0) change(entries_[k], 0);
  }
  columns_[j].live = false;
  --size_;
}

Model EditableProblem::extract(std::vector<int>& kept_rows, std::vector<int>& kept_columns) {
  Model model;
  std::vector<int> new_column(cols(), -1);
  for (int j = 0; j < cols(); ++j) {
    if (!columns_[j].live) continue;
    new_column[j] = length(kept_columns);
    kept_columns.push_back(j);
    model.c.push_back(columns_[j].cost);
    model.lower.push_back(columns_[j].bounds.lower);
    model.upper.push_back(columns_[j].bounds.upper);
  }
  Sparse by_row(length(kept_columns));  // out of order within a row, which transposing mends
  for (int i = 0; i < rows(); ++i) {
    if (!rows_[i].live) continue;
    kept_rows.push_back(i);
    model.row_lower.push_back(rows_[i].bounds.lower);
    model.row_upper.push_back(rows_[i].bounds.upper);
    each_in_row(i, [&](int j, double a) { by_row.push(new_column[j], a); });
    by_row.close_column();
  }
  model.A = transpose(by_row.view());
  if (curvature_.cols > 0) {
    model.P = submatrix(curvature_, length(kept_columns), new_column, kept_columns);
    std::vector<Triplet> added;
    for (int k = 0; k < length(kept_columns); ++k) {
      const double amount = columns_[kept_columns[k]].added_curvature;
      if (amount != 0) added.push_back({k, k, amount});
    }
    if (!added.empty())
      model.P = add(model.P.view(), 1, from_triplets(model.P.rows, model.P.rows, added).view());
  }
  return model;
}

}  // namespace rip2alm
