#include "rip2alm/linalg/ldl/panels.hpp"

#include <numeric>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/linalg/kernels.hpp"

namespace rip2alm {
namespace {

constexpr double kSubtreeShare = 1.0 / 64;  // of the whole work, for one task
constexpr int kFewestPanels = 8;  // a smaller matrix gets half the width, to share among threads
constexpr double kWorkPerPanel = 20;      // its calls and its bookkeeping
constexpr int kWalksBetweenPolls = 1024;  // a poll reads the clock

/// Cuts each supernode into panels. Each one's parent is the next.
std::vector<Panel> group_columns(const Elimination& e) {
  const int widest = e.size() < kFewestPanels * kPanelWidth ? kPanelWidth / 2 : kPanelWidth;
  std::vector<Panel> panels;
  int first = 0;
  for (const int end : e.supernode_ends) {
    while (first < end) {
      Panel& panel = panels.emplace_back();
      panel.first = first;
      panel.width = std::min(end - first, widest);
      first += panel.width;
      panel.continued = first < end;
      panel.parent = first < end ? first : e.parent[end - 1];  // a column, until `find_rows`
    }
  }
  return panels;
}

/// Walks each row's subtree over the panels, which leaves every panel's rows in rising order.
void find_rows(const Graph& graph, const Elimination& e, const std::vector<int>& panel_of,
               PanelLayout& layout, Context& context) {
  std::vector<Panel>& panels = layout.panels;
  std::vector<int> parent;
  std::vector<Offset> next{0};  // where each panel's next row goes
  for (const int end : e.supernode_ends) {
    for (int p = length(parent); p < length(panels) && panels[p].first < end; ++p) {
      Panel& panel = panels[p];
      if (panel.parent >= 0) panel.parent = panel_of[panel.parent];
      parent.push_back(panel.parent);
      next.push_back(next.back() + end - panel.first + e.below[end - 1]);
    }
  }
  resize_large(layout.rows, next.back());
  for (int p = 0; p < length(panels); ++p) {
    Panel& panel = panels[p];
    panel.rows = std::span(layout.rows).subspan(next[p], next[p + 1] - next[p]);
    std::iota(panel.rows.begin(),
              graph.size() == 0 ? panel.rows.end() : panel.rows.begin() + panel.width, panel.first);
    next[p] += panel.width;
  }
  std::vector<int> visited(panels.size(), -1);
  for (int i = 0; i < graph.size(); ++i) {
    if ((i + 1) % kWalksBetweenPolls == 0) context.poll();
    for (const int node : graph.around(e.order[i])) {
      for (int p = panel_of[e.position[node]]; p < panel_of[i] && visited[p] != i; p = parent[p]) {
        visited[p] = i;
        layout.rows[next[p]++] = i;
      }
    }
  }
  // The first panels of a merged supernode need not meet all of its rows.
  for (int p = 0; p < length(panels) && graph.size() > 0; ++p) {
    panels[p].rows = {panels[p].rows.data(), layout.rows.data() + next[p]};
  }
}

/// Small subtrees become one task each and go first; the panels above them follow one by one.
void form_tasks(std::vector<double> work, PanelLayout& layout) {
  const std::vector<Panel>& panels = layout.panels;
  const double small = kSubtreeShare * layout.work;
  std::vector<PanelTask>& tasks = layout.tasks;
  std::vector<PanelTask> top;
  std::vector<int> level(panels.size(), 0);
  for (int p = 0; p < length(panels); ++p) {
    if (panels[p].parent >= 0) work[panels[p].parent] += work[p];
  }
  // The children of a supernode's panels lie mixed, so only its whole subtree can be a task.
  for (int p = length(panels) - 1; p >= 0; --p) {
    if (panels[p].continued) work[p] = work[p + 1];
  }
  for (int p = 0; p < length(panels); ++p) {
    const int parent = panels[p].parent;
    if (parent >= 0 && work[p] > small) level[parent] = std::max(level[parent], level[p] + 1);
  }
  double gathered = 0;
  for (int p = 0, begin = 0; p < length(panels); ++p) {
    const int parent = panels[p].parent;
    if (work[p] > small) {
      top.push_back({p, p + 1});
      begin = p + 1;
    } else if (parent < 0 || work[parent] > small) {
      if (tasks.empty() || tasks.back().end != begin || gathered > small) {
        tasks.push_back({begin, begin});
        gathered = 0;
      }
      gathered += work[p];
      tasks.back().end = begin = p + 1;
    }
  }
  std::ranges::stable_sort(top, {}, [&](const PanelTask& task) { return level[task.begin]; });
  layout.subtree_tasks = length(tasks);
  tasks.insert(tasks.end(), top.begin(), top.end());
}

double own_work(const Panel& panel) {
  return kWorkPerPanel + (3 + kDenseFlopWork * panel.width) * panel.height() * panel.width;
}

double update_work(const Panel& source, const PanelUpdate& update) {
  return (1 + 2 * kDenseFlopWork * source.width) * (update.end - update.begin) *
         (source.height() - update.begin);
}

/// Plays the tasks through, each on a thread of its own.
double critical_work(const PanelLayout& layout) {
  std::vector<double> done(layout.panels.size(), 0);
  double last = 0;
  for (const auto& [begin, end] : layout.tasks) {
    double now = 0;
    for (int p = begin; p < end; ++p) {
      for (const PanelUpdate& update : layout.panels[p].updates) {
        now =
            std::max(now, done[update.source]) + update_work(layout.panels[update.source], update);
      }
      done[p] = now += own_work(layout.panels[p]);
    }
    last = std::max(last, now);
  }
  return last;
}

}  // namespace

PanelLayout lay_out_panels(const Graph& graph, const Elimination& elimination, Context& context) {
  PanelLayout layout;
  std::vector<Panel>& panels = layout.panels = group_columns(elimination);
  std::vector<int> panel_of;
  for (int p = 0; p < length(panels); ++p) panel_of.insert(panel_of.end(), panels[p].width, p);
  find_rows(graph, elimination, panel_of, layout, context);

  std::vector<double> work(panels.size(), 0);
  for (int p = 0; p < length(panels); ++p) {
    Panel& panel = panels[p];
    panel.storage = layout.storage;
    layout.storage += Offset{panel.height()} * panel.width;
    layout.tallest = std::max(layout.tallest, panel.height());
    work[p] += own_work(panel);
    for (int begin = panel.width, end = begin; begin < panel.height(); begin = end) {
      const int target = panel_of[panel.rows[begin]];
      while (end < panel.height() && panel_of[panel.rows[end]] == target) ++end;
      panels[target].updates.push_back({p, begin, end});
      work[target] += update_work(panel, {p, begin, end});
    }
    layout.work += work[p];
  }
  form_tasks(work, layout);
  layout.critical_work = critical_work(layout);
  return layout;
}

}  // namespace rip2alm
