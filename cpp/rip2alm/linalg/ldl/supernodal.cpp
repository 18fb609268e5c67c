// Left-looking supernodal factorisation K = L Σ Lᵀ, Σ = diag(±1). Each panel takes its updates in
// a fixed order, so the factor is the same for any number of threads. LAPACK's dpotrf cannot repair
// a pivot, so a panel is halved recursively instead, which leaves nearly all its work to dgemm.
#include <array>
#include <atomic>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/base/thread_pool.hpp"
#include "rip2alm/linalg/kernels.hpp"
#include "rip2alm/linalg/ldl/ldl.hpp"
#include "rip2alm/linalg/ldl/panel_solve.hpp"

namespace rip2alm {
namespace {

constexpr int kUnblockedWidth = 8;    // a narrower product is quicker without dgemm
constexpr int kWidthWorthAPoll = 16;  // a narrower update takes no longer than reading the clock
constexpr double kHandOversPerFactor = 8;  // threads wait for each other, so a part must be larger
constexpr int kUpdateRows = 512;           // an update is formed in slices that stay in cache

/// No larger than the matrix needs, or each tiny solve would grow the heap and trim it again.
struct Workspace {
  explicit Workspace(int size)
      : column(Vec::Zero(size)),
        place(size),
        target(std::min(size, kUpdateRows)),
        terms(std::min(size, kPanelWidth)),
        product(length(target) * terms.size()),
        signed_rows(terms.size() * terms.size()) {}
  Vec column;
  std::vector<int> place;  // row → its place in the current panel
  std::vector<int> target;
  Vec terms;
  Vec product;
  Vec signed_rows;
  int repairs = 0;
};

RIP2ALM_VECTORISED void factor_unblocked(double* a, Offset height, int begin, int end,
                                         const double* sign, Workspace& space) {
  for (int j = begin; j < end; ++j) {
    double* column = a + j * height;
    for (int k = begin; k < j; ++k) {
      const double* earlier = a + k * height;
      const double weight = sign[k] * earlier[j];
      space.terms[j] += square(weight);
#pragma omp simd
      for (Offset i = j; i < height; ++i) column[i] -= weight * earlier[i];
    }
    // Only the solves read the diagonal, and they multiply faster than they divide.
    column[j] = 1 / std::sqrt(repaired_pivot(sign[j] * column[j], space.terms[j], space.repairs));
    const double factor = sign[j] * column[j];
#pragma omp simd
    for (Offset i = j + 1; i < height; ++i) column[i] *= factor;
  }
}

/// out[k][target[i]] −= in(i, k). Several columns at once keep more cache misses in flight.
template <std::size_t kColumns>
void subtract_at(const int* target, int count, const double* in, Offset stride,
                 std::array<double*, kColumns> out) {
  for (int i = 0; i < count; ++i) {
    const int at = target[i];
    for (int k = 0; k < length(out); ++k) out[k][at] -= in[k * stride + i];
  }
}

/// The same for in(i, k) = column[i] · weight[k], which is then never formed.
template <std::size_t kColumns>
void subtract_outer_at(const int* target, int count, const double* column, const double* weight,
                       std::array<double*, kColumns> out) {
  std::array<double, kColumns> by;
  std::copy_n(weight, kColumns, by.begin());
  for (int i = 0; i < count; ++i) {
    const int at = target[i];
    const double entry = column[i];
    for (int k = 0; k < length(out); ++k) out[k][at] -= by[k] * entry;
  }
}

/// rows · Σ, copied out. Also adds each row's sum of squares to the terms of its pivot.
template <class ColumnOf>
Block with_signs(Block rows, const double* sign, ColumnOf column_of, Workspace& space) {
  Block copy = block(space.signed_rows.data(), rows.rows(), rows.cols(), rows.rows());
  std::array<double, kPanelWidth> squares;
  std::fill_n(squares.begin(), rows.rows(), 0.0);
  for (int k = 0; k < rows.cols(); ++k) {
#pragma omp simd
    for (int i = 0; i < static_cast<int>(rows.rows()); ++i) {
      copy(i, k) = sign[k] * rows(i, k);
      squares[i] += square(rows(i, k));
    }
  }
  for (int i = 0; i < rows.rows(); ++i) space.terms[column_of(i)] += squares[i];
  return copy;
}

class Supernodal final : public Ldl {
 public:
  Supernodal(const Graph& graph, const Elimination& e, Context& context)
      : layout_(lay_out_panels(graph, e, context)),
        values_(large_vector(layout_.storage)),
        sign_(e.size()),
        done_(layout_.panels.size()) {}

  int factor(const Loader& load, Context& context) override {
    for (auto& flag : done_) flag = false;
    abandoned_ = false;
    std::atomic<int> next_task = 0;
    std::atomic<int> repairs = 0;
    const int parts =
        std::min(context.parts_for(layout_.work / kHandOversPerFactor), length(layout_.tasks));
    while (length(spaces_) < parts) spaces_.emplace_back(length(sign_));
    context.run(std::max(parts, 1), [&](int part) {
      try {
        for (int t = next_task++; t < length(layout_.tasks) && !abandoned_; t = next_task++) {
          spaces_[part].repairs = 0;
          for (int p = layout_.tasks[t].begin; p < layout_.tasks[t].end; ++p) {
            compute_panel(p, load, spaces_[part], part == 0 ? &context : nullptr);
          }
          repairs += spaces_[part].repairs;
        }
      } catch (...) {
        abandoned_ = true;
        throw;
      }
    });
    return repairs;
  }

