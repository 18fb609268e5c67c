#include "rip2alm/conic/dual.hpp"

namespace rip2alm {
namespace {

/// Solves T v = rhs or Tᵀ v = rhs in place, for the T of `dual_to_primal`.
void undo_cone_map(const Cone& cone, double* v) {
  if (cone.kind == Cone::Kind::exponential) {  // T is symmetric
    const double first = v[0];
    v[0] = -v[1];
    v[1] = -first - v[1];
  } else if (cone.kind == Cone::Kind::power) {
    v[0] *= cone.alpha;
    v[1] *= 1 - cone.alpha;
  }
}

}  // namespace

ConicDual::ConicDual(const ConeProgram& primal) : primal_(primal) {
  find_pivots();
  std::vector<char> row_taken(primal.rows(), 0);
  std::vector<char> col_taken(primal.cols(), 0);
  for (const Triplet& pivot : pivots_) row_taken[pivot.row] = col_taken[pivot.col] = 1;
  for (int i = 0; i < primal.rows(); ++i) {
    if (row_taken[i] == 0) kept_.push_back(i);
  }
  for (int j = 0; j < primal.cols(); ++j) {
    if (col_taken[j] == 0) free_.push_back(j);
    if (j < primal.P.cols() && primal.P.view().count(j) > 0) curved_.push_back(j);
  }
}

/// Larger blocks choose first. Each row of a nonnegative cone is a block.
void ConicDual::find_pivots() {
  const Sparse rows = transpose(primal_.M.view());
  const ConeLayout& layout = primal_.layout;
  std::vector<char> taken(primal_.cols(), 0);
  const auto claim = [&](int begin, int end) {
    const std::size_t before = pivots_.size();
    for (int i = begin; i < end; ++i) {
      const Offset at = rows.start[i];
      if (rows.view().count(i) != 1 || taken[rows.index[at]] != 0 || rows.value[at] == 0) {
        for (; pivots_.size() > before; pivots_.pop_back()) taken[pivots_.back().col] = 0;
        return;
      }
      taken[rows.index[at]] = 1;
      pivots_.push_back({i, rows.index[at], rows.value[at]});
    }
  };
  const auto is_linear = [&](int k) { return layout.cones()[k].kind == Cone::Kind::nonnegative; };
  std::vector<int> blocks = first_numbers(layout.count());
  std::ranges::stable_sort(blocks, {}, [&](int k) { return is_linear(k) ? 0 : -layout.size(k); });
  for (const int k : blocks) {
    const int size = is_linear(k) ? 1 : layout.size(k);
    for (int i = layout.start(k); i < layout.start(k + 1); i += size) claim(i, i + size);
  }
}

Sparse ConicDual::cone_map() const {
  const ConeLayout& layout = primal_.layout;
  const int shift = length(free_) - layout.zeros();
  std::vector<Triplet> entries;
  for (int k = 0; k < layout.count(); ++k) {
    for (const auto [i, j, value] : dual_to_primal(layout.cones()[k])) {
      entries.push_back({layout.start(k) + shift + i, layout.start(k) + j, value});
    }
  }
  return from_triplets(layout.size() + shift, layout.size(), entries);
}

/// It minimises ½wᵀPw + bᵀz. Its slack is Tz, and for a column with no pivot, −(q + Pw + Mᵀz)ⱼ.
ConeProgram ConicDual::program() const {
  const ConeProgram& p = primal_;
  const Sparse rows = transpose(p.M.view());
  const Sparse map = cone_map();
  std::vector<Triplet> pivot_of(p.cols(), {-1, -1, 0});  // with no pivot, `col` is the equation
  for (const Triplet& pivot : pivots_) pivot_of[pivot.col] = pivot;
  for (int k = 0; k < length(free_); ++k) pivot_of[free_[k]].col = k;

  // A term of (q + Pw + Mᵀz)ⱼ goes to the rows through add(row, value). Returns its part of bᵀz.
  const auto spread = [&](int j, double term, auto add) {
    const auto [row, equation, pivot] = pivot_of[j];
    if (row < 0) {
      add(equation, term);
      return 0.0;
    }
    map.view().each(row, [&, by = pivot](int i, double value) { add(i, value * term / by); });
    return -p.b[row] * term / pivot;
  };

  const int variables = length(kept_) + length(curved_);
  ConeProgram dual{{},
                   {},
                   Vec::Zero(variables),
                   Vec::Zero(map.rows),
                   -p.offset,
                   ConeLayout(length(free_), p.layout.cones())};
  std::vector<Triplet> entries;
  for (int k = 0; k < variables; ++k) {
    const auto add = [&](int i, double value) { entries.push_back({i, k, value}); };
    const auto take = [&](int j, double value) { dual.q[k] += spread(j, value, add); };
    if (k >= length(kept_)) {
      p.P.view().each(curved_[k - length(kept_)], take);
      continue;
    }
    dual.q[k] = p.b[kept_[k]];
    rows.view().each(kept_[k], take);
    map.view().each(kept_[k], [&](int i, double value) { add(i, -value); });
  }
  dual.M = from_triplets(map.rows, variables, entries);
  for (int j = 0; j < p.cols(); ++j) {
    dual.offset += spread(j, p.q[j], [&](int i, double value) { dual.b[i] -= value; });
  }
  if (curved_.empty()) return dual;
  std::vector<int> place(p.cols(), -1);
  for (int k = 0; k < length(curved_); ++k) place[curved_[k]] = length(kept_) + k;
  dual.P = submatrix(p.P.view(), variables, place, curved_);
  dual.P.start.insert(dual.P.start.begin(), kept_.size(), 0);
  return dual;
}

ConeIterate ConicDual::to_primal(const ConeIterate& dual, Affine kind) const {
  const ConeLayout& layout = primal_.layout;
  const int in_cones = layout.size() - layout.zeros();
  ConeIterate out{Vec(primal_.cols()), Vec::Zero(layout.size()), Vec(layout.size())};
  out.z << dual.x.head(layout.zeros()), dual.s.tail(in_cones);
  out.s.tail(in_cones) = dual.z.tail(in_cones);
  for (int k = 0; k < layout.count(); ++k) {
    const Cone& cone = layout.cones()[k];
    if (cone.symmetric()) continue;
    undo_cone_map(cone, &out.z[layout.start(k)]);
    const Eigen::Vector3d given = out.s.segment<3>(layout.start(k));
    out.s.segment<3>(layout.start(k)).setZero();
    for (const auto [i, j, value] : dual_to_primal(cone))
      out.s[layout.start(k) + j] += value * given[i];
  }
  for (int k = 0; k < length(free_); ++k) out.x[free_[k]] = -dual.z[k];
  for (const auto [i, j, value] : pivots_) {
    out.x[j] = ((kind == Affine::point ? primal_.b[i] : 0) - out.s[i]) / value;
  }
  return out;
}

ConeIterate ConicDual::to_dual(const ConeIterate& primal) const {
  const ConeLayout& layout = primal_.layout;
  const Sparse map = cone_map();
  ConeIterate out{Vec(kept_.size() + curved_.size()), Vec::Zero(map.rows), Vec(map.rows)};
  out.x << primal.z(kept_), primal.x(curved_);
  for (int i = 0; i < layout.size(); ++i) map.view().add_column(i, primal.z[i], out.s.data());
  out.z << -primal.x(free_), primal.s.tail(layout.size() - layout.zeros());
  for (int k = 0; k < layout.count(); ++k) {
    undo_cone_map(layout.cones()[k], &out.z[layout.start(k) - layout.zeros() + length(free_)]);
  }
  return out;
}

}  // namespace rip2alm
