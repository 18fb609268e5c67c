#include "rip2alm/wide/scan.hpp"

#include <utility>

namespace rip2alm {
namespace {

constexpr double kRoomBeforeTrim = 0.5;  // of full shortlists; a trim costs about as much as they

std::vector<int> depths(const PricingRequest& request, const Vec& share) {
  std::vector<int> depth(request.y.size(), request.per_row);
  for (int i = 0; i < share.size(); ++i)
    depth[i] = static_cast<int>(std::ceil(depth[i] * share[i]));
  return depth;
}

}  // namespace

Scan::Scan(const PricingRequest& request, double sense, const Vec& share)
    : request_(request), sense_(sense), lists_(request.bar, depths(request, share)) {
  const int rows = length(request.y);
  trim_at_ = static_cast<Offset>((1 + kRoomBeforeTrim) * request.per_row * rows);
  offer_.columns.A.rows = rows;
  offer_.margin.setConstant(length(request.listed), kInf);
  offer_.census.row_entries.setZero(request.census ? rows : 0);
}

void Scan::count(double reduced_cost, double scale, double upper) {
  Violations& violations = offer_.violations;
  ++violations.count;
  if (upper < kInf) {
    violations.support -= reduced_cost * upper;
  } else {
    violations.error = std::max(violations.error, -reduced_cost / scale);
  }
}

void Scan::take(const SparseView& a, int j, double cost, double upper, ColumnId id, double score) {
  offer_.columns.append(a, j, cost, upper, id);
  scores_.push_back(score);
  if (offer_.columns.size() >= trim_at_) trim();
}

std::vector<int> Scan::add_listed(int block, const ColumnBlock& columns) {
  const SparseView a = columns.A;
  const double weight = sense_ * request_.weight;
  const double* y = request_.y.data();
  const double* row_scale = request_.row_scale.data();
  const double highest_bar = lists_.bar().maxCoeff();
  auto held = std::ranges::lower_bound(request_.held, column_id(block, 0));
  double margin = kInf;
  std::vector<int> taken;
  for (int j = 0; j < a.cols; ++j) {
    const ColumnId id = column_id(block, j);
    if (held != request_.held.end() && *held == id) {
      ++held;
      continue;
    }
    const double upper = columns.upper.empty() ? kInf : columns.upper[j];
    if (upper == 0) continue;
    const Price price = price_of(a, j, weight * columns.c[j], y, row_scale);
    if (price.reduced_cost < 0)
      count(price.reduced_cost, request_.error_scale.of(price.terms), upper);
    if (price.score < highest_bar && enter(lists_, shortlist_row(a, j, id), price.score, id)) {
      take(a, j, sense_ * columns.c[j], upper, id, price.score);
      taken.push_back(j);
    } else {
      margin = std::min(margin, price.score);
    }
  }
  offer_.margin[block] = std::min(offer_.margin[block], margin);
  if (request_.census) {
    for (Offset k = 0; k < a.nonzeros(); ++k) ++offer_.census.row_entries[a.index[k]];
    offer_.census.columns += a.cols;
  }
  return taken;
}

void Scan::add_found(int block, const ColumnBlock& columns, std::span<const int> positions) {
  for (int j = 0; j < columns.A.cols; ++j) {
    const ColumnId id = column_id(block, positions[j]);
    const double cost = sense_ * columns.c[j];
    const Price price = price_of(columns.A, j, request_.weight * cost, request_.y.data(),
                                 request_.row_scale.data());
    if (price.reduced_cost <= kCertificateTolerance * price.terms) {
      offer_.masking_terms = std::max(offer_.masking_terms, price.terms);
    }
    if (std::ranges::binary_search(request_.held, id)) continue;
    // The data's unit is that of the columns seen so far, so it excuses nothing in a new one.
    const double scale = std::min(price.terms, request_.error_scale.of(price.terms));
    if (price.reduced_cost < 0) count(price.reduced_cost, scale, kInf);
    take(columns.A, j, cost, kInf, id, price.score);
  }
}

void Scan::absorb(const Offer& other) {
  const ColumnList& columns = other.columns;
  const SparseView a = columns.A.view();
  for (int j = 0; j < a.cols; ++j) {
    const ColumnId id = columns.ids[j];
    const double cost = request_.weight * columns.c[j];
    const double score = price_of(a, j, cost, request_.y.data(), request_.row_scale.data()).score;
    if (request_.listed[block_of(id)] == 0 || enter(lists_, shortlist_row(a, j, id), score, id)) {
      take(a, j, columns.c[j], columns.upper[j], id, score);
    } else {
      leave_out(id, score);
    }
  }
  offer_.add_totals(other);
}

void Scan::leave_out(ColumnId id, double score) {
  offer_.margin[block_of(id)] = std::min(offer_.margin[block_of(id)], score);
}

/// Drops the columns that better ones have displaced.
void Scan::trim() {
  const SparseView a = offer_.columns.A.view();
  std::vector<int> kept;
  for (int j = 0; j < a.cols; ++j) {
    const ColumnId id = offer_.columns.ids[j];
    if (request_.listed[block_of(id)] == 0 ||
        holds(lists_, shortlist_row(a, j, id), scores_[j], id)) {
      scores_[kept.size()] = scores_[j];
      kept.push_back(j);
    } else {
      leave_out(id, scores_[j]);
    }
  }
  keep_only(offer_.columns, kept);
  scores_.resize(kept.size());
  trim_at_ = std::max(trim_at_, static_cast<Offset>((1 + kRoomBeforeTrim) * length(kept)));
}

Offer Scan::finish() {
  trim();
  return std::move(offer_);
}

}  // namespace rip2alm
