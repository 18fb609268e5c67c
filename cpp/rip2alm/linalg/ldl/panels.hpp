// The layout of a supernodal factor: dense panels, who updates whom, and tasks for threads.
#pragma once

#include <span>

#include "rip2alm/linalg/ldl/elimination.hpp"

namespace rip2alm {

inline constexpr int kPanelWidth = 128;  // enough for dgemm, and few zeros above the diagonal

/// Rows [begin, end) of panel `source` are columns of the panel that holds this update.
struct PanelUpdate {
  int source;
  int begin;
  int end;
};

/// Consecutive columns of L with one pattern, stored as a column-major block.
struct Panel {
  int first = 0;
  int width = 0;
  Offset storage = 0;
  std::span<int> rows;  // rising; the panel's own columns come first
  std::vector<PanelUpdate> updates;
  int parent = -1;
  bool continued = false;  // its supernode goes on in the next panel

  [[nodiscard]] int height() const { return length(rows); }
};

/// Panels [begin, end), which depend only on each other and on earlier tasks.
struct PanelTask {
  int begin;
  int end;
};

struct PanelLayout {
  std::vector<Panel> panels;
  std::vector<PanelTask> tasks;
  int subtree_tasks = 0;  // the first so many, which depend on no others
  Offset storage = 0;
  int tallest = 0;
  double work = 0;
  double critical_work = 0;  // what as many threads as there are tasks would still have to wait for
  std::vector<int> rows;     // those of each panel in turn; moving the layout leaves them in place

  [[nodiscard]] std::span<const Panel> panels_of(PanelTask task) const {
    return std::span(panels).subspan(task.begin, task.end - task.begin);
  }
  [[nodiscard]] auto columns_of(PanelTask task) const {
    const Panel& last = panels[task.end - 1];
    return Eigen::seq(panels[task.begin].first, last.first + last.width - 1);
  }
};

PanelLayout lay_out_panels(const Graph& graph, const Elimination& elimination, Context& context);

}  // namespace rip2alm