  void solve(Vec& x, Context& context) const override {
    solve_forward(layout_, values_.data(), x, context);
    solve_backward(layout_, values_.data(), sign_, x, context);
  }

  [[nodiscard]] SerialShares serial_shares() const override { return serial_shares_; }

 private:
  Block part_of(const Panel& panel, int row, int rows, int col, int cols) {
    return block(values_.data() + panel.storage + Offset{col} * panel.height() + row, rows, cols,
                 panel.height());
  }

  void compute_panel(int p, const Loader& load, Workspace& space, Context* poller) {
    const Panel& panel = layout_.panels[p];
    load_panel(panel, load, space);
    for (const PanelUpdate& update : panel.updates) {
      for (Offset spin = 0; !done_[update.source] && !abandoned_; ++spin) relax(spin);
      if (abandoned_) return;
      if (poller != nullptr && update.end - update.begin > kWidthWorthAPoll) poller->poll();
      apply(update, panel, space);
    }
    factor_columns(panel, 0, panel.width, space);
    done_[p].store(true, std::memory_order_release);
  }

  void load_panel(const Panel& panel, const Loader& load, Workspace& space) {
    const int height = panel.height();
    for (int i = 0; i < height; ++i) space.place[panel.rows[i]] = i;
    for (int j = 0; j < panel.width; ++j) {
      load(panel.first + j, space.column.data());
      double* out = part_of(panel, 0, height, j, 1).data();
      for (int i = 0; i < height; ++i) {
        out[i] = space.column[panel.rows[i]];
        space.column[panel.rows[i]] = 0;
      }
      sign_[panel.first + j] = out[j] < 0 ? -1 : 1;
      space.terms[j] = std::abs(out[j]);
    }
  }

  void apply(const PanelUpdate& update, const Panel& panel, Workspace& space) {
    const Panel& source = layout_.panels[update.source];
    const int* rows = source.rows.data() + update.begin;
    const int height = source.height() - update.begin;
    const int width = update.end - update.begin;
    const auto column_of = [&](int i) { return rows[i] - panel.first; };
    const auto left = [&](int row, int count) {
      return part_of(source, update.begin + row, count, 0, source.width);
    };
    const Block right = with_signs(left(0, width), &sign_[source.first], column_of, space);
    const int corner = column_of(0);
    if (space.place[rows[height - 1]] - corner == height - 1) {
      multiply_transposed(-1, left(0, height), right, 1,
                          part_of(panel, corner, height, corner, width));
      return;
    }
    for (int row = 0; row < height; row += kUpdateRows) {
      const int count = std::min(kUpdateRows, height - row);
      int* target = space.target.data();
      for (int i = 0; i < count; ++i) target[i] = space.place[rows[row + i]];
      const Block product = block(space.product.data(), count, width, count);
      if (source.width > 1) multiply_transposed(1, left(row, count), right, 0, product);
      const auto column = [&](int j) { return part_of(panel, 0, 1, column_of(j), 1).data(); };
      const auto subtract = [&](int j, auto out) {  // entries above the diagonal are never read
        const int from = std::clamp(j - row, 0, count - 1);
        if (source.width > 1) {
          subtract_at(target + from, count - from, &product.coeffRef(from, j), count, out);
        } else {
          subtract_outer_at(target + from, count - from, left(row + from, 1).data(),
                            right.data() + j, out);
        }
      };
      int j = 0;
      for (; j + 4 <= width; j += 4)
        subtract(j, std::array{column(j), column(j + 1), column(j + 2), column(j + 3)});
      for (; j < width; ++j) subtract(j, std::array{column(j)});
    }
  }

  void factor_columns(const Panel& panel, int begin, int end, Workspace& space) {
    const double* sign = &sign_[panel.first];
    if (end - begin <= kUnblockedWidth) {
      factor_unblocked(values_.data() + panel.storage, panel.height(), begin, end, sign, space);
      return;
    }
    const int half = (end - begin + 7) / 8 * 4;
    const int middle = begin + half;
    const int height = panel.height() - middle;
    factor_columns(panel, begin, middle, space);
    const Block right = with_signs(
        part_of(panel, middle, end - middle, begin, half), sign + begin,
        [&](int i) { return middle + i; }, space);
    multiply_transposed(-1, part_of(panel, middle, height, begin, half), right, 1,
                        part_of(panel, middle, height, middle, end - middle));
    factor_columns(panel, middle, end, space);
  }

  PanelLayout layout_;
  SerialShares serial_shares_{layout_.critical_work / (layout_.work + 1),
                              serial_share_of_solve(layout_)};
  Vec values_;
  Vec sign_;
  std::vector<Workspace> spaces_;
  std::vector<std::atomic<bool>> done_;
  std::atomic<bool> abandoned_ = false;
};

}  // namespace

std::unique_ptr<Ldl> supernodal_ldl(const Graph& graph, const Elimination& elimination,
                                    Context& context) {
  return std::make_unique<Supernodal>(graph, elimination, context);
}

}  // namespace rip2alm
