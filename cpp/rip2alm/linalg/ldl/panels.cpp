#include "rip2alm/linalg/ldl/panels.hpp"

#include <numeric>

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
      panel.parent = first < end ? first : e.parent[end - 1];  // a column, until `find_rows`
    }
  }
  return panels;
}

/// Walks each row's subtree over the panels, which leaves every panel's rows in rising order.
void find_rows(const Graph& graph, const Elimination& e, const std::vector<int>& panel_of,
               std::vector<Panel>& panels, Context& context) {
  std::vector<int> parent;
  for (Panel& panel : panels) {
    const int last = panel.first + panel.width - 1;
    if (panel.parent >= 0) panel.parent = panel_of[panel.parent];
    parent.push_back(panel.parent);
    panel.rows.reserve(panel.width + e.below[last]);
    panel.rows.resize(graph.size() == 0 ? e.size() - panel.first : panel.width);
    std::iota(panel.rows.begin(), panel.rows.end(), panel.first);
  }
  std::vector<int> visited(panels.size(), -1);
  for (int i = 0; i < graph.size(); ++i) {
    if ((i + 1) % kWalksBetweenPolls == 0) context.poll();
    for (const int node : graph.around(e.order[i])) {
      for (int p = panel_of[e.position[node]]; p < panel_of[i] && visited[p] != i; p = parent[p]) {
        visited[p] = i;
        panels[p].rows.push_back(i);
      }
    }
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
    const int parent = panels[p].parent;
    if (parent < 0) continue;
    work[parent] += work[p];
    if (work[p] > small) level[parent] = std::max(level[parent], level[p] + 1);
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

}  // namespace

PanelLayout lay_out_panels(const Graph& graph, const Elimination& elimination, Context& context) {
  PanelLayout layout;
  std::vector<Panel>& panels = layout.panels = group_columns(elimination);
  std::vector<int> panel_of;
  for (int p = 0; p < length(panels); ++p) panel_of.insert(panel_of.end(), panels[p].width, p);
  find_rows(graph, elimination, panel_of, panels, context);

  std::vector<double> work(panels.size(), 0);
  for (int p = 0; p < length(panels); ++p) {
    Panel& panel = panels[p];
    panel.storage = layout.storage;
    layout.storage += Offset{panel.height()} * panel.width;
    layout.tallest = std::max(layout.tallest, panel.height());
    work[p] += kWorkPerPanel + (3 + kDenseFlopWork * panel.width) * panel.height() * panel.width;
    for (int begin = panel.width, end = begin; begin < panel.height(); begin = end) {
      const int target = panel_of[panel.rows[begin]];
      while (end < panel.height() && panel_of[panel.rows[end]] == target) ++end;
      panels[target].updates.push_back({p, begin, end});
      work[target] +=
          (1 + 2 * kDenseFlopWork * panel.width) * (end - begin) * (panel.height() - begin);
    }
    layout.work += work[p];
  }
  form_tasks(work, layout);
  return layout;
}

}  // namespace rip2alm
