#include "rip2alm/cones/product.hpp"
#include "rip2alm/solver.hpp"
#include "support.hpp"

namespace rip2alm::testing {
namespace {

using enum Cone::Kind;
const std::vector<Cone> kEachCone{{nonnegative, 4}, {second_order, 3}, {second_order, 8},
                                  {psd, 5},         {exponential},     {power, 3, 0.3}};

/// The nearest point of the cones to v, as a problem.
struct Nearest {
  Nearest(std::vector<Cone> given, unsigned seed) : layout(0, std::move(given)) {
    const int n = layout.size();
    v = probe_vector(n, seed);
    model.A = from_triplets(0, n, {});
    model.P = diagonal_matrix(Vec::Ones(n));
    model.c = to_std(-v);
    model.lower.assign(n, -kInf);
    model.upper.assign(n, kInf);
    G = diagonal_matrix(-Vec::Ones(n));
    h.assign(n, 0);
  }

  void check(const Settings& settings) const {
    const Result result = solve(ConicProblem{model.view(), G.view(), h, layout.cones()}, settings);
    Context context;
    Vec u;
    ProductProjection(layout).project(-v, u, false, context);
    CHECK(result.status == Status::optimal);
    CHECK(result.quality.objective == doctest::Approx(-(v + u).squaredNorm() / 2).epsilon(1e-5));
  }

  ConeLayout layout;
  Vec v;
  Model model;
  Sparse G;
  std::vector<double> h;
};

}  // namespace

TEST_CASE("a projection is orthogonal and idempotent at every scale") {
  Context context;
  for (const Cone& cone : kEachCone) {
    const auto projection = make_projection(cone);
    for (unsigned seed = 0; seed < 300; ++seed) {
      const Vec spread = (seed % 12 * probe_vector(cone.size(), 1000 + seed)).array().exp();
      const Vec v = probe_vector(cone.size(), seed).cwiseProduct(spread);
      Vec once(v.size());
      Vec rest(v.size());
      projection->project(v.data(), once.data(), false, context);
      projection->project(Vec(v - once).data(), rest.data(), false, context);
      CAPTURE(seed);
      CHECK(projection->distance(as_values(once), context) <= 1e-12 * v.norm());
      CHECK(rest.norm() <= 1e-12 * v.norm());
      CHECK(std::abs(once.dot(v - once)) <= 1e-12 * v.squaredNorm());
    }
  }
}

TEST_CASE("a projection's Jacobian agrees with differences") {
  Context context;
  for (const Cone& cone : kEachCone) {
    const auto projection = make_projection(cone);
    for (unsigned seed = 0; seed < 30; ++seed) {
      const Vec v = probe_vector(cone.size(), seed);
      const Vec d = probe_vector(cone.size(), 100 + seed);
      Vec here(v.size());
      Vec there(v.size());
      Vec slope(v.size());
      projection->project(Vec(v + 1e-7 * d).data(), there.data(), false, context);
      projection->project(v.data(), here.data(), true, context);
      projection->differentiate(d.data(), slope.data(), context);
      CHECK(((there - here) / 1e-7 - slope).norm() <= 1e-5);
    }
  }
}

TEST_CASE("a barrier's centre is on the path, and its scaling takes s to z") {
  Context context;
  const ConeLayout layout(0, kEachCone);
  ProductBarrier barrier(layout);
  const Vec centre = barrier.centre();
  const Vec none = Vec::Zero(centre.size());
  Vec target;
  REQUIRE(barrier.scale(centre, centre, context));
  barrier.target(1, none, none, target, context);
  CHECK(target.norm() <= 1e-12);
  CHECK(centre.squaredNorm() == doctest::Approx(barrier.degree()));

  const Vec s = centre + 0.1 * probe_vector(centre.size(), 1);
  const Vec z = 3 * centre + 0.3 * probe_vector(centre.size(), 2);
  REQUIRE(barrier.scale(s, z, context));
  SumOfSquares squares{Sparse(layout.size()), {}};
  barrier.expand(squares);
  const Dense terms = to_dense(squares.terms.view());
  const Dense whole = terms * as_vector(squares.weights).asDiagonal() * terms.transpose();
  const int n = layout.size();
  REQUIRE(whole.rows() == n + 1);  // the long second-order cone's extra entry
  const Vec link = whole.col(n).head(n);
  Vec image = whole.topLeftCorner(n, n) * s - link * link.dot(s) / whole(n, n);
  barrier.add_weighed_blocks(s, image, context);
  CHECK((image - z).norm() <= 1e-10);
}

TEST_CASE("every start solves a conic problem from either side") {
  const Nearest nearest(kEachCone, 1);
  for (const Side side : {Side::dual, Side::primal}) {
    for (const Start start : {Start::cold, Start::first_order, Start::interior}) {
      Settings settings;
      settings.side = side;
      settings.start = start;
      nearest.check(settings);
    }
  }
}

TEST_CASE("threads share out many cones, and the work of one large block") {
  Settings settings;
  settings.threads = 3;
  Nearest(std::vector<Cone>(500, {exponential}), 1).check(settings);
  Nearest({{psd, 22}}, 1).check(settings);
}

TEST_CASE("a block that cannot fit in memory is refused at once") {
  const std::vector<Cone> cones{{psd, 1'000'000}};
  CHECK_THROWS_WITH_AS(solve(ConicProblem{{}, {}, {}, cones}),
                       doctest::Contains("cones[0], of order"), std::bad_alloc);
}

}  // namespace rip2alm::testing
