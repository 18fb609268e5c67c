// H = K + F W_F Fᵀ + B W_B Bᵀ, where K is the base and the diagonal. With t = W_B Bᵀd, H d = r is
//
//     [ K + F W_F Fᵀ     B    ] [d]   [r]
//     [      Bᵀ       −W_B⁻¹ ] [t] = [0],
//
// which is quasi-definite, and so has an LDLᵀ in any order. A column of length ℓ costs ℓ²/2
// products and a clique of ℓ nodes if it is folded into F, but one node and ℓ edges in the border
// B. So the best plan folds all columns up to some length, and only a few lengths are worth an
// analysis.
#include "rip2alm/linalg/factor_plan.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/linalg/kernels.hpp"
#include "rip2alm/linalg/ldl/dissection.hpp"

namespace rip2alm {
namespace {

constexpr int kFoldAll = std::numeric_limits<int>::max();
constexpr double kAnalysisPerEdge = 40;      // the work of ordering and counting
constexpr double kFactorsPerDissection = 8;  // about what it saves over an interior run
constexpr double kLargeGraph = 1e7;     // edges, from which the analysis alone may break the limit
constexpr double kBorderPenalty = 1.5;  // a border is less stable, so it has to win clearly
constexpr double kMemoryShare = 0.4;  // leaves room for a second factor while this one is replaced
constexpr double kWorkPerColumn = 4;  // of assembly, beside its products
constexpr int kUnusualLength = 8;     // times the median: such a column makes most of the fill,
constexpr int kHarmlessLength = 30;   // unless its clique is no larger than this
constexpr int kEdgeLength = 2;        // such a column is one edge, so folding it is always best
constexpr int kShortColumn = 8;       // normal equations of such columns beat the augmented system
constexpr double kFewerEdges = 1.2;   // the augmented system wins only where folding adds edges
constexpr double kFarFewerEdges = 3;  // and beside a base, is the likely winner from here
constexpr int kFewPerRow = 8;         // rows for each border column, from which Woodbury is likely
constexpr int kAlwaysDense = 24;      // rows; a full factor then costs less than any analysis
constexpr double kCrowdedLinks = 3;   // products for each entry of H, which then fill it
constexpr double kLongColumnLinks = 50;   // products for each nonzero, which only long columns give
constexpr double kFactorsPerPlan = 8;     // a factor cheaper than this share of an analysis will do
constexpr double kPartialAnalyses = 0.5;  // a plan for some columns serves about two steps
constexpr int kRowsBetweenPolls = 64;     // a row may meet most of the matrix

/// Σ ℓ²: twice the products of folding the columns, and a bound on the edges that they make.
double pairs(const SparseView& a, const std::vector<int>& columns) {
  double sum = 0;
  for (const int j : columns) sum += square(a.count(j));
  return sum;
}

std::vector<char> hollow_nodes(const NormalMatrix& h, const FactorPlan& plan) {
  std::vector<char> hollow;
  for (const double entry : Vec(h.diagonal + diagonal_of(h.base, h.size()))) {
    hollow.push_back(entry == 0 ? 1 : 0);
  }
  for (const int j : plan.folded) h.columns.each(j, [&](int i, double) { hollow[i] = 0; });
  for (const int j : plan.border) hollow.push_back(h.weight[j] == kInf ? 1 : 0);
  return hollow;
}

/// For each long column, the last long one before it, and the entries that it has beyond that one.
/// The columns of a dense block differ in little, and a row of both need not see the rest twice.
struct Novelties {
  Novelties(const SparseView& a, int first) : before(a.cols, -1), entries(a.rows) {
    std::vector<int> seen_in(a.rows, -1);
    for (int k = 0, last = -1; k < a.cols; ++k) {
      if (k >= first && a.count(k) >= kLongColumn) {
        a.each(k, [&](int i, double) {
          if (std::exchange(seen_in[i], k) != last) entries.push(i, 0);
        });
        before[k] = std::exchange(last, k);
      }
      entries.close_column();
    }
  }
  std::vector<int> before;
  Sparse entries;
};

Graph graph_of(const NormalMatrix& h, const FactorPlan& plan, Context& context) {
  const int m = h.size();
  Sparse chosen(m);
  for (const int j : plan.border) chosen.append(h.columns, j);
  for (const int j : plan.folded) {
    if (h.columns.count(j) > 1) chosen.append(h.columns, j);
  }
  const Sparse by_row = transpose(chosen.view());
  const int border = length(plan.border);
  const Novelties novelties(chosen.view(), border);
  Graph graph;
  std::vector<int> seen(m, -1);
  for (int i = 0; i < m; ++i) {
    if ((i + 1) % kRowsBetweenPolls == 0) context.poll();
    seen[i] = i;
    const auto link = [&](int other, double) {
      if (seen[other] != i) graph.neighbour.push_back(other);
      seen[other] = i;
    };
    if (h.base.cols > 0) h.base.each(i, link);
    int last_long = -1;
    by_row.view().each(i, [&](int k, double) {
      if (k < border) {
        graph.neighbour.push_back(m + k);
        return;
      }
      const bool follows = last_long >= 0 && novelties.before[k] == last_long;
      (follows ? novelties.entries : chosen).view().each(k, link);
      if (chosen.view().count(k) >= kLongColumn) last_long = k;
    });
    graph.start.push_back(static_cast<Offset>(graph.neighbour.size()));
  }
  for (int k = 0; k < border; ++k) {
    chosen.view().each(k, [&](int i, double) { graph.neighbour.push_back(i); });
    graph.start.push_back(static_cast<Offset>(graph.neighbour.size()));
  }
  if (border > 0) graph.hollow = hollow_nodes(h, plan);
  return graph;
}

bool fits_in_memory(double entries) {
  return entries * sizeof(double) < kMemoryShare * memory_limit();
}

/// Minimum fill, or nested dissection where a run's factorisations would repay the search.
std::optional<Elimination> best_elimination(const Graph& graph, double work_limit,
                                            bool for_many_steps, Context& context) {
  const double largest_full_matrix = std::sqrt(memory_limit() / sizeof(double));
  const double flop_limit =
      std::min(work_limit / kDenseFlopWork, std::pow(largest_full_matrix, 3) / 3);
  std::optional<Elimination> best;
  if (const auto order = minimum_fill_order(graph, flop_limit, context)) {
    best = eliminate(graph, *order, context);
  }
  const double flops = best ? best->flops : flop_limit;
  const double affordable = std::min(work_limit, kFactorsPerDissection * kDenseFlopWork * flops);
  if (!for_many_steps || dissection_work(graph) > affordable) return best;
  if (const auto order = dissection_order(graph, flops, context)) {
    Elimination other = eliminate(graph, *order, context);
    if (!best || other.factor_work() < best->factor_work()) return other;
  }
  return best;
}

std::optional<FactorPlan> sparse_plan(const NormalMatrix& h, const std::vector<int>& columns,
                                      int longest_folded, double work_limit, Context& context) {
  FactorPlan plan;
  plan.longest_folded = longest_folded;
  int clique = 0;
  for (const int j : columns) {
    const bool folds = h.columns.count(j) <= longest_folded;
    (folds ? plan.folded : plan.border).push_back(j);
    if (folds) clique = std::max(clique, h.columns.count(j));
  }
  const double products = pairs(h.columns, plan.folded);
  plan.assembly_work = products / 2 + kWorkPerColumn * length(columns);
  if (plan.assembly_work + dense_factor_work(clique) > work_limit ||
      !fits_in_memory(2 * std::min(products, square(h.size())))) {
    return std::nullopt;
  }
  const double edges = std::min(products, square(h.size()));
  if (edges > kLargeGraph && kAnalysisPerEdge * edges > work_limit) return std::nullopt;
  plan.graph = graph_of(h, plan, context);
  context.charge(2 * products);
  plan.analysis_work =
      2 * products + kAnalysisPerEdge * static_cast<double>(plan.graph.neighbour.size() +
                                                            2 * plan.graph.start.size());
  const bool for_many_steps = length(columns) == h.columns.cols;
  auto elimination = best_elimination(plan.graph, work_limit, for_many_steps, context);
  if (!elimination) return std::nullopt;
  plan.elimination = std::move(*elimination);
  if (plan.factor_work() > work_limit || !fits_in_memory(plan.elimination.entries)) {
    return std::nullopt;
  }
  return plan;
}

double augmented_edges(const NormalMatrix& h, const std::vector<int>& columns) {
  auto edges = static_cast<double>(h.base.nonzeros());
  for (const int j : columns) {
    const int count = h.columns.count(j);
    edges += 2 * (count > kEdgeLength ? count : std::max(count - 1, 0));
  }
  return edges;
}

double dense_assembly_work(const NormalMatrix& h, const std::vector<int>& columns) {
  double work = 0;
  for (const int j : columns) {
    const int count = h.columns.count(j);
    work += is_dense_column(count, h.size()) ? kDenseFlopWork * square(h.size()) + h.size()
                                             : square(count) / 2 + kWorkPerColumn;
  }
  return work;
}

/// Lengths above which to put a column in the border, the likeliest first, without repeats:
///
///   - the unusual length, which keeps the normal equations and takes out a few long columns;
///   - no border at all, if that differs;
///   - kEdgeLength, the augmented system. It has a node for each longer column, so it can win only
///     if those are not many more than the rows. It goes first if their full Woodbury block would
///     be smaller than the clique of one folded column or than the rows by far, or if it is far
///     thinner.
std::vector<int> splits_to_try(const NormalMatrix& h, const std::vector<int>& columns) {
  std::vector<int> counts;
  counts.reserve(columns.size());
  for (const int j : columns) counts.push_back(h.columns.count(j));
  if (counts.empty()) return {kFoldAll};
  const auto middle = counts.begin() + length(counts) / 2;
  std::ranges::nth_element(counts, middle);
  const int unusual = std::max(kHarmlessLength, kUnusualLength * *middle);
  const int longest = std::ranges::max(counts);
  const auto coupling =
      std::ranges::count_if(counts, [](int count) { return count > kEdgeLength; });
  std::vector<int> splits{unusual};
  if (longest > unusual) splits.push_back(kFoldAll);
  const bool may_pay = h.base.cols > 0 || longest > kShortColumn || length(columns) < h.size() / 2;
  if (may_pay && coupling > 0 && coupling < Offset{2} * h.size()) {
    const bool few = coupling < std::min(longest, unusual) || coupling < h.size() / kFewPerRow;
    const bool thinner =
        h.base.cols > 0 && pairs(h.columns, columns) > kFarFewerEdges * augmented_edges(h, columns);
    splits.insert(few || thinner ? splits.begin() : splits.end(), kEdgeLength);
  }
  return splits;
}

}  // namespace

double FactorPlan::factor_work() const {
  return assembly_work +
         (dense ? dense_factor_work(elimination.size()) : elimination.factor_work());
}

/// A full factor holds H beside L, both square. Panels are padded by about a third. A factor
/// without them has two indices for each entry.
FactorSize FactorPlan::size() const {
  constexpr double kFullBytes = 4 * sizeof(double);
  constexpr double kPanelBytes = 4 * sizeof(double) / 3.0;
  constexpr double kColumnBytes = sizeof(double) + 2 * sizeof(int);
  const double sparse_bytes = elimination.prefers_supernodes() ? kPanelBytes : kColumnBytes;
  return {elimination.entries, elimination.flops,
          (dense ? kFullBytes : sparse_bytes) * elimination.entries};
}

/// A full matrix costs its assembly and m³/3 flops, which needs no analysis to know. That is the
/// work for the sparse plans to beat, and each that wins lowers it, so that a losing order is cut
/// short. A full factor holds H, L and workspace: three squares.
std::optional<FactorPlan> plan_factor(const NormalMatrix& h, const std::vector<int>& columns,
                                      double work_limit, const FactorPlan* like, Context& context,
                                      int least_folded) {
  const double m = h.size();
  const double assembly = dense_assembly_work(h, columns);
  const double dense_work = fits_in_memory(3 * m * m) ? assembly + dense_factor_work(m) : kInf;
  const double links = pairs(h.columns, columns) + static_cast<double>(h.base.nonzeros());
  const bool crowded = m <= kAlwaysDense ||
                       (links > kCrowdedLinks * m * m && assembly > dense_factor_work(m)) ||
                       static_cast<double>(h.base.nonzeros()) > m * m / 2;
  std::optional<FactorPlan> best;
  double to_beat = std::min(work_limit, dense_work);
  std::vector<int> splits;
  if (like != nullptr && !like->dense) {
    splits = {like->longest_folded};
  } else if (like == nullptr || !(dense_work <= work_limit)) {
    splits = splits_to_try(h, columns);
    // Even a crowded pattern may be sparse apart from a few long columns.
    if (crowded && links < kLongColumnLinks * h.columns.sweep_work() && dense_work <= work_limit)
      splits.clear();
  }
  std::erase_if(splits, [&](int split) { return split < least_folded; });
  for (const int split : splits) {
    if (best && best->factor_work() < best->analysis_work / kFactorsPerPlan && split != kFoldAll)
      break;
    if (best && split == kEdgeLength &&
        static_cast<double>(best->graph.neighbour.size()) <
            kFewerEdges * augmented_edges(h, columns))
      continue;
    auto plan = sparse_plan(h, columns, split, to_beat, context);
    if (!plan) continue;
    const double work = plan->factor_work() * (plan->border.empty() ? 1 : kBorderPenalty);
    if (best && work > to_beat) continue;
    to_beat = work;
    best = std::move(plan);
  }
  // A plan for some of the columns serves few steps, so its analysis counts too.
  const double analyses = length(columns) < h.columns.cols ? kPartialAnalyses : 0;
  const bool sparse_wins =
      best && best->factor_work() + analyses * best->analysis_work <= dense_work;
  if (sparse_wins || !std::isfinite(dense_work) || dense_work > work_limit) return best;
  FactorPlan plan;
  plan.dense = true;
  plan.elimination = dense_elimination(h.size());
  plan.assembly_work = assembly;
  return plan;
}

}  // namespace rip2alm
