#include "rip2alm/presolve/scaling.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"

namespace rip2alm {
namespace {

constexpr int kGeometricPasses = 6;     // later ones change little
constexpr double kUsualQuantile = 0.1;  // of the curvatures: low, since the large ones may be many
constexpr double kStandsOut = 10;       // times that curvature
constexpr double kEvenEnough = 30;      // a spread of entries that equilibration alone deals with
constexpr double kFaint = 1e3;    // a column this much smaller than the largest has other units
constexpr double kDistant = 1e9;  // such a bound stands for no bound, and says nothing of units
constexpr double kNoise = 1e-11;  // nor does one that is a rounded 0

struct Range {
  double least = kInf;
  double most = 0;

  void add(double size) {
    if (size != 0) least = std::min(least, size);
    most = std::max(most, size);
  }
  [[nodiscard]] double middle() const { return most == 0 ? 1 : std::sqrt(least) * std::sqrt(most); }
};

/// Centres every row's entries on 1, then every column's. Returns the widest spread in a column.
double geometric_pass(const SparseView& a, Scaling& s) {
  std::vector<Range> rows(a.rows);
  for (int j = 0; j < a.cols; ++j) {
    a.each(j, [&](int i, double value) { rows[i].add(std::abs(value) * s.col[j]); });
  }
  for (int i = 0; i < a.rows; ++i) s.row[i] = 1 / rows[i].middle();
  double spread = 1;
  for (int j = 0; j < a.cols; ++j) {
    Range column;
    a.each(j, [&](int i, double value) { column.add(std::abs(value) * s.row[i]); });
    s.col[j] = 1 / column.middle();
    spread = std::max(spread, column.most / column.least);
  }
  return spread;
}

/// Whether the columns, and the rows, already have largest entries of one size.
bool is_even(const SparseView& a, Context& context) {
  struct Slice {
    Vec row_most;
    double total = 0;
    double filled = 0;
    Range columns{};
  };
  const auto parts = map_columns(a, context, [&](int begin, int end) {
    Slice part{Vec::Zero(a.rows)};
    for (int j = begin; j < end; ++j) {
      double column = 0;
      a.each(j, [&](int i, double value) {
        column = std::max(column, std::abs(value));
        part.row_most[i] = std::max(part.row_most[i], std::abs(value));
      });
      part.total += column;
      part.columns.add(column);
      part.filled += column > 0 ? 1 : 0;
    }
    return part;
  });
  Slice all{Vec::Zero(a.rows)};
  for (const Slice& part : parts) {
    all = {all.row_most.cwiseMax(part.row_most),
           all.total + part.total,
           all.filled + part.filled,
           {std::min(all.columns.least, part.columns.least),
            std::max(all.columns.most, part.columns.most)}};
  }
  Range rows;
  for (const double size : all.row_most) rows.add(size);
  return rows.most <= 2 * rows.least && all.columns.most * all.filled <= 2 * all.total &&
         all.columns.most <= kFaint * all.columns.least;
}

/// Gives each column, and then each row, a unit norm.
void equilibrate(const SparseView& a, Scaling& s, bool columns_too, Context& context) {
  Vec squares = Vec::Zero(a.rows);
  sum_over_columns(a, squares, context, [&](int begin, int end, double* sums) {
    for (int j = begin; j < end; ++j) {
      if (columns_too) {
        double most = 0;
        a.each(j, [&](int i, double value) { most = std::max(most, std::abs(value) * s.row[i]); });
        if (most > 0) s.col[j] = 1 / most;
      }
      a.each(j, [&](int i, double value) { sums[i] += square(value * s.row[i] * s.col[j]); });
    }
  });
  for (int i = 0; i < a.rows; ++i) {
    if (squares[i] > 0) s.row[i] /= std::sqrt(squares[i]);
  }
}

/// Shrinks the columns whose scaled curvature stands out. Returns whether there were any.
bool temper_curvature(const Vec& diagonal, Scaling& s) {
  const Vec curvature = diagonal.cwiseProduct(s.col.cwiseAbs2());
  std::vector<double> positive;
  std::ranges::copy_if(curvature, std::back_inserter(positive),
                       [](double value) { return value > 0; });
  if (positive.empty()) return false;
  const auto usual = positive.begin() + static_cast<Offset>(kUsualQuantile * length(positive));
  std::ranges::nth_element(positive, usual);
  const double cap = kStandsOut * *usual;
  s.col.array() *= (cap / curvature.array().max(cap)).sqrt();
  return curvature.maxCoeff() > cap;
}

/// A mean of magnitudes that one outlier does not carry off.
class TypicalSize {
 public:
  void add(double value) {
    if (value == 0) return;
    roots_ += std::sqrt(std::abs(value));
    ++count_;
  }
  template <class Expression>
  void add_all(const Expression& values) {
    roots_ += values.cwiseAbs().cwiseSqrt().sum();
    count_ += static_cast<double>((values.array() != 0).count());
  }
  [[nodiscard]] bool empty() const { return count_ == 0; }
  [[nodiscard]] double value() const { return empty() ? 1 : square(roots_ / count_); }

