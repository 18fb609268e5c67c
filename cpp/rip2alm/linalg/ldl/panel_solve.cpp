// A solve is bound by the speed of memory, which grows with the cores. Threads share out the
// subtrees, and then the rectangle under the diagonal block of each large panel above them.
#include "rip2alm/linalg/ldl/panel_solve.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkPerPanelEntry = 0.35;  // one way, in a dense loop

/// A block of a panel, stored by columns.
struct Rectangle {
  const double* data;
  Offset stride;
  int rows;
  int cols;
};

/// out −= a · v
inline void subtract_product(Rectangle a, const double* v, double* __restrict out) {
  const Offset s = a.stride;
  const double* column = a.data;
  int j = 0;
  for (; j + 4 <= a.cols; j += 4, column += 4 * s) {
    const double v0 = v[j];
    const double v1 = v[j + 1];
    const double v2 = v[j + 2];
    const double v3 = v[j + 3];
#pragma omp simd
    for (int i = 0; i < a.rows; ++i) {
      out[i] -=
          v0 * column[i] + v1 * column[s + i] + v2 * column[2 * s + i] + v3 * column[3 * s + i];
    }
  }
  for (; j < a.cols; ++j, column += s) {
    const double factor = v[j];
#pragma omp simd
    for (int i = 0; i < a.rows; ++i) out[i] -= factor * column[i];
  }
}

/// out −= aᵀ · v
inline void subtract_transposed_product(Rectangle a, const double* v, double* out) {
  const Offset s = a.stride;
  const double* column = a.data;
  int j = 0;
  for (; j + 4 <= a.cols; j += 4, column += 4 * s) {
    double s0 = 0;
    double s1 = 0;
    double s2 = 0;
    double s3 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3)
    for (int i = 0; i < a.rows; ++i) {
      s0 += column[i] * v[i];
      s1 += column[s + i] * v[i];
      s2 += column[2 * s + i] * v[i];
      s3 += column[3 * s + i] * v[i];
    }
    out[j] -= s0;
    out[j + 1] -= s1;
    out[j + 2] -= s2;
    out[j + 3] -= s3;
  }
  for (; j < a.cols; ++j, column += s) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < a.rows; ++i) sum += column[i] * v[i];
    out[j] -= sum;
  }
}

RIP2ALM_VECTORISED void forward_triangle(const Panel& panel, const double* values, double* x) {
  const double* a = values + panel.storage;
  double* own = x + panel.first;
  for (int j = 0; j < panel.width; ++j, a += panel.height()) {
    const double v = own[j] /= a[j];
#pragma omp simd
    for (int i = j + 1; i < panel.width; ++i) own[i] -= v * a[i];
  }
}

/// For the panel's rows [begin, end), below its triangle.
RIP2ALM_VECTORISED void forward_rows(const Panel& panel, const double* values, int begin, int end,
                                     double* x, double* scratch) {
  for (int i = begin; i < end; ++i) scratch[i] = x[panel.rows[i]];
  subtract_product({values + panel.storage + begin, panel.height(), end - begin, panel.width},
                   x + panel.first, scratch + begin);
  for (int i = begin; i < end; ++i) x[panel.rows[i]] = scratch[i];
}

/// For the panel's columns [begin, end), below its triangle.
RIP2ALM_VECTORISED void backward_columns(const Panel& panel, const double* values, int begin,
                                         int end, double* x, double* scratch) {
  const int height = panel.height();
  for (int i = panel.width; i < height; ++i) scratch[i] = x[panel.rows[i]];
  subtract_transposed_product({values + panel.storage + Offset{begin} * height + panel.width,
                               height, height - panel.width, end - begin},
                              scratch + panel.width, x + panel.first + begin);
}

RIP2ALM_VECTORISED void backward_triangle(const Panel& panel, const double* values, double* x) {
  double* own = x + panel.first;
  for (int j = panel.width - 1; j >= 0; --j) {
    const double* a = values + panel.storage + Offset{j} * panel.height();
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = j + 1; i < panel.width; ++i) sum += a[i] * own[i];
    own[j] = (own[j] - sum) / a[j];
  }
}

