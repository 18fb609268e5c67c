// A solve is bound by the speed of memory, which grows with the cores. Threads share out the
// subtrees, and then the rectangle under the diagonal block of each large panel above them.
#include "rip2alm/linalg/ldl/panel_solve.hpp"

#include <array>
#include <type_traits>

namespace rip2alm {
namespace {

constexpr double kWorkPerPanelEntry = 0.35;  // one way, in a dense loop

constexpr int kGroup = 4;  // columns that one loop takes, each through a register of its own

/// Where the entries of a vector are that belong to a panel's rows.
struct InOrder {
  double* x;
  double& operator[](int i) const { return x[i]; }
};
struct Scattered {
  double* x;
  const int* rows;
  double& operator[](int i) const { return x[rows[i]]; }
};

/// kWidth columns of a panel, from its column `first` on. Their diagonal holds inverses.
template <int kWidth>
struct Group {
  const double* data;
  Offset stride;
  int first;

  [[nodiscard]] double at(int i, int c) const { return c < kWidth ? data[c * stride + i] : 0; }

  template <class Rows>
  RIP2ALM_INLINED void forward_triangle(Rows x) const {
    for (int c = 0; c < kWidth; ++c) {
      double sum = x[first + c];
      for (int k = 0; k < c; ++k) sum -= at(first + c, k) * x[first + k];
      x[first + c] = sum * at(first + c, c);
    }
  }

  /// x[begin, end) −= L v
  template <class Rows>
  RIP2ALM_INLINED void subtract(const double* own, int begin, int end, Rows x) const {
    std::array<double, kWidth> v;
    std::copy_n(own, kWidth, v.begin());
    const auto row = [&](int i) {
      double sum = x[i];
      for (int c = 0; c < kWidth; ++c) sum -= v[c] * at(i, c);
      x[i] = sum;
    };
    if constexpr (std::is_same_v<Rows, InOrder>) {
#pragma omp simd
      for (int i = begin; i < end; ++i) row(i);
    } else {
      for (int i = begin; i < end; ++i) row(i);
    }
  }

  /// own −= Lᵀ x[begin, end)
  template <class Rows>
  RIP2ALM_INLINED void subtract_transposed(Rows x, int begin, int end, double* own) const {
    double s0 = 0;
    double s1 = 0;
    double s2 = 0;
    double s3 = 0;
    if constexpr (std::is_same_v<Rows, InOrder>) {
#pragma omp simd reduction(+ : s0, s1, s2, s3)
      for (int i = begin; i < end; ++i) {
        s0 += at(i, 0) * x[i];
        s1 += at(i, 1) * x[i];
        s2 += at(i, 2) * x[i];
        s3 += at(i, 3) * x[i];
      }
    } else {
      for (int i = end - 1; i >= begin; --i) {  // the nearest rows were the last to be found
        s0 += at(i, 0) * x[i];
        s1 += at(i, 1) * x[i];
        s2 += at(i, 2) * x[i];
        s3 += at(i, 3) * x[i];
      }
    }
    const std::array sums{s0, s1, s2, s3};
    for (int c = 0; c < kWidth; ++c) own[c] -= sums[c];
  }

