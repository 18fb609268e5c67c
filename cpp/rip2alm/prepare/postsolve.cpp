// The inverse of presolve.
#include "rip2alm/prepare/presolve.hpp"

namespace rip2alm {
namespace {

void spread(Vec& values, const std::vector<int>& places, Vec others) {
  others(places) = values;
  values.swap(others);
}

}  // namespace

/// Without x, the objective is left out, as a Farkas vector needs.
void Presolve::recover_multipliers(const Vec* x, Vec& y) const {
  const Problem& p = original_;
  for (auto transfer = transfers_.rbegin(); transfer != transfers_.rend(); ++transfer) {
    double size = 0;
    for (const auto& [j, a] : transfer->entries) {
      double gradient = p.A.dot(j, y.data());
      if (x != nullptr) gradient += p.c[j] + (p.P.cols > 0 ? p.P.dot(j, x->data()) : 0);
      size = std::max(size, -transfer->sign * gradient / a);
    }
    y[transfer->row] += transfer->sign * size;
  }
}

void Presolve::restore(Point& point) const {
  if (!changed_) return;
  spread(point.x, cols_, fixed_);
  spread(point.y, rows_, Vec::Zero(original_.rows()));
  recover_multipliers(&point.x, point.y);
}

void Presolve::restore_ray(Vec& x) const {
  if (changed_) spread(x, cols_, Vec::Zero(original_.cols()));
}

void Presolve::restore_farkas(Vec& y) const {
  if (!changed_) return;
  spread(y, rows_, Vec::Zero(original_.rows()));
  recover_multipliers(nullptr, y);
}

Point Presolve::reduce(const Point& point) const {
  if (!changed_) return {point.x, point.y, {}, {}};
  return {point.x(cols_), point.y(rows_), {}, {}};
}

}  // namespace rip2alm
