#include "rip2alm/wide/shortlist.hpp"

#include "rip2alm/base/double_double.hpp"

namespace rip2alm {

double precise_reduced_cost(const SparseView& a, int j, double cost, const double* y,
                            double terms) {
  PreciseSum sum{cost};
  a.each(j, [&](int i, double value) { sum.add(value, y[i]); });
  const double value = sum.value.hi;
  return value >= -kCertificateTolerance * terms ? std::max(value, 0.0) : value;
}

Selection shortlist(const ColumnList& columns, const PricingRequest& request,
                    const std::vector<char>& pinned) {
  const SparseView a = columns.A.view();
  Shortlists lists(length(request.y), request.per_row);
  const auto competes = [&](int j) {
    return (pinned.empty() || pinned[j] == 0) && request.listed[block_of(columns.ids[j])] != 0;
  };
  Vec scores(a.cols);
  for (int j = 0; j < a.cols; ++j) {
    if (!competes(j)) continue;
    const double cost = request.weight * columns.c[j];
    scores[j] = price_of(a, j, cost, request.y.data(), request.row_scale.data()).score;
    enter(lists, shortlist_row(a, j, columns.ids[j]), scores[j], columns.ids[j]);
  }
  Selection selection{{}, lists.bar(), Vec::Constant(length(request.listed), kInf)};
  for (int j = 0; j < a.cols; ++j) {
    const ColumnId id = columns.ids[j];
    if (!competes(j) || holds(lists, shortlist_row(a, j, id), scores[j], id)) {
      selection.kept.push_back(j);
    } else {
      selection.margin[block_of(id)] = std::min(selection.margin[block_of(id)], scores[j]);
    }
  }
  return selection;
}

void keep_only(ColumnList& columns, const std::vector<int>& places) {
  Sparse& a = columns.A;
  Offset end = 0;
  for (int place = 0; place < length(places); ++place) {
    const int j = places[place];
    const Offset first = a.start[j];
    const Offset last = a.start[j + 1];
    a.start[place] = end;
    for (Offset k = first; k < last; ++k, ++end) {
      a.index[end] = a.index[k];
      a.value[end] = a.value[k];
    }
    columns.c[place] = columns.c[j];
    columns.upper[place] = columns.upper[j];
    columns.ids[place] = columns.ids[j];
  }
  a.start[places.size()] = end;
  a.start.resize(places.size() + 1);
  a.index.resize(end);
  a.value.resize(end);
  columns.c.resize(places.size());
  columns.upper.resize(places.size());
  columns.ids.resize(places.size());
}

ColumnList select(const ColumnList& columns, const std::vector<int>& places) {
  const SparseView a = columns.A.view();
  Offset nonzeros = 0;
  for (const int j : places) nonzeros += a.count(j);
  ColumnList chosen{Sparse(a.rows), {}, {}, {}};
  chosen.reserve(length(places), nonzeros);
  for (const int j : places) chosen.append(a, j, columns.c[j], columns.upper[j], columns.ids[j]);
  return chosen;
}

void append(ColumnList& columns, const ColumnList& more) {
  const SparseView a = more.A.view();
  columns.reserve(Offset{columns.size()} + a.cols, columns.A.view().nonzeros() + a.nonzeros());
  for (int j = 0; j < a.cols; ++j) columns.append(a, j, more.c[j], more.upper[j], more.ids[j]);
}

}  // namespace rip2alm