  RIP2ALM_INLINED void backward_triangle(double* own) const {
    for (int c = kWidth - 1; c >= 0; --c) {
      double sum = own[c];
      for (int k = c + 1; k < kWidth; ++k) sum -= at(first + k, c) * own[k];
      own[c] = sum * at(first + c, c);
    }
  }
};

/// Calls job(group) for the columns from `first` on, but for none from `end` on.
template <class Job>
RIP2ALM_INLINED inline void with_group(const Panel& panel, const double* values, int first, int end,
                                       Job job) {
  const Offset height = panel.height();
  const double* data = values + panel.storage + first * height;
  switch (end - first) {
    case 1:
      job(Group<1>{data, height, first});
      break;
    case 2:
      job(Group<2>{data, height, first});
      break;
    case 3:
      job(Group<3>{data, height, first});
      break;
    default:
      job(Group<kGroup>{data, height, first});
  }
}

/// With the panel's first `height` rows, which are gathered in x.
template <class Rows>
RIP2ALM_INLINED inline void forward_panel(const Panel& panel, const double* values, int height,
                                          Rows x) {
  for (int j = 0; j < panel.width; j += kGroup) {
    with_group(panel, values, j, panel.width, [&](auto group) RIP2ALM_INLINED {
      group.forward_triangle(x);
      group.subtract(&x[j], std::min(j + kGroup, panel.width), height, x);
    });
  }
}

template <class Rows>
RIP2ALM_INLINED inline void backward_panel(const Panel& panel, const double* values, int height,
                                           Rows x) {
  for (int j = (panel.width - 1) / kGroup * kGroup; j >= 0; j -= kGroup) {
    with_group(panel, values, j, panel.width, [&](auto group) RIP2ALM_INLINED {
      group.subtract_transposed(x, std::min(j + kGroup, panel.width), height, &x[j]);
      group.backward_triangle(&x[j]);
    });
  }
}

/// A panel of one group is not worth gathering.
RIP2ALM_VECTORISED void forward_panels(std::span<const Panel> panels, const double* values,
                                       double* x, double* scratch) {
  for (const Panel& panel : panels) {
    const int height = panel.height();
    const Scattered rows{x, panel.rows.data()};
    if (panel.width <= kGroup) {
      forward_panel(panel, values, height, rows);
      continue;
    }
    for (int i = 0; i < height; ++i) scratch[i] = rows[i];
    forward_panel(panel, values, height, InOrder{scratch});
    for (int i = 0; i < height; ++i) rows[i] = scratch[i];
  }
}

RIP2ALM_VECTORISED void backward_panels(std::span<const Panel> panels, const double* values,
                                        const double* sign, double* x, double* scratch) {
  constexpr int kLine = 8;      // doubles in a line of the cache
  constexpr int kAhead = 1024;  // a processor foresees only long runs of falling addresses
  const double* fetched = values + panels.back().storage;
  for (int k = length(panels) - 1; k >= 0; --k) {
    const Panel& panel = panels[k];
    const double* wanted = values + std::max<Offset>(panel.storage - kAhead, 0);
    fetched = std::min(fetched, values + panel.storage);
    for (; fetched > wanted; fetched -= kLine) prefetch(fetched);
    const int height = panel.height();
    const Scattered rows{x, panel.rows.data()};
    for (int j = panel.first; j < panel.first + panel.width; ++j) x[j] *= sign[j];
    if (panel.width <= kGroup) {
      backward_panel(panel, values, height, rows);
      continue;
    }
    for (int i = 0; i < height; ++i) scratch[i] = rows[i];
    backward_panel(panel, values, height, InOrder{scratch});
    std::copy_n(scratch, panel.width, x + panel.first);
  }
}

RIP2ALM_VECTORISED void forward_triangle(const Panel& panel, const double* values, double* x) {
  forward_panel(panel, values, panel.width, InOrder{x + panel.first});
}

/// For the panel's rows [begin, end), below its triangle.
RIP2ALM_VECTORISED void forward_rows(const Panel& panel, const double* values, int begin, int end,
                                     double* x, double* scratch) {
  for (int i = begin; i < end; ++i) scratch[i] = x[panel.rows[i]];
  for (int j = 0; j < panel.width; j += kGroup) {
    with_group(panel, values, j, panel.width, [&](auto group) RIP2ALM_INLINED {
      group.subtract(x + panel.first + j, begin, end, InOrder{scratch});
    });
  }
  for (int i = begin; i < end; ++i) x[panel.rows[i]] = scratch[i];
}

/// For the panel's columns [begin, end), below its triangle.
RIP2ALM_VECTORISED void backward_columns(const Panel& panel, const double* values,
                                         const double* sign, int begin, int end, double* x,
                                         double* scratch) {
  for (int i = panel.width; i < panel.height(); ++i) scratch[i] = x[panel.rows[i]];
  for (int j = panel.first + begin; j < panel.first + end; ++j) x[j] *= sign[j];
  for (int j = begin; j < end; j += kGroup) {
    with_group(panel, values, j, end, [&](auto group) RIP2ALM_INLINED {
      group.subtract_transposed(InOrder{scratch}, panel.width, panel.height(), x + panel.first + j);
    });
  }
}

RIP2ALM_VECTORISED void backward_triangle(const Panel& panel, const double* values, double* x) {
  backward_panel(panel, values, panel.width, InOrder{x + panel.first});
}

/// Runs of subtree tasks with like shares of the entries, as many as count(work) says.
template <class Count>
std::vector<std::span<const PanelTask>> share_subtrees(const PanelLayout& layout, Count count) {
  const auto tasks = std::span(layout.tasks).first(layout.subtree_tasks);
  std::vector<double> before{0};
  for (const auto& [begin, end] : tasks) {
    const Offset stop = end < length(layout.panels) ? layout.panels[end].storage : layout.storage;
    before.push_back(before.back() + static_cast<double>(stop - layout.panels[begin].storage));
  }
  const int parts = count(kWorkPerPanelEntry * before.back());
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

double serial_share_of_solve(const PanelLayout& layout) {
  double subtree = 0;
  double top = 0;
  for (int t = 0; t < length(layout.tasks); ++t) {
    double entries = 0;
    for (const Panel& panel : layout.panels_of(layout.tasks[t]))
      entries += 1.0 * panel.width * panel.height();
    if (t < layout.subtree_tasks) {
      subtree = std::max(subtree, entries);
    } else {
      top += Context::is_worth_splitting(kWorkPerPanelEntry * entries)
                 ? square(layout.panels[layout.tasks[t].begin].width)
                 : entries;
    }
  }
  return (subtree + top) / static_cast<double>(layout.storage + 1);
}

void solve_forward(const PanelLayout& layout, const double* values, Vec& x, Context& context) {
  const auto shares = share_subtrees(layout, [&](double work) { return context.parts_for(work); });
  const auto top = std::span(layout.tasks).subspan(layout.subtree_tasks);
  // Each further thread works on a copy, so that it has top rows of its own.
  const std::span<Vec> copies = context.scratch(length(shares) - 1, x.size());
  context.run(length(shares), [&](int part) {
    Vec& mine = part == 0 ? x : copies[part - 1];
    for (const PanelTask& task : top.first(part > 0 ? top.size() : 0)) {
      mine(layout.columns_of(task)).setZero();
    }
    Vec scratch(layout.tallest);
    for (const PanelTask& task : shares[part]) {
      const auto own = layout.columns_of(task);
      if (part > 0) mine(own) = x(own);
      forward_panels(layout.panels_of(task), values, mine.data(), scratch.data());
      if (part > 0) x(own) = mine(own);
    }
  });
  Vec scratch(layout.tallest);
  for (const PanelTask& task : top) {
    const Panel& panel = layout.panels[task.begin];
    for (const Vec& copy : copies) x(layout.columns_of(task)) += copy(layout.columns_of(task));
    forward_triangle(panel, values, x.data());
    context.split(parts_below(panel, context), panel.height() - panel.width,
                  [&](int, int begin, int end) {
                    forward_rows(panel, values, panel.width + begin, panel.width + end, x.data(),
                                 scratch.data());
                  });
  }
}

void solve_backward(const PanelLayout& layout, const double* values, const Vec& sign, Vec& x,
                    Context& context) {
  for (int t = length(layout.tasks) - 1; t >= layout.subtree_tasks; --t) {
    const Panel& panel = layout.panels[layout.tasks[t].begin];
    context.split(parts_below(panel, context), panel.width, [&](int, int begin, int end) {
      backward_columns(panel, values, sign.data(), begin, end, x.data(),
                       Vec(panel.height()).data());
    });
    backward_triangle(panel, values, x.data());
  }
  const auto shares = share_subtrees(layout, [&](double work) { return context.pieces_for(work); });
  context.run(length(shares), [&](int part) {
    Vec scratch(layout.tallest);
    for (const PanelTask& task : shares[part]) {
      backward_panels(layout.panels_of(task), values, sign.data(), x.data(), scratch.data());
    }
  });
}

}  // namespace rip2alm
