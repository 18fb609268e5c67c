#include "rip2alm/qp/simplex/basis_matrix.hpp"

#include <utility>

namespace rip2alm {
namespace {

constexpr double kDrop = 1e-14;           // rounding, in a tableau whose entries are near 1
constexpr int kMostCorrections = 12;      // enough if each gains two digits
constexpr double kPreciseEnough = 1e-28;  // of the largest entry: near the limit of two doubles
constexpr double kDiverged = 1e-14;       // refinement that ends above this has gained nothing
constexpr double kErrorMargin = 100;      // the error of refinement is only estimated
constexpr int kNoiseProbes = 2;           // one may cancel by chance
constexpr double kNoiseMargin = 8;        // covers a few roundings of the data, and a low probe
constexpr double kPreciseSweeps = 4;      // a pass in twice the precision

}  // namespace

void BasisMatrix::factor(const std::vector<int>& candidates, double rank_tolerance) {
  Sparse chosen(form_.rows());
  for (const int j : candidates) chosen.append(form_.matrix.view(), j);
  for (const int j : basic_) position_[j] = -1;
  basic_ = lu_.factor(chosen.view(), rank_tolerance);
  for (int p = 0; p < length(basic_); ++p) {
    int& j = basic_[p];
    j = j < chosen.cols() ? candidates[j] : form_.logical(j - chosen.cols());
    position_[j] = p;
  }
}

SparseVector BasisMatrix::entries_of(int j) const {
  SparseVector entries;
  entries.reserve(form_.matrix.view().count(j));
  form_.matrix.view().each(j, [&](int i, double a) { entries.push_back({i, a}); });
  return entries;
}

bool BasisMatrix::replace(int position, int variable, double pivot) {
  position_[std::exchange(basic_[position], variable)] = -1;
  position_[variable] = position;
  return lu_.replace(position, entries_of(variable), variable, pivot);
}

void BasisMatrix::solve(SparseVector& v) { lu_.solve(v, 0); }

void BasisMatrix::column(int j, bool precise, SparseVector& out) {
  if (!precise) {
    out = entries_of(j);
    lu_.solve_entering(out, j, kDrop);
    return;
  }
  Precise x(form_.variables());
  x[j] = -1;
  const Vec noise = complete(x);
  out.clear();
  for (int p = 0; p < length(basic_); ++p) {
    if (std::abs(x[basic_[p]].hi) > noise[basic_[p]]) out.push_back({p, x[basic_[p]].hi});
  }
}

void BasisMatrix::row(int position, bool precise, SparseVector& out) {
  out.clear();
  if (precise) {
    Precise cost(form_.variables());
    cost[basic_[position]] = -1;
    const Duals found = duals(cost);
    for (int j = 0; j < form_.variables(); ++j) {
      if (std::abs(found.reduced_cost[j]) > found.noise[j])
        out.push_back({j, found.reduced_cost[j]});
    }
    return;
  }
  lu_.solve_leaving(position, work_, kDrop);
  const SparseView by_row = form_.by_row.view();
  Offset products = 0;
  for (const auto& entry : work_) {
    by_row.add_column(entry.index, entry.value, sums_.data());
    products += by_row.count(entry.index);
  }
  const auto take = [&](int j, double = 0) {
    const double value = std::exchange(sums_[j], 0.0);
    if (std::abs(value) > kDrop && position_[j] < 0) out.push_back({j, value});
  };
  if (products > form_.variables()) {
    for (int j = 0; j < form_.variables(); ++j) take(j);
  } else {
    for (const auto& entry : work_) by_row.each(entry.index, take);
  }
  context_.charge(2.0 * static_cast<double>(products));
}

/// Iterative refinement from 0: residual(v) fills v, and correct(index, value) adds to the
/// solution. Returns the error that may be left in any entry.
template <class Residual, class Correct>
double BasisMatrix::refine(bool transposed, Residual residual, Correct correct) {
  double size = 0;
  double error = kInf;
  for (int step = 0; step < kMostCorrections; ++step) {
    work_.clear();
    residual(work_);
    transposed ? lu_.solve_transposed(work_, 0) : lu_.solve(work_, 0);
    double change = 0;
    for (const auto& [index, value] : work_) {
      if (!std::isfinite(value)) throw SingularBasis{};
      correct(index, value);
      change = std::max(change, std::abs(value));
    }
    size = std::max(size, change);
    const double rate = change / std::exchange(error, change);
    if (step > 0 && change * rate <= kPreciseEnough * size) error = change * rate;
    if (error <= kPreciseEnough * size || rate > 0.5) break;
  }
  if (error > kDiverged * size) throw SingularBasis{};
  return kErrorMargin * std::max(error, kPreciseEnough * size);
}

/// What errors of one rounding in the given terms, with random signs, do to the solution.
Vec BasisMatrix::probe(const Vec& terms, int seed, bool transposed) {
  Vec effect = probe_vector(terms.size(), seed);
  work_.clear();
  for (int i = 0; i < terms.size(); ++i) {
    if (terms[i] != 0) work_.push_back({i, kEpsilon * terms[i] * effect[i]});
  }
  transposed ? lu_.solve_transposed(work_, 0) : lu_.solve(work_, 0);
  effect.setZero();
  for (const auto& [index, value] : work_) effect[index] = value;
  return effect;
}

Vec BasisMatrix::complete(Precise& x) {
  const SparseView m = form_.matrix.view();
  for (const int j : basic_) x[j] = 0;
  std::vector<PreciseSum> sums(m.rows);
  const auto add_column = [&](int j, const DoubleDouble& value) {
    m.each(j, [&](int i, double a) { sums[i].add(a, value); });
    context_.charge(kPreciseSweeps * m.count(j));
  };
  for (int j = 0; j < m.cols; ++j) {
    if (x[j].hi != 0) add_column(j, x[j]);
  }
  const double error = refine(
      false,
      [&](SparseVector& residual) {
        for (int i = 0; i < m.rows; ++i) {
          if (sums[i].value.hi != 0) residual.push_back({i, -sums[i].value.hi});
        }
      },
      [&](int p, double value) {
        x[basic_[p]] += value;
        add_column(basic_[p], value);
      });
  Vec terms(m.rows);
  for (int i = 0; i < m.rows; ++i) terms[i] = sums[i].terms;
  Vec noise = Vec::Zero(m.cols);
  for (int seed = 1; seed <= kNoiseProbes; ++seed) {
    const Vec effect = probe(terms, seed, false);
    for (int p = 0; p < m.rows; ++p) {
      noise[basic_[p]] = std::max(noise[basic_[p]], error + kNoiseMargin * std::abs(effect[p]));
    }
  }
  return noise;
}

BasisMatrix::Duals BasisMatrix::duals(const Precise& cost) {
  const SparseView m = form_.matrix.view();
  const SparseView by_row = form_.by_row.view();
  Duals found{Vec::Zero(m.cols), Vec::Zero(m.cols)};
  std::vector<PreciseSum> sums(m.cols);
  for (int j = 0; j < m.cols; ++j) sums[j].add(1, cost[j]);
  const double error = refine(
      true,
      [&](SparseVector& residual) {
        for (int p = 0; p < m.rows; ++p) {
          if (sums[basic_[p]].value.hi != 0) residual.push_back({p, sums[basic_[p]].value.hi});
        }
      },
      [&](int i, double value) {
        by_row.each(i, [&](int j, double a) { sums[j].add(-a, value); });
        context_.charge(kPreciseSweeps * by_row.count(i));
      });
  Vec terms(m.rows);
  for (int p = 0; p < m.rows; ++p) terms[p] = sums[basic_[p]].terms;
  for (int seed = 1; seed <= kNoiseProbes; ++seed) {
    const Vec effect = probe(terms, seed, true);
    for (int j = 0; j < m.cols; ++j) {
      if (position_[j] >= 0) continue;
      const double moved = kEpsilon * sums[j].terms + std::abs(m.dot(j, effect.data()));
      found.noise[j] = std::max(found.noise[j], error + kNoiseMargin * moved);
      found.reduced_cost[j] = sums[j].value.hi;
    }
    context_.charge(m.sweep_work());
  }
  return found;
}

}  // namespace rip2alm
