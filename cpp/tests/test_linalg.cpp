#include <numeric>
#include <ranges>
#include <thread>

#include "rip2alm/linalg/ldl/amalgamation.hpp"
#include "rip2alm/linalg/ldl/bit_ordering.hpp"
#include "rip2alm/linalg/ldl/dissection.hpp"
#include "rip2alm/linalg/ldl/separator.hpp"
#include "rip2alm/linalg/newton_system.hpp"
#include "rip2alm/linalg/spectrum.hpp"
#include "rip2alm/qp/line_search.hpp"
#include "support.hpp"

namespace rip2alm::testing {
namespace {

Graph graph_of(const Dense& k) {
  Graph graph;
  for (int j = 0; j < k.cols(); ++j) {
    for (int i = 0; i < k.rows(); ++i) {
      if (i != j && k(i, j) != 0) graph.neighbour.push_back(i);
    }
    graph.start.push_back(std::ssize(graph.neighbour));
  }
  return graph;
}

/// Returns the solution of k x = rhs, and how many pivots were repaired.
std::pair<Vec, int> solve_by_ldl(const Dense& k, const Vec& rhs, bool supernodal, int threads) {
  Context context(threads);
  context.charge(1e9);  // enough to start the threads
  const Graph graph = graph_of(k);
  Elimination e = eliminate(graph, minimum_fill_order(graph, kInf, context).value(), context);
  if (supernodal) amalgamate(e);
  const auto ldl = supernodal ? supernodal_ldl(graph, e, context)
                              : std::unique_ptr<Ldl>(simplicial_ldl(graph, e));
  const auto load = [&](int j, double* column) {
    for (int i = j; i < k.rows(); ++i) column[i] += k(e.order[i], e.order[j]);
  };
  const int repairs = ldl->factor(load, context);
  Vec x = rhs(e.order);
  ldl->solve(x, context);
  return {x(e.position), repairs};
}

Dense quasi_definite(int rows, int cols, unsigned seed) {
  const Dense a = to_dense(random_columns(rows, cols, 3, seed).view());
  Dense k(rows + cols, rows + cols);
  k << Dense::Identity(rows, rows), a, a.transpose(), -Dense::Identity(cols, cols);
  return k;
}

}  // namespace

TEST_CASE("a supernode of several panels is solved after all of its children") {
  constexpr int kRows = 180;
  constexpr int kColumns = 700;  // each with a row of its own, which becomes its child
  constexpr int kSize = kRows + 2 * kColumns;
  Dense k = Dense::Identity(kSize, kSize);
  k.block(kRows, 0, kColumns, kRows) = probe_vector(kRows * kColumns, 2).reshaped(kColumns, kRows);
  k.block(kRows + kColumns, kRows, kColumns, kColumns).setIdentity();
  k.diagonal().segment(kRows, kColumns).setConstant(-1);
  k = Dense(k.selfadjointView<Eigen::Lower>());
  const Vec rhs = probe_vector(kSize, 1);
  for (const int threads : {1, 3}) {
    CHECK((k * solve_by_ldl(k, rhs, true, threads).first - rhs).norm() < 1e-10 * rhs.norm());
  }
}

TEST_CASE("the rows of a dense block share supernodes, also where they have holes") {
  constexpr int kTop = 60;
  constexpr int kLeaves = 900;
  Dense k = -Dense::Identity(kTop + kLeaves, kTop + kLeaves);
  k.topLeftCorner(kTop, kTop).setIdentity();
  k.bottomLeftCorner(kLeaves, kTop) = probe_vector(kTop * kLeaves, 3).reshaped(kLeaves, kTop);
  for (int i = 0; i < kLeaves; i += 7) k(kTop + i, i % kTop) = 0;
  k = Dense(k.selfadjointView<Eigen::Lower>());
  Context context;
  const Graph graph = graph_of(k);
  Elimination e = eliminate(graph, minimum_fill_order(graph, kInf, context).value(), context);
  amalgamate(e);
  CHECK(length(e.supernode_ends) < kLeaves / 8);
  const Vec rhs = probe_vector(k.rows(), 1);
  for (const int threads : {1, 3}) {
    CHECK((k * solve_by_ldl(k, rhs, true, threads).first - rhs).norm() < 1e-10 * rhs.norm());
  }
}

TEST_CASE("both factorisations solve quasi-definite systems") {
  for (const int size : {1, 2, 7, 60, 300}) {
    const Dense k = quasi_definite(size, 2 * size, size);
    const Vec rhs = probe_vector(k.rows(), 1);
    for (const bool supernodal : {false, true}) {
      const auto [x, repairs] = solve_by_ldl(k, rhs, supernodal, 1);
      CHECK(repairs == 0);
      CHECK((k * x - rhs).norm() < 1e-11 * rhs.norm());
    }
  }
}

TEST_CASE("the supernodal factor does not depend on the number of threads") {
  const Dense k = quasi_definite(300, 600, 1);
  const Vec rhs = probe_vector(k.rows(), 1);
  CHECK(solve_by_ldl(k, rhs, true, 1).first == solve_by_ldl(k, rhs, true, 3).first);
}

TEST_CASE("threads share out the subtrees of a simplicial factor") {
  Dense k = 100 * Dense::Identity(1500, 1500);
  for (int j = 0; j < 1470; ++j) {
    k.col(j).tail(30) = k.row(j).tail(30) = probe_vector(30, j) / 10;
    if (j % 3 != 0) k(j, j - 1) = k(j - 1, j) = 1;
  }
  const Vec rhs = probe_vector(k.rows(), 1);
  CHECK((k * solve_by_ldl(k, rhs, false, 3).first - rhs).norm() < 1e-12 * rhs.norm());
}

TEST_CASE("the pivots of a singular matrix are repaired") {
  const Dense k = Dense::Ones(20, 20);
  for (const bool supernodal : {false, true}) {
    const auto [x, repairs] = solve_by_ldl(k, Vec::Ones(20), supernodal, 1);
    CHECK(repairs == 19);
    CHECK(x.sum() == doctest::Approx(1));
  }
}

TEST_CASE("the order takes the hub of a star late, and gives up past its limit") {
  Context context;
  Dense star = Dense::Identity(50, 50);
  star.row(0).setOnes();
  star.col(0).setOnes();
  const Graph graph = graph_of(star);
  const auto order = minimum_fill_order(graph, kInf, context);
  CHECK(eliminate(graph, order.value(), context).entries == 99);
  CHECK_FALSE(minimum_fill_order(graph_of(Dense::Ones(50, 50)), 1000, context).has_value());
}

TEST_CASE("a band is ordered without fill on a matrix of bits, on any number of threads") {
  constexpr int kSize = 1500;
  constexpr int kWidth = 400;
  const auto place = [](int i) { return i * 7 % kSize; };
  Dense band = Dense::Zero(kSize, kSize);
  for (int i = 0; i < kSize; ++i) {
    for (int j = std::max(0, i - kWidth); j <= i; ++j)
      band(place(i), place(j)) = band(place(j), place(i)) = 1;
  }
  Graph graph = graph_of(band);
  REQUIRE(suits_bit_matrix(graph));
  for (const int threads : {1, 3}) {
    Context context(threads);
    context.charge(1e9);  // enough to start the threads
    const auto order = minimum_fill_order(graph, kInf, context).value();
    CHECK(eliminate(graph, order, context).entries == (band.sum() + kSize) / 2);
  }
  Context context;
  graph.hollow.assign(kSize, 1);
  graph.hollow[place(kSize / 2)] = 0;
  CHECK(minimum_fill_order(graph, kInf, context).value().front() == place(kSize / 2));
}

TEST_CASE("dissection cuts a cube by a plane, and then beats minimum fill") {
  constexpr int kSide = 32;
  Graph cube;
  for (int v = 0; v < kSide * kSide * kSide; ++v) {
    for (const int stride : {1, kSide, kSide * kSide}) {
      if (v / stride % kSide > 0) cube.neighbour.push_back(v - stride);
      if (v / stride % kSide < kSide - 1) cube.neighbour.push_back(v + stride);
    }
    cube.start.push_back(std::ssize(cube.neighbour));
  }
  Context context;
  const std::vector<int> side = separate(cube, context);
  CHECK(std::ranges::count(side, kSeparator) < 1.1 * kSide * kSide);
  for (const int half : {0, 1}) CHECK(std::ranges::count(side, half) > cube.size() / 4);
  int crossing = 0;
  for (int v = 0; v < cube.size(); ++v) {
    for (const int u : cube.around(v)) crossing += side[u] + side[v] == 1 ? 1 : 0;
  }
  CHECK(crossing == 0);

  std::vector<int> order = dissection_order(cube, kInf, context).value();
  const std::vector<int> greedy = minimum_fill_order(cube, kInf, context).value();
  CHECK(eliminate(cube, order, context).flops < eliminate(cube, greedy, context).flops);
  std::ranges::sort(order);
  CHECK(std::ranges::equal(order, std::views::iota(0, cube.size())));
  CHECK_FALSE(dissection_order(cube, 1e6, context).has_value());
}

TEST_CASE("dissection takes graphs with no edges, a hub, or no separator") {
  Dense star = Dense::Identity(300, 300);
  const Graph empty = graph_of(star);
  star.row(0).setOnes();
  star.col(0).setOnes();
  Context context;
  const auto entries = [&](const Graph& graph) {
    return eliminate(graph, dissection_order(graph, kInf, context).value(), context).entries;
  };
  CHECK(entries(empty) == 300);
  CHECK(entries(graph_of(star)) == 599);
  CHECK(entries(graph_of(Dense::Ones(220, 220))) == 220 * 221 / 2);
}

TEST_CASE("a Newton system is solved as its active columns change") {
  for (const auto choice : {LinearSolver::automatic, LinearSolver::pcg, LinearSolver::cholesky}) {
    for (const int long_columns : {0, 3}) {
      Sparse columns = random_columns(200, 300, 2, 1);
      for (int j = 0; j < long_columns; ++j) {
        columns.append(random_columns(200, 3, 400, 2).view(), j);
      }
      const Dense a = to_dense(columns.view());
      Context context;
      LinearCounts counts;
      NewtonSystem system;
      system.attach(choice, counts, context);
      for (unsigned seed = 0; seed < 5; ++seed) {
        const NormalMatrix h{
            {}, Vec::Ones(200), columns.view(), probe_vector(a.cols(), seed).cwiseMax(0.0)};
        const Vec rhs = probe_vector(200, seed);
        Vec d;
        system.solve(h, rhs, 1e-9, d);
        CHECK((d + a * h.weight.cwiseProduct(a.transpose() * d) - rhs).norm() < 1e-8);
      }
      CHECK((counts.factorizations == 0) == (choice == LinearSolver::pcg));
    }
  }
}

TEST_CASE("threaded sweeps agree with dense products") {
  const Sparse a = random_columns(40, 9000, 5, 1);
  const Dense full = to_dense(a.view());
  const Vec x = probe_vector(9000, 1);
  const Vec y = probe_vector(40, 2);
  Context context(3);
  context.charge(1e9);
  Vec out = y;
  add_product(a.view(), x, out, context);
  CHECK(out.isApprox(y + full * x));
  transposed_product(a.view(), y, out, context);
  CHECK(out.isApprox(full.transpose() * y));
  CHECK(context.threads_used() == 3);
  CHECK(to_dense(transpose(a.view()).view()) == full.transpose());
}

TEST_CASE("long columns give the same products with runs, gaps and a remainder") {
  for (const int per_column : {30, 90, 600}) {
    const Sparse a = random_columns(101, 12, per_column, per_column);
    const Dense full = to_dense(a.view());
    const Vec y = probe_vector(101, 2);
    for (int j = 0; j < a.cols(); ++j) {
      Vec expected = Vec::Zero(101);
      a.view().each(j, [&](int i, double value) { expected[i] = value; });
      CHECK(full.col(j) == expected);
      CHECK(a.view().dot(j, y.data()) == doctest::Approx(expected.dot(y)).epsilon(1e-12));
    }
  }
}

TEST_CASE("a column that is one run gives the same sums and terms as one with a gap") {
  constexpr int kRows = 70;
  Sparse a(kRows);
  Dense full = Dense::Zero(kRows, 12);
  for (const int count : {kLongColumn - 1, kLongColumn, kLongColumn + 5, 61}) {
    for (const int gap : {-1, 1, count - 2}) {
      const int j = a.cols();
      const Vec values = probe_vector(count, j);
      for (int k = 0; k < count; ++k) {
        if (k != gap) a.push(j % 7 + k, full(j % 7 + k, j) = values[k]);
      }
      a.close_column();
      CHECK(a.view().is_long_run(j) == (gap < 0 && count >= kLongColumn));
    }
  }
  CHECK(to_dense(a.view()) == full);
  const Vec x = probe_vector(a.cols(), 20);
  const Vec y = probe_vector(kRows, 21);
  Context context;
  const Vec sums = product_and_terms(a.view(), x, context);
  CHECK(sums.head(kRows).isApprox(full * x));
  CHECK(sums.tail(kRows).isApprox(full.cwiseAbs() * x.cwiseAbs()));
  for (int j = 0; j < a.cols(); ++j) {
    const auto [sum, terms] = a.view().dot_and_terms(j, y.data(), -2);
    CHECK(sum == doctest::Approx(full.col(j).dot(y) - 2).epsilon(1e-12));
    CHECK(terms == doctest::Approx(full.col(j).cwiseAbs().dot(y.cwiseAbs()) + 2).epsilon(1e-12));
  }
}

TEST_CASE("columns that are dense in the last rows are folded by dense products") {
  constexpr int kShared = 40;
  constexpr int kOwn = 300;
  Sparse columns(kShared + kOwn);
  for (int j = 0; j < 3 * kOwn; ++j) {
    const Vec values = probe_vector(kShared + 1, j);
    for (int i = j % 4; i < kShared && j % 5 != 0; ++i) columns.push(i, values[i]);
    columns.push(kShared + j / 3, values[kShared]);
    columns.close_column();
  }
  NormalMatrix h{{}, Vec::Ones(kShared + kOwn), columns.view(), Vec::Ones(3 * kOwn)};
  h.weight[1] = 0;
  h.weight[2] = -1e-3;
  Context context;
  FactorPlan plan = plan_factor(h, first_numbers(3 * kOwn), kInf, nullptr, context).value();
  REQUIRE((!plan.dense && plan.border.empty()));
  NormalFactor factor(h, std::move(plan), context);
  CHECK(factor.factor(h, context) == 0);
  const Vec x = probe_vector(h.size(), 1);
  Vec v;
  h.multiply(x, v, context);
  factor.solve(v, context);
  CHECK((v - x).norm() < 1e-10 * x.norm());
}

TEST_CASE("an exception on a worker thread reaches the caller") {
  Context context(2);
  const auto job = [](int part) {
    if (part == 1) throw std::length_error("full");
  };
  CHECK_THROWS_AS(context.run(2, job), std::length_error);
}

TEST_CASE("threads hand over many short jobs, also after they have slept") {
  Context context(4);
  std::vector<int> sums(4, 0);
  for (int round = 0; round < 3000; ++round) {
    if (round % 1000 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(30));
    context.run(2 + round % 3, [&](int part) { sums[(part + round) % 4] += part; });
  }
  CHECK(std::reduce(sums.begin(), sums.end()) == 1000 * (1 + 3 + 6));
}

TEST_CASE("with more parts than threads each runs once, and the first on the caller") {
  Context context(3);
  for (const int parts : {4, 7, 24}) {
    std::vector<int> runs(parts, 0);
    std::thread::id first;
    for (int round = 0; round < 200; ++round) {
      context.run(parts, [&](int part) {
        ++runs[part];
        if (part == 0) first = std::this_thread::get_id();
      });
      CHECK(first == std::this_thread::get_id());
    }
    CHECK(std::ranges::count(runs, 200) == parts);
  }
}

TEST_CASE("the exact step is the zero of the derivative") {
  for (unsigned seed = 0; seed < 20; ++seed) {
    std::vector<Breakpoint> points;
    for (const double v : probe_vector(seed, seed)) points.push_back({std::abs(v), 1 + v * v});
    const double step = exact_step(-3, 0.5, 0.5, points);
    double slope = -3 + 0.5 * step;
    for (const Breakpoint& point : points) slope += point.jump * std::max(0.0, step - point.step);
    CHECK(std::abs(slope) < 1e-12);
  }
}

}  // namespace rip2alm::testing