/// The subtree tasks of each thread, with like shares of the entries.
std::vector<std::span<const PanelTask>> share_subtrees(const PanelLayout& layout,
                                                       const Context& context) {
  const auto tasks = std::span(layout.tasks).first(layout.subtree_tasks);
  std::vector<double> before{0};
  for (const auto& [begin, end] : tasks) {
    const Offset stop = end < length(layout.panels) ? layout.panels[end].storage : layout.storage;
    before.push_back(before.back() + static_cast<double>(stop - layout.panels[begin].storage));
  }
  const int parts = context.parts_for(kWorkPerPanelEntry * before.back());
  std::vector<std::span<const PanelTask>> shares;
  for (int part = 1, begin = 0, end = 0; part <= parts; ++part, begin = end) {
    while (end < length(tasks) &&
           (before[end] + before[end + 1]) / 2 <= before.back() * part / parts) {
      ++end;
    }
    shares.push_back(tasks.subspan(begin, end - begin));
  }
  return shares;
}

int parts_below(const Panel& panel, const Context& context) {
  return context.parts_for(kWorkPerPanelEntry * panel.width * (panel.height() - panel.width));
}

}  // namespace

void solve_forward(const PanelLayout& layout, const double* values, Vec& x, Context& context) {
  const auto shares = share_subtrees(layout, context);
  std::vector<Vec> copies(shares.size() - 1);  // so that each thread has top rows of its own
  context.run(length(shares), [&](int part) {
    Vec& mine = part == 0 ? x : copies[part - 1].setZero(x.size());
    Vec scratch(layout.tallest);
    for (const auto& [begin, end] : shares[part]) {
      const Panel& last = layout.panels[end - 1];
      const auto own = Eigen::seq(layout.panels[begin].first, last.first + last.width - 1);
      if (part > 0) mine(own) = x(own);
      for (const Panel& panel : std::span(layout.panels).subspan(begin, end - begin)) {
        forward_triangle(panel, values, mine.data());
        forward_rows(panel, values, panel.width, panel.height(), mine.data(), scratch.data());
      }
      if (part > 0) x(own) = mine(own);
    }
  });
  Vec scratch(layout.tallest);
  for (const PanelTask& task : std::span(layout.tasks).subspan(layout.subtree_tasks)) {
    const Panel& panel = layout.panels[task.begin];
    for (const Vec& copy : copies) {
      x.segment(panel.first, panel.width) += copy.segment(panel.first, panel.width);
    }
    forward_triangle(panel, values, x.data());
    context.split(parts_below(panel, context), panel.height() - panel.width,
                  [&](int, int begin, int end) {
                    forward_rows(panel, values, panel.width + begin, panel.width + end, x.data(),
                                 scratch.data());
                  });
  }
}

void solve_backward(const PanelLayout& layout, const double* values, Vec& x, Context& context) {
  for (int t = length(layout.tasks) - 1; t >= layout.subtree_tasks; --t) {
    const Panel& panel = layout.panels[layout.tasks[t].begin];
    context.split(parts_below(panel, context), panel.width, [&](int, int begin, int end) {
      backward_columns(panel, values, begin, end, x.data(), Vec(panel.height()).data());
    });
    backward_triangle(panel, values, x.data());
  }
  const auto shares = share_subtrees(layout, context);
  context.run(length(shares), [&](int part) {
    Vec scratch(layout.tallest);
    for (const auto& [begin, end] : shares[part]) {
      for (int p = end - 1; p >= begin; --p) {
        const Panel& panel = layout.panels[p];
        backward_columns(panel, values, 0, panel.width, x.data(), scratch.data());
        backward_triangle(panel, values, x.data());
      }
    }
  });
}

}  // namespace rip2alm
