#include "rip2alm/io/model_file.hpp"
#include "rip2alm/nlp/terms.hpp"
#include "rip2alm/solver.hpp"
#include "support.hpp"

namespace rip2alm::testing {
namespace {

Model parse(std::string_view text) {
  Context context;
  return parse_lp(text, context).model;
}

void check_solved(const Result& result, double optimum) {
  CHECK(result.status == Status::optimal);
  CHECK(result.quality.objective == doctest::Approx(optimum).epsilon(1e-5));
}

}  // namespace

TEST_CASE("every start solves an LP from either side") {
  const Planted lp(30, 80, 1);
  for (const Side side : {Side::dual, Side::primal}) {
    for (const Start start : {Start::cold, Start::first_order, Start::interior}) {
      Settings settings;
      settings.side = side;
      settings.start = start;
      check_solved(Solver().solve(lp.model.view(), settings), lp.optimum);
    }
  }
}

TEST_CASE("the Gram metric with PCG factors once") {
  const Planted lp(30, 80, 2);
  Settings settings;
  settings.metric = Metric::aat;
  settings.linear_solver = LinearSolver::pcg;
  settings.crossover = Crossover::never;
  const Result result = Solver().solve(lp.model.view(), settings);
  check_solved(result, lp.optimum);
  CHECK(result.stats.phases.back().linear.factorizations == 1);
}

TEST_CASE("a wide LP is solved on a working set, with threads") {
  const Planted lp(60, 40000, 3);
  Settings settings;
  settings.threads = 2;
  const Result result = Solver().solve(lp.model.view(), settings);
  check_solved(result, lp.optimum);
  CHECK(result.stats.pricing_passes > 0);
  CHECK(result.stats.largest_working_set < 10000);
}

TEST_CASE("a solver follows a changing right-hand side") {
  Planted lp(30, 80, 4);
  Solver solver;
  const Result first = solver.solve(lp.model.view());
  lp.model.row_lower = lp.model.row_upper = to_std(1.01 * as_vector(lp.model.row_lower));
  check_solved(solver.solve(lp.model.view(), {}, &first.point), 1.01 * lp.optimum);
}

TEST_CASE("a vertex has a basis, ranges, and serves as a start") {
  Planted lp(30, 80, 6);
  const Result first = Solver().solve(lp.model.view());
  CHECK(first.quality.objective == doctest::Approx(lp.optimum).epsilon(1e-12));
  const Ranges ranges = ranging(lp.model.view(), first.point.basis);
  lp.model.c[79] = ranges.cost[79][0] - 1e-3;
  const Result second = Solver().solve(lp.model.view(), {}, &first.point);
  CHECK(second.status == Status::optimal);
  CHECK(second.stats.phases.back().name == "simplex");
  CHECK(second.point.basis.columns[79] == BasisStatus::basic);
}

TEST_CASE("a QP with coupled variables") {
  const Model qp = parse("min\n [2 x^2 + 2 x*y + 2 y^2]/2\nst\n x + y >= 2\nend");
  check_solved(Solver().solve(qp.view()), 3);
}

TEST_CASE("huge numbers in a file are no bounds, and no coefficients") {
  const Model open = parse("min\n x\nst\n x >= -inf\nbounds\n x <= 1e30\nend");
  CHECK(open.row_lower[0] == -kInf);
  CHECK(open.upper[0] == kInf);
  CHECK_THROWS_AS(parse("min\n x\nst\n x >= inf\nend"), ParseError);
  CHECK_THROWS_AS(parse("min\n 1e308 x + 1e308 x\nend"), ParseError);
}

TEST_CASE("statuses come with certificates") {
  const Result none = Solver().solve(parse("min\n x\nst\n x - y >= 1\n y - x >= 1\nend").view());
  REQUIRE(none.status == Status::infeasible);
  CHECK(none.certificate[0] < 0);
  CHECK(none.certificate[1] == doctest::Approx(none.certificate[0]));

  const Result endless = Solver().solve(parse("min\n -x\nst\n x - y = 1\nend").view());
  REQUIRE(endless.status == Status::unbounded);
  CHECK(endless.certificate[0] > 0);
  CHECK(endless.certificate[1] == doctest::Approx(endless.certificate[0]));
}

TEST_CASE("bad input throws, and a stop request is obeyed") {
  Planted lp(30, 80, 5);
  Hooks hooks;
  hooks.on_step = [](auto&&...) { return true; };
  Settings cold;
  cold.start = Start::cold;
  CHECK(Solver().solve(lp.model.view(), cold, nullptr, hooks).status == Status::stopped);
  lp.model.A.index[0] = 30;
  CHECK_THROWS_AS(Solver().solve(lp.model.view()), std::invalid_argument);
  CHECK_THROWS_AS(Solver().solve(parse("min\n [2 x*y]/2\nst\n x + y <= 2\nend").view()),
                  std::invalid_argument);
}

TEST_CASE("the nearest point of the unit ball, as a constraint and as a term") {
  const Model free = parse("min\n 0 x + 0 y\nst\nbounds\n x free\n y free\nend");
  const Vec target = Eigen::Vector2d(3, 4);
  const auto scaled_identity = [](double value) {
    return Matrix{from_triplets(2, 2, {{0, 0, value}, {1, 1, value}}), {}, {}};
  };
  const auto term = ball(Vec::Zero(2), 1);
  for (const bool as_term : {false, true}) {
    NonlinearProblem p;
    p.linear = free.view();
    p.x0 = Vec::Zero(2);
    p.f = [&](const Vec& x) { return (x - target).squaredNorm() / 2; };
    p.gradient = [&](const Vec& x) -> Vec { return x - target; };
    p.hessian = [&](const Vec&) { return scaled_identity(1); };
    if (as_term) {
      p.h = term.get();
    } else {
      p.g = [](const Vec& x) -> Vec { return Vec::Constant(1, x.squaredNorm() - 1); };
      p.jacobian = [](const Vec& x) {
        return Matrix{from_triplets(2, 1, {{0, 0, 2 * x[0]}, {1, 0, 2 * x[1]}}), {}, {}};
      };
      p.g_hessian = [&](const Vec&, const Vec& mu) { return scaled_identity(2 * mu[0]); };
    }
    const Result result = solve(p);
    check_solved(result, 8);
    CHECK(result.point.x.isApprox(target / 5, 1e-5));
  }
}

}  // namespace rip2alm::testing
