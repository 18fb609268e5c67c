#include "rip2alm/wide/pool.hpp"

#include <stdexcept>
#include <utility>

#include "rip2alm/wide/shortlist.hpp"

namespace rip2alm {
namespace {

// The deeper a row's shortlist, the further y may move without a pass; but every outer step sweeps
// the pool, and each of its columns takes about 250 bytes.
constexpr int kPooledPerRow = 64;
constexpr int kMostPooled = 1U << 21U;   // half a gigabyte,
constexpr int kFewestPooledPerRow = 16;  // unless that is no more than the working set holds
constexpr int kFewestPooled = 20'000;    // a sweep of so few costs less than a call into Python
constexpr int kProbedShare = 8;          // of a shortlist; what a probe brings is never dropped

int pooled_per_row(int rows) {
  return std::max(
      {std::min(kPooledPerRow, kMostPooled / rows), kFewestPooledPerRow, kFewestPooled / rows});
}

}  // namespace

Pool::Pool(const WideProblem& problem, Stats& stats, Context& context)
    : problem_(problem),
      stats_(stats),
      context_(context),
      per_row_(pooled_per_row(problem.rows())),
      row_scale_(Vec::Ones(problem.rows())),
      refilled_at_(Vec::Zero(problem.rows())),
      margin_(Vec::Constant(length(problem.listed), -kInf)) {
  columns_.A.rows = problem.rows();
}

Problem Pool::restricted() const {
  return {columns_.A.view(),  {},     columns_.c,     problem_.row_lower,
          problem_.row_upper, zeros_, columns_.upper, problem_.offset};
}

bool Pool::has_pricing_functions() const {
  return std::ranges::find(problem_.listed, 0) != problem_.listed.end();
}

double Pool::drift(const Vec& y) const {
  return largest((y - refilled_at_).cwiseQuotient(row_scale_));
}

std::vector<int> Pool::uncovered(const Vec& y) const {
  const double moved = drift(y);
  std::vector<int> blocks;
  for (int block = 0; block < margin_.size(); ++block) {
    if (problem_.listed[block] != 0 && margin_[block] < moved) blocks.push_back(block);
  }
  return blocks;
}

PricingRequest Pool::request_for(const Vec& y) const {
  PricingRequest request;
  request.y = y;
  request.row_scale = row_scale_;
  request.blocks = uncovered(y);
  request.listed = problem_.listed;
  request.per_row = per_row_;
  return request;
}

Offer Pool::pass(PricingRequest& request) {
  if (request.blocks.empty()) {
    return {{}, Vec::Constant(margin_.size(), kInf), {}, {Vec::Zero(problem_.rows())}};
  }
  context_.poll();
  request.held = columns_.ids;
  request.seconds_left = context_.seconds_left();
  const double began = context_.seconds();
  Offer offer = problem_.price(request);
  stats_.pricing_seconds += context_.seconds() - began;
  ++stats_.pricing_passes;
  if (Offset{columns_.size()} + offer.columns.size() > kLargestDimension) {
    throw std::length_error("the columns in use are too many for one machine");
  }
  return offer;
}

Census Pool::fill(const Vec& y) {
  refill(y, {});
  return census_;
}

void Pool::scale_rows(const Vec& row_scale) {
  // No column's norm grows by more than a row's scale does. A negative margin covers nothing.
  margin_ /= row_scale.cwiseQuotient(row_scale_).maxCoeff();
  row_scale_ = row_scale;
}

std::vector<int> Pool::refill(const Vec& y, std::vector<char> pinned) {
  PricingRequest request = request_for(y);
  request.bar = shortlist(columns_, request, pinned).bar;
  request.census = census_.row_entries.size() == 0;
  Offer offer = pass(request);
  if (request.census) census_ = offer.census;

  margin_.array() -= drift(y);
  refilled_at_ = y;
  margin_(request.blocks) = offer.margin(request.blocks);
  const int old_size = columns_.size();
  append(columns_, std::exchange(offer.columns, {}));
  pinned.resize(columns_.size(), 0);
  Selection list = shortlist(columns_, request, pinned);
  margin_ = margin_.cwiseMin(list.margin);
  return keep(std::move(list.kept), old_size);
}

Offer Pool::probe(const Vec& y, double weight, Reach reach, const ErrorScale& error_scale) {
  PricingRequest request = request_for(y);
  const std::vector<int> needed = std::exchange(request.blocks, {});
  for (int block = 0; block < margin_.size(); ++block) {
    if (reach == Reach::all || problem_.listed[block] == 0 ||
        (reach == Reach::uncovered && std::ranges::binary_search(needed, block))) {
      request.blocks.push_back(block);
    }
  }
  request.weight = weight;
  request.per_row = std::max(per_row_ / kProbedShare, 1);
  request.bar.setZero(problem_.rows());
  request.error_scale = error_scale;
  return pass(request);
}

std::vector<int> Pool::add(const ColumnList& offered) {
  const int old_size = columns_.size();
  append(columns_, offered);
  return keep(first_numbers(columns_.size()), old_size);
}

/// The old columns come first, and are in order already.
std::vector<int> Pool::keep(std::vector<int> kept, int old_size) {
  const auto id_of = [&](int j) { return columns_.ids[j]; };
  const auto first_new = std::ranges::lower_bound(kept, old_size);
  std::ranges::sort(first_new, kept.end(), {}, id_of);
  std::vector<int> merged(kept.size());
  std::ranges::merge(kept.begin(), first_new, first_new, kept.end(), merged.begin(), {}, id_of,
                     id_of);
  kept = std::move(merged);
  std::vector<int> places(old_size, -1);
  for (int place = 0; place < length(kept); ++place) {
    if (kept[place] < old_size) places[kept[place]] = place;
  }
  columns_ = select(columns_, kept);
  zeros_.assign(kept.size(), 0.0);
  return places;
}

std::vector<int> Pool::places_of(const std::vector<ColumnId>& ids) const {
  std::vector<int> places;
  places.reserve(ids.size());
  for (const ColumnId id : ids) {
    const auto found = std::ranges::lower_bound(columns_.ids, id);
    places.push_back(static_cast<int>(found - columns_.ids.begin()));
  }
  return places;
}

Point Pool::compress(const Point& point, const Vec& ray) const {
  const std::vector<BasisStatus>& statuses = point.basis.columns;
  Point few{{}, point.y, {}, {}, {{}, point.basis.rows}};
  std::vector<int> places;
  for (int j = 0; j < columns_.size(); ++j) {
    const bool basic = !statuses.empty() && statuses[j] == BasisStatus::basic;
    if (point.x[j] == 0 && !basic && (ray.size() == 0 || ray[j] == 0)) continue;
    places.push_back(j);
    few.support.push_back(columns_.ids[j]);
    if (!statuses.empty()) few.basis.columns.push_back(statuses[j]);
  }
  few.x = point.x(places);
  return few;
}

Point Pool::expand(const Point& point) const {
  Point all{Vec::Zero(columns_.size()), point.y, {}, {}, {{}, point.basis.rows}};
  const std::vector<int> places = places_of(point.support);
  for (int k = 0; k < length(places); ++k) all.x[places[k]] = point.x[k];
  if (!point.basis.empty()) {
    all.basis.columns.assign(columns_.size(), BasisStatus::lower);
    for (int k = 0; k < length(places); ++k) all.basis.columns[places[k]] = point.basis.columns[k];
  }
  return all;
}

}  // namespace rip2alm
