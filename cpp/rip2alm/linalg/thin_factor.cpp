#include "rip2alm/linalg/thin_factor.hpp"

#include <cmath>
#include <utility>

namespace rip2alm {

namespace {

constexpr double kThinShift = 1e-8;  // of the diagonal: covers dependent rows, and rounding
constexpr double kSplitCost = 0.1;   // ε: what losing a row adds to the weight of a column
constexpr double kDominance = 3;     // of a loose row's own diagonal, which then hides most of 1/ε

/// Those whose diagonal comes mostly from columns with no other entry.
std::vector<char> loose_rows(const NormalMatrix& h, const Vec& whole) {
  Vec own = h.diagonal;
  for (int j = 0; j < h.columns.cols; ++j) {
    if (h.columns.count(j) == 1)
      h.columns.each(j, [&](int i, double a) { own[i] += h.weight[j] * a * a; });
  }
  std::vector<char> loose(h.size());
  for (int i = 0; i < h.size(); ++i) loose[i] = own[i] > kDominance * (whole[i] - own[i]) ? 1 : 0;
  return loose;
}

}  // namespace

ThinFactor::ThinFactor(LinearCounts& counts, Context& context) : context_(context) {
  solver_.attach(counts, context);
}

/// For any s > 0,  b bᵀ ⪯ (|b|ᵀs) diag(|b| / s).  A column a + b, of which only a is held, has
/// (a + b)(a + b)ᵀ ⪯ (1 + ε) a aᵀ + (1 + 1/ε) b bᵀ.
bool ThinFactor::factor(const NormalMatrix& h, const std::vector<char>& kept, double work_limit) {
  const SparseView a = h.columns;
  const Vec whole = h.whole_diagonal();
  const Vec s = whole.cwiseSqrt().cwiseInverse();
  const std::vector<char> loose = loose_rows(h, whole);
  Vec diagonal = h.diagonal + kThinShift * whole;
  Sparse columns(h.size());
  std::vector<double> weights;
  context_.charge(4 * a.sweep_work());  // two passes here, and two above
  for (int j = 0; j < a.cols; ++j) {
    const auto held = [&](int i) { return kept[j] != 0 && a.count(j) > 1 && loose[i] == 0; };
    double reach = 0;
    a.each(j, [&](int i, double value) {
      if (held(i)) {
        columns.push(i, value);
      } else {
        reach += std::abs(value) * s[i];
      }
    });
    if (std::ssize(columns.index) > columns.start.back()) {
      columns.close_column();
      weights.push_back(h.weight[j] * (reach > 0 ? 1 + kSplitCost : 1));
      reach *= 1 + 1 / kSplitCost;
    }
    a.each(j, [&](int i, double value) {
      if (!held(i)) diagonal[i] += h.weight[j] * reach * std::abs(value) / s[i];
    });
  }
  const std::vector<int> all = first_numbers(columns.cols());
  columns.close_column();  // an unused one, which tells the plan that it will serve only once
  weights.push_back(0);
  NormalMatrix thin{{}, std::move(diagonal), columns.view(), as_vector(weights)};
  auto plan = plan_factor(thin, all, work_limit, solver_.plan(), context_);
  if (!plan) return false;
  columns_ = std::move(columns);
  thin_ = std::move(thin);
  solver_.adopt(thin_, std::move(*plan), all);
  solver_.factor(thin_);
  return true;
}

double ThinFactor::energy(const Vec& v) const {
  Vec image;
  thin_.multiply(v, image, context_);
  return v.dot(image);
}

}  // namespace rip2alm
