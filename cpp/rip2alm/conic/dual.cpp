#include "rip2alm/conic/dual.hpp"

#include <utility>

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

/// If block k is the real form [A −B; B A] of a Hermitian matrix, the place of the entry that
/// mirrors each, which for a zero is its own. Otherwise nothing.
std::vector<int> hermitian_mirror(const ConeProgram& p, const SparseView& rows, int k) {
  const Cone& cone = p.layout.cones()[k];
  if (cone.kind != Cone::Kind::psd || cone.order % 2 != 0) return {};
  std::vector<int> mirror;
  const auto pair = [&](Offset one, Offset other, double sign) {
    const int i = p.layout.start(k) + static_cast<int>(one);
    const int j = p.layout.start(k) + static_cast<int>(other);
    bool alike = p.b[i] == sign * p.b[j] && rows.count(i) == rows.count(j);
    for (int n = 0; alike && n < rows.count(i); ++n) {
      alike = rows.index[rows.start[i] + n] == rows.index[rows.start[j] + n] &&
              rows.value[rows.start[i] + n] == sign * rows.value[rows.start[j] + n];
    }
    if (!alike) return false;
    mirror.resize(cone.size());
    mirror[one] = static_cast<int>(other);
    mirror[other] = static_cast<int>(one);
    return true;
  };
  const auto at = [&](int row, int col) { return packed_position(cone.order, row, col); };
  for (int j = 0, h = cone.order / 2; j < h; ++j) {
    for (int i = j; i < h; ++i) {
      if (!pair(at(i, j), at(h + i, h + j), 1) || !pair(at(h + i, j), at(h + j, i), -1)) return {};
    }
  }
  return mirror;
}

}  // namespace

ConicDual::ConicDual(const ConeProgram& primal)
    : primal_(primal), rows_(transpose(primal.M.view())) {
  std::vector<char> row_taken(primal.rows(), 0);
  std::vector<char> col_taken(primal.cols(), 0);
  find_pivots(row_taken, col_taken);
  for (int i = 0; i < primal.rows(); ++i) {
    if (row_taken[i] == 0) kept_.push_back(i);
  }
  for (int j = 0; j < primal.cols(); ++j) {
    if (col_taken[j] == 0) free_.push_back(j);
    if (j < primal.P.cols() && primal.P.view().count(j) > 0) curved_.push_back(j);
  }
}

/// Larger blocks choose first. Each row of a nonnegative cone is a block.
void ConicDual::find_pivots(std::vector<char>& row_taken, std::vector<char>& col_taken) {
  const SparseView rows = rows_.view();
  const ConeLayout& layout = primal_.layout;
  const auto claim = [&](int begin, int end, const std::vector<int>& mirror) {
    const std::size_t before = pivots_.size();
    for (int i = begin; i < end; ++i) {
      const int other = mirror.empty() ? -1 : begin + mirror[i - begin];
      if (other >= 0 && other <= i) continue;
      const Offset at = rows.start[i];
      if (rows.count(i) != 1 || col_taken[rows.index[at]] != 0 || rows.value[at] == 0) {
        for (; pivots_.size() > before; pivots_.pop_back()) col_taken[pivots_.back().col] = 0;
        return;
      }
      col_taken[rows.index[at]] = 1;
      pivots_.push_back({rows.index[at], i, other});
    }
    std::fill(row_taken.begin() + begin, row_taken.begin() + end, 1);
  };
  const auto is_linear = [&](int k) { return layout.cones()[k].kind == Cone::Kind::nonnegative; };
  std::vector<int> blocks = first_numbers(layout.count());
  std::ranges::stable_sort(blocks, {}, [&](int k) { return is_linear(k) ? 0 : -layout.size(k); });
  for (const int k : blocks) {
    const int size = is_linear(k) ? 1 : layout.size(k);
    const std::vector<int> mirror = hermitian_mirror(primal_, rows, k);
    for (int i = layout.start(k); i < layout.start(k + 1); i += size) claim(i, i + size, mirror);
  }
}

