// Nothing that is kept between solves, or between steps, may outlive what it was made from.
#include "rip2alm/alm/metric.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/linalg/eigen.hpp"
#include "rip2alm/linalg/newton_system.hpp"
#include "rip2alm/solver.hpp"
#include "support.hpp"

namespace rip2alm::testing {
namespace {

/// Wide enough for a working set. The share of its columns in use follows the size of b.
Model wide_qp(unsigned seed) {
  constexpr int kCols = 5200;
  Model model = Planted(12, kCols, seed).model;
  std::vector<Triplet> diagonal;
  for (int j = 0; j < kCols; ++j) diagonal.push_back({j, j, 1});
  model.P = from_triplets(kCols, kCols, diagonal);
  model.c = to_std(probe_vector(kCols, seed) + Vec::Constant(kCols, 0.8));
  return model;
}

/// Changes one vector, or a bound by which presolve removes more or less.
void update(Model& model, std::mt19937& random) {
  const auto jitter = [&](std::vector<double>& values, double share) {
    const Vec noise = probe_vector(length(values), random());
    for (int k = 0; k < length(values); ++k) values[k] *= 1 + share * noise[k];
  };
  const auto row = random() % model.row_lower.size();
  switch (random() % 5) {
    case 0:
      jitter(model.row_lower, 0.03);
      model.row_upper = model.row_lower;
      break;
    case 1:
      for (double& cost : model.c) cost += random() % 2 == 0 ? 0.3 : -0.01;
      break;
    case 2:
      model.upper[random() % model.upper.size()] = 0;
      break;
    case 3:
      model.row_upper[row] = model.row_lower[row] + 1;
      break;
    default:
      jitter(model.c, 0.02);
  }
}

void check_updates(Model model, const Settings& settings, unsigned seed, int steps) {
  std::mt19937 random(seed);
  Solver solver;
  Result last = solver.solve(model.view(), settings);
  for (int step = 0; step < steps; ++step) {
    update(model, random);
    const Result fresh = Solver().solve(model.view());
    last = solver.solve(model.view(), settings,
                        last.status == Status::optimal ? &last.point : nullptr);
    REQUIRE(last.status == fresh.status);
    if (fresh.status != Status::optimal) continue;
    CHECK(last.quality.objective == doctest::Approx(fresh.quality.objective).epsilon(1e-5));
  }
}

double residual(const NormalMatrix& h, const Vec& d, const Vec& rhs) {
  Context context;
  Vec image;
  h.multiply(d, image, context);
  return (image - rhs).norm() / rhs.norm();
}

}  // namespace

TEST_CASE("a solver that is updated agrees with a fresh one") {
  std::vector<Settings> paths(6);
  paths[1].crossover = Crossover::never;
  paths[2].start = Start::cold;
  paths[3].linear_solver = LinearSolver::pcg;
  paths[4].side = Side::primal;
  paths[5].start = Start::interior;
  paths[5].metric = Metric::matrix;
  std::vector<Triplet> coupled{{0, 29, 0.5}, {29, 0, 0.5}};
  for (int j = 0; j < 30; ++j) coupled.push_back({j, j, 1});
  paths[5].metric_matrix = from_triplets(30, 30, coupled);
  for (unsigned seed = 0; seed < 12; ++seed) {
    check_updates(Planted(10, 30, seed).model, paths[seed % paths.size()], seed, 6);
  }
  check_updates(wide_qp(1), {}, 1, 4);
}

TEST_CASE("a re-solve may drop its working set") {
  Model model = wide_qp(2);
  Settings cold;
  cold.start = Start::cold;
  cold.linear_solver = LinearSolver::cholesky;
  Solver solver;
  const Result first = solver.solve(model.view(), cold);
  REQUIRE(first.stats.pricing_passes > 0);
  model.row_lower = model.row_upper = to_std(1.03 * as_vector(model.row_lower));
  const Result second = solver.solve(model.view(), cold, &first.point);
  CHECK(second.stats.pricing_passes == 0);
  CHECK(second.status == Status::optimal);
}

TEST_CASE("a factor is of the matrix in hand, whatever came before") {
  Context context;
  LinearCounts counts;
  NewtonSystem system;
  system.attach(LinearSolver::cholesky, counts, context);
  FactoredMetric metric;
  const auto check_factor = [&](const NormalMatrix& h, bool as_metric) {
    Vec d = probe_vector(h.size(), 1);
    if (as_metric) {
      metric.prepare(h, kInf, counts, context);
      metric.solve(d);
    } else {
      system.factor(h);
      system.solver().apply_factor(d);
    }
    CHECK(residual(h, d, probe_vector(h.size(), 1)) < 1e-10);
  };
  for (const bool as_metric : {false, true}) {
    for (const auto& [rows, cols] :
         {std::pair(300, 150), std::pair(300, 200), std::pair(250, 200)}) {
      Sparse columns = random_columns(rows, cols, 2, cols);
      columns.value[0] = 0;
      NormalMatrix h{{}, Vec::Ones(rows), columns.view(), Vec::Ones(cols)};
      check_factor(h, as_metric);
      for (double& value : columns.value) value += 1;
      check_factor(h, as_metric);
      const Sparse base = from_triplets(rows, rows, {{0, rows - 1, 0.5}, {rows - 1, 0, 0.5}});
      h.base = base.view();
      check_factor(h, as_metric);
    }
  }
}

TEST_CASE("a Solver scales and checks anew when the values of A or P change") {
  Model model;
  model.A = from_triplets(2, 2, {{0, 0, 1.0}, {0, 1, 2.0}, {1, 0, 3.0}, {1, 1, 1.0}});
  model.P = diagonal_matrix(Vec::Ones(2));
  model.c = {-9, -9};
  model.row_lower = model.lower = {0, 0};
  model.row_upper = model.upper = {4, 6};
  Settings settings;
  settings.presolve = false;
  Solver solver;
  REQUIRE(solver.solve(model.view(), settings).status == Status::optimal);
  model.A.value = {1e7, 3e-5, 2e7, 1e-5};
  model.row_upper = {4e7, 6e-5};
  CHECK(solver.solve(model.view(), settings).point.x ==
        Solver().solve(model.view(), settings).point.x);
  model.P.value[1] = -1;
  CHECK_THROWS_AS(solver.solve(model.view(), settings), std::invalid_argument);
}

TEST_CASE("an Eigen matrix is borrowed where its layout allows, and copied where not") {
  Eigen::SparseMatrix<double> a = Dense{{1, 0, 2}, {0, 0, 3}}.sparseView();
  const auto check = [&](const auto& matrix, bool borrowed) {
    const EigenView held(matrix);
    const SparseView view = held;
    CHECK(to_dense(view) == Dense(a));
    CHECK((view.value == a.valuePtr()) == borrowed);
  };
  check(a, true);
  check(Eigen::Map<const Eigen::SparseMatrix<double>>(2, 3, 3, a.outerIndexPtr(), a.innerIndexPtr(),
                                                      a.valuePtr()),
        true);
  check(Eigen::SparseMatrix<float, Eigen::RowMajor>(a.cast<float>()), false);
  check(2 * a - a, false);
  a.insert(1, 0) = 4;
  check(a, false);
}

TEST_CASE("the core refuses a matrix too large for its indices") {
  CHECK_THROWS_WITH(validate(SparseView{kLargestDimension + 1, 0}, "A"),
                    "A has more than 536870912 rows or columns");
}

}  // namespace rip2alm::testing
