#include "rip2alm/wide/shortlist.hpp"

#include <utility>

#include "rip2alm/base/double_double.hpp"

namespace rip2alm {

double precise_reduced_cost(const SparseView& a, int j, double cost, const double* y) {
  PreciseSum sum{cost};
  a.each(j, [&](int i, double value) { sum.add(value, y[i]); });
  return sum.value.hi;
}

Shortlist shortlist(const ColumnList& columns, const PricingRequest& request,
                    const std::vector<char>& pinned) {
  const SparseView a = columns.A.view();
  const int rows = length(request.y);
  std::vector<int> row(a.cols, -1);  // −1 for a column that does not compete
  std::vector<int> end(rows + 1, 0);
  for (int j = 0; j < a.cols; ++j) {
    const ColumnId id = columns.ids[j];
    if ((!pinned.empty() && pinned[j] != 0) || request.listed[block_of(id)] == 0) continue;
    row[j] = shortlist_row(a, j, id);
    ++end[row[j] + 1];
  }
  std::partial_sum(end.begin(), end.end(), end.begin());
  std::vector<std::pair<double, int>> by_row(end.back());
  Vec scores(a.cols);
  for (int j = 0; j < a.cols; ++j) {
    if (row[j] < 0) continue;
    const Price price =
        price_of(a, j, request.weight * columns.c[j], request.y.data(), request.row_scale.data());
    scores[j] = price.score;
    by_row[end[row[j]]++] = {rank_of(price.score, columns.ids[j]), j};
  }

  Shortlist list{{}, Vec::Constant(rows, kInf), Vec::Constant(length(request.listed), kInf)};
  std::vector<char> dropped(a.cols, 0);
  for (int i = 0; i < rows; ++i) {
    const auto rivals = std::span(by_row).first(end[i]).subspan(i == 0 ? 0 : end[i - 1]);
    if (length(rivals) < request.per_row) continue;
    const auto last = rivals.begin() + (request.per_row - 1);
    std::ranges::nth_element(rivals, last);
    list.bar[i] = last->first;
    for (const auto& [rank, j] : rivals.subspan(request.per_row)) {
      dropped[j] = 1;
      double& margin = list.margin[block_of(columns.ids[j])];
      margin = std::min(margin, scores[j]);
    }
  }
  for (int j = 0; j < a.cols; ++j) {
    if (dropped[j] == 0) list.kept.push_back(j);
  }
  return list;
}

ColumnList select(const ColumnList& columns, const std::vector<int>& places) {
  const SparseView a = columns.A.view();
  Offset nonzeros = 0;
  for (const int j : places) nonzeros += a.count(j);
  ColumnList chosen{Sparse(a.rows), {}, {}, {}};
  chosen.A.reserve(length(places), nonzeros);
  chosen.c.reserve(places.size());
  chosen.upper.reserve(places.size());
  chosen.ids.reserve(places.size());
  for (const int j : places) chosen.append(a, j, columns.c[j], columns.upper[j], columns.ids[j]);
  return chosen;
}

void append(ColumnList& columns, const ColumnList& more) {
  const SparseView a = more.A.view();
  columns.A.reserve(Offset{columns.size()} + a.cols, columns.A.view().nonzeros() + a.nonzeros());
  for (int j = 0; j < a.cols; ++j) columns.append(a, j, more.c[j], more.upper[j], more.ids[j]);
}

}  // namespace rip2alm