template <class Visit>
void ConicDual::each_row_of(const Pivot& pivot, Visit visit) const {
  const double rows = pivot.mirror < 0 ? 1 : 2;
  for (const int i : {pivot.row, pivot.mirror}) {
    if (i >= 0) visit(i, rows * rows_.value[rows_.start[i]]);
  }
}

Sparse ConicDual::cone_map() const {
  const ConeLayout& layout = primal_.layout;
  const int shift = length(free_) - layout.zeros();
  Sparse map(layout.size() + shift);
  map.reserve(layout.size(), layout.size());
  map.start.resize(layout.zeros() + 1, 0);
  for (int k = 0; k < layout.count(); ++k) {
    const Cone& cone = layout.cones()[k];
    const std::vector<Triplet> entries =
        cone.symmetric() ? std::vector<Triplet>() : dual_to_primal(cone);
    for (int j = 0; j < layout.size(k); ++j) {
      if (cone.symmetric()) map.push(layout.start(k) + shift + j, 1);
      for (const Triplet& entry : entries) {
        if (entry.col == j) map.push(layout.start(k) + shift + entry.row, entry.value);
      }
      map.close_column();
    }
  }
  return map;
}

/// It minimises ½wᵀPw + bᵀz. Its slack is Tz, and for a column with no pivot, −(q + Pw + Mᵀz)ⱼ.
ConeProgram ConicDual::program() const {
  const ConeProgram& p = primal_;
  const Sparse map = cone_map();
  std::vector<int> role(p.cols());  // a column's pivot, or −1 less its equation
  for (int k = 0; k < length(pivots_); ++k) role[pivots_[k].col] = k;
  for (int k = 0; k < length(free_); ++k) role[free_[k]] = -1 - k;

  // A term of (q + Pw + Mᵀz)ⱼ goes to the rows through add(row, value). Returns its part of bᵀz.
  const auto spread = [&](int j, double term, auto add) {
    double part = 0;
    if (role[j] < 0) {
      add(-1 - role[j], term);
      return part;
    }
    each_row_of(pivots_[role[j]], [&](int row, double pivot) {
      map.view().each(row, [&](int i, double value) { add(i, value * term / pivot); });
      part -= p.b[row] * term / pivot;
    });
    return part;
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
    rows_.view().each(kept_[k], take);
    map.view().each(kept_[k], [&](int i, double value) { add(i, -value); });
  }
  dual.M = from_triplets(map.rows, variables, entries);
  for (int j = 0; j < p.cols(); ++j) {
    if (p.q[j] != 0)
      dual.offset += spread(j, p.q[j], [&](int i, double value) { dual.b[i] -= value; });
  }
  if (curved_.empty()) return dual;
  std::vector<int> place(p.cols(), -1);
  for (int k = 0; k < length(curved_); ++k) place[curved_[k]] = length(kept_) + k;
  dual.P = submatrix(p.P.view(), variables, place, curved_);
  dual.P.start.insert(dual.P.start.begin(), kept_.size(), 0);
  return dual;
}

void ConicDual::restore(ConeIterate& at, Affine kind) const {
  const ConeIterate& dual = at;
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
  for (const Pivot& pivot : pivots_) {
    double& x = out.x[pivot.col] = 0;
    each_row_of(pivot, [&](int i, double value) {
      x += ((kind == Affine::point ? primal_.b[i] : 0) - out.s[i]) / value;
    });
  }
  at = std::move(out);
}

bool ConicDual::reduce(ConeIterate& at) const {
  const ConeIterate& primal = at;
  const ConeLayout& layout = primal_.layout;
  const Sparse map = cone_map();
  ConeIterate out{Vec(kept_.size() + curved_.size()), Vec::Zero(map.rows), Vec(map.rows)};
  out.x << primal.z(kept_), primal.x(curved_);
  for (int i = 0; i < layout.size(); ++i) map.view().add_column(i, primal.z[i], out.s.data());
  out.z << -primal.x(free_), primal.s.tail(layout.size() - layout.zeros());
  for (int k = 0; k < layout.count(); ++k) {
    undo_cone_map(layout.cones()[k], &out.z[layout.start(k) - layout.zeros() + length(free_)]);
  }
  at = std::move(out);
  return true;
}

}  // namespace rip2alm
