// Updated factors, batches and derivatives.
#include "rip2alm/linalg/saddle_solver.hpp"
#include "rip2alm/solver.hpp"
#include "support.hpp"

namespace rip2alm::testing {
namespace {

/// min ½‖x‖² + cᵀx over the simplex.
Model simplex_projection(int size) {
  Model model;
  std::vector<Triplet> row;
  std::vector<Triplet> diagonal;
  for (int j = 0; j < size; ++j) {
    row.push_back({0, j, 1});
    diagonal.push_back({j, j, 1});
  }
  model.A = from_triplets(1, size, row);
  model.P = from_triplets(size, size, diagonal);
  model.c = model.lower = std::vector<double>(size, 0);
  model.upper.assign(size, kInf);
  model.row_lower = model.row_upper = {1};
  return model;
}

}  // namespace

TEST_CASE("a saddle-point system is solved as its weights come and go") {
  constexpr int kRows = 120;
  constexpr int kCols = 200;
  Context context;
  LinearCounts counts;
  const Sparse columns = random_columns(kRows, kCols, 5, 1);
  const Dense m = to_dense(columns.view());
  NormalMatrix h{{}, Vec::Ones(kRows), columns.view(), Vec::Constant(kCols, 100)};
  SaddleSolver solver(h, plan_factor(h, first_numbers(kCols), kInf, nullptr, context).value(),
                      context);
  int updates = 0;
  for (int step = 0; step < 30; ++step) {
    double& weight = h.weight[(7 * step) % 50];
    weight = 100 - weight;
    solver.prepare(h, counts, context);
    updates += static_cast<int>(solver.is_updated());
    const Vec a = probe_vector(kRows, step);
    const Vec b = (h.weight.array() > 0).select(probe_vector(kCols, step + 1), 0);
    Vec x = a;
    Vec y = b;
    solver.solve(h, x, y, context);
    CHECK((x + m * y - a).norm() < 1e-8);
    CHECK((h.weight.cwiseProduct(m.transpose() * x - b) - y).norm() < 1e-6);
  }
  CHECK(updates > 10);
}

TEST_CASE("a batch across threads has the solutions and derivatives of its members") {
  constexpr int kSize = 8;
  constexpr int kMembers = 300;
  const Model model = simplex_projection(kSize);
  const std::vector<double> costs = to_std(probe_vector(Offset{kSize} * kMembers, 3));
  const Batch batch{{model.view(), {}, {}, {}}, kMembers, costs};
  Settings settings;
  settings.threads = 3;
  const std::vector<Result> results = solve_batch(batch, settings);

  std::vector<const Point*> solutions;
  for (const Result& result : results) solutions.push_back(&result.point);
  const Point more{Vec::Zero(kSize), Vec::Ones(1), Vec::Zero(kSize), {}};
  const auto rates = solve_derivatives(batch, solutions, std::vector(kMembers, more), 3);
  for (int k = 0; k < kMembers; k += 13) {
    REQUIRE(results[k].status == Status::optimal);
    const Vec x = solve(batch.member(k)).point.x;
    CHECK((results[k].point.x - x).norm() < 1e-10);
    const Vec used = (x.array() > 0).cast<double>();  // these share a rise of the total equally
    CHECK((rates[k].second.x - used / used.sum()).norm() < 1e-10);
  }
}

}  // namespace rip2alm::testing