 private:
  double roots_ = 0;
  double count_ = 0;
};

void add_bounds(TypicalSize& size, double lower, double upper, double factor) {
  if (lower > -kDistant && std::abs(lower) > kNoise) size.add(lower * factor);
  if (std::abs(upper) > kNoise && upper < kDistant && (upper != lower || lower <= -kDistant)) {
    size.add(upper * factor);
  }
}

}  // namespace

Scaling no_scaling(const Problem& problem) {
  Scaling s{Vec::Ones(problem.rows()), large_vector(problem.cols())};
  s.col.setOnes();
  return s;
}

Scaling scale_matrix(const Problem& p, Context& context) {
  Scaling s = no_scaling(p);
  const bool even = is_even(p.A, context);
  double spread = kInf;
  for (int pass = 0; pass < kGeometricPasses && !even && spread > kEvenEnough; ++pass) {
    context.poll();
    const double before = std::exchange(spread, geometric_pass(p.A, s));
    if (spread > kProgress * before) break;
  }
  equilibrate(p.A, s, !even, context);
  if (p.P.nonzeros() > 0 && temper_curvature(diagonal_of(p.P, p.cols()), s)) {
    equilibrate(p.A, s, false, context);
  }
  return s;
}

void ruiz(const SparseView& a, Norm norm, int passes, double settled, const RowGroups& groups,
          Scaling& s, Context& context) {
  const auto fold = [&](double& total, double size) {
    total = norm == Norm::sum ? total + size : std::max(total, size);
  };
  const auto divide = [&](const Vec& norms, Vec& factors) {  // returns whether all had settled
    const auto used = (norms.array() > 0).select(norms.array(), 1.0);
    factors.array() /= used.sqrt();
    return (used <= settled && used >= 1 / settled).all();
  };
  for (int pass = 0; pass < passes; ++pass) {
    context.poll();
    Vec rows = Vec::Zero(a.rows);
    Vec columns = Vec::Zero(a.cols);
    for (int j = 0; j < a.cols; ++j) {
      a.each(j, [&](int i, double value) {
        const double size = std::abs(value) * s.row[i] * s.col[j];
        fold(rows[i], size);
        fold(columns[j], size);
      });
    }
    for (const auto& [first, count] : groups) {
      rows.segment(first, count).setConstant(rows.segment(first, count).maxCoeff());
    }
    const bool rows_settled = divide(rows, s.row);
    if (divide(columns, s.col) && rows_settled) break;
  }
}

void scale_vectors(const Problem& p, Scaling& s) {
  const Vec curvature = p.P.cols > 0 ? diagonal_of(p.P, p.cols()) : Vec();
  TypicalSize cost;
  TypicalSize curved;
  cost.add_all(as_vector(p.c).cwiseProduct(s.col));
  if (curvature.size() > 0) curved.add_all(curvature.cwiseProduct(s.col.cwiseAbs2()));

  TypicalSize extent;
  for (int i = 0; i < p.rows(); ++i) add_bounds(extent, p.row_lower[i], p.row_upper[i], s.row[i]);
  if (extent.empty()) {
    for (int j = 0; j < p.cols(); ++j) add_bounds(extent, p.lower[j], p.upper[j], 1 / s.col[j]);
  }
  if (extent.empty() && !cost.empty() && !curved.empty()) extent.add(cost.value() / curved.value());
  s.primal = extent.value();
  const double linear = cost.empty() ? 0 : cost.value();
  const double quadratic = curved.empty() ? 0 : curved.value() * s.primal;
  s.dual = linear + quadratic > 0 ? std::max(linear, quadratic) : 1;
}

}  // namespace rip2alm
