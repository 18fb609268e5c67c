#include "rip2alm/conic/balance.hpp"

#include "rip2alm/base/double_double.hpp"
#include "rip2alm/check/units.hpp"

namespace rip2alm {
namespace {

constexpr double kFarOrigin = 1e3;  // times its reach: the variable is measured from where it is
constexpr double kLargestExponent = 100;  // keeps the squares of all sizes finite

}  // namespace

double lopsidedness(const Entries& entries) {
  const ConeLayout& layout = entries.layout();
  const Vec& lower = entries.lower();
  const Vec fixed = (lower.array() == entries.upper().array()).select(lower, 0.0);
  double widest = 1;
  for (int k = 0; k < layout.count(); ++k) {
    if (layout.cones()[k].kind == Cone::Kind::nonnegative) continue;
    double least = kInf;
    double most = 0;
    entries.each_diagonal(k, [&](int i) {
      const double constant =
          std::abs(entries.constants()[i] - entries.rows().dot(i, fixed.data()));
      if (constant > 0) least = std::min(least, constant);
      most = std::max(most, constant);
    });
    widest = std::max(widest, most / least);
  }
  return widest;
}

Balance::Balance(const Entries& entries, const Vec& x, Context& context) : entries_(entries) {
  const ConeProgram& p = entries.form().program();
  const double value = x.dot(p.q + p.curvature(x, context) / 2);
  const double objective = std::min(std::abs(value), std::abs(value + p.offset));
  const double unit = largest(x) > 0 ? data_units(entries.form().problem().linear).dual : kInf;
  NaturalSizes sizes = find_sizes(entries, x, objective, unit, 1, context);
  origin_ = (x.array().abs() > kFarOrigin * sizes.reach.array()).select(x, 0.0);
  size_ = std::move(sizes.entry);
  for (int k = 0; k < p.layout.count(); ++k) make_room(k, sizes.value);
  size_ = (size_.array() > 0).select(size_, 1.0);

  col_.setZero(p.cols());
  for (int i = 0; i < entries.count(); ++i) {
    entries.rows().each(
        i, [&](int j, double a) { col_[j] = std::max(col_[j], std::abs(a) / size_[i]); });
  }
  col_ = (col_.array() > 0).select(col_.cwiseInverse(), sizes.reach);
  map_ = find_map();
}

/// Diagonal entries that may grow are made large enough to hold the others as they are.
void Balance::make_room(int k, const Vec& value) {
  const Cone::Kind kind = entries_.layout().cones()[k].kind;
  if (kind == Cone::Kind::nonnegative) return;
  const Vec& ceiling = entries_.ceilings();
  const auto raise = [&](int i, double to) {
    size_[i] = std::max(size_[i], std::min(to, ceiling[i]));
  };
  entries_.each_diagonal(k, [&](int i) { size_[i] = size_[i] > 0 ? size_[i] : 1; });
  entries_.each_other(k, [&](int i, int first, int second, double share) {
    const auto excess = [&] {
      return std::abs(value[i]) / geometric_mean(size_[first], size_[second], share);
    };
    if (kind == Cone::Kind::exponential) {
      raise(first + 1,
            size_[first] * std::exp(std::min(value[i] / size_[first], kLargestExponent)));
    } else if (excess() > 1) {
      const double both = excess();
      raise(first, both * size_[first]);
      if (second != first) raise(second, both * size_[second]);
      raise(first, size_[first] * std::pow(excess(), 1 / share));
      raise(second, size_[second] * std::pow(excess(), 1 / (1 - share)));
    }
  });
  entries_.size_others(k, size_);
}

/// T from the entries, in which twins are turned, to the rows of the balanced program.
Sparse Balance::find_map() const {
  const ConeLayout& layout = entries_.layout();
  std::vector<Triplet> map(layout.size());
  for (int i = 0; i < layout.size(); ++i) map[i] = {i, i, 1 / size_[i]};
  for (int k = 0; k < layout.count(); ++k) {
    const int at = layout.start(k);
    if (const int twin = at + entries_.twin(k); twin > at) {
      map[at].value /= 2;
      map[twin].value /= -2;
      map.push_back({twin, at, map[at].value});
      map.push_back({at, twin, -map[twin].value});
    } else if (layout.cones()[k].kind == Cone::Kind::exponential) {
      map.push_back({at, at + 1, std::log(size_[at + 1] / size_[at + 2]) / size_[at]});
    }
  }
  return from_triplets(layout.size(), layout.size(), map);
}

ConeProgram Balance::program() const {
  const ConeProgram& p = entries_.form().program();
  const Sparse& t = map_;
  ConeProgram out{{}, {}, Vec(p.cols()), Vec::Zero(p.rows()), 0, p.layout};
  std::vector<Triplet> entries;
  for (int i = 0; i < p.rows(); ++i) {
    PreciseSum constant{entries_.constants()[i]};
    entries_.rows().each(i, [&](int j, double a) {
      constant.add(-a, origin_[j]);
      t.view().each(i, [&](int row, double by) { entries.push_back({row, j, by * a * col_[j]}); });
    });
    t.view().add_column(i, constant.value.hi, out.b.data());
  }
  out.M = from_triplets(p.rows(), p.cols(), entries);
  PreciseSum offset{p.offset};
  for (int j = 0; j < p.cols(); ++j) {
    PreciseSum slope{p.q[j]};
    if (p.P.cols() > 0) p.P.view().each(j, [&](int i, double a) { slope.add(a, origin_[i]); });
    out.q[j] = col_[j] * slope.value.hi;
    offset.add(origin_[j] / 2, slope.value + p.q[j]);
  }
  out.offset = offset.value.hi;
  if (p.P.cols() > 0) out.P = scaled(p.P.view(), col_, col_);
  return out;
}

void Balance::restore(ConeIterate& at, Affine kind) const {
  at.x.array() *= col_.array();
  if (kind == Affine::point) at.x += origin_;
  const Vec z = at.z;
  for (int i = 0; i < map_.cols(); ++i) at.z[i] = map_.view().dot(i, z.data());
  entries_.turn(at.z, 1);
}

}  // namespace rip2alm
