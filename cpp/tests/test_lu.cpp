#include "rip2alm/check/sharpen.hpp"
#include "rip2alm/linalg/lu/basis_lu.hpp"
#include "support.hpp"

namespace rip2alm::testing {
namespace {

SparseVector sparse_of(const Vec& v) {
  SparseVector entries;
  for (int i = 0; i < v.size(); ++i) {
    if (v[i] != 0) entries.push_back({i, v[i]});
  }
  return entries;
}

Vec dense_of(const SparseVector& entries, int size) {
  Vec v = Vec::Zero(size);
  for (const auto& [i, value] : entries) v[i] += value;
  return v;
}

}  // namespace

TEST_CASE("twice the precision keeps what a double drops") {
  CHECK((DoubleDouble(1e20) + 1.0 - 1e20).hi == 1);
  CHECK((DoubleDouble(1 + 0x1p-40) * (1 - 0x1p-40) - 1.0).hi == -0x1p-80);
  CHECK(std::abs((DoubleDouble(1) / 3.0 * 3.0 - 1.0).hi) < 1e-31);
}

TEST_CASE("an attempt is abandoned when its work is spent, and the limit then ends") {
  Context context;
  const auto spend = [&] {
    context.charge(10);
    context.poll();
  };
  CHECK_FALSE(context.within(5, spend));
  CHECK(context.within(15, spend));
  CHECK_NOTHROW(spend());
}

TEST_CASE("the LU finds the rank of a rectangular matrix, and solves with it") {
  Context context;
  const Sparse left = random_columns(60, 25, 4, 1);
  const Dense a = to_dense(left.view()) * to_dense(random_columns(25, 200, 3, 2).view());
  std::vector<Triplet> entries;
  for (int j = 0; j < a.cols(); ++j) {
    for (const auto& [i, value] : sparse_of(a.col(j))) entries.push_back({i, j, value});
  }
  const auto lu = factor_lu<double>(from_triplets(60, 200, entries).view(), 1e-9, context);
  CHECK(lu.pivots.size() == 25);
  const Vec rhs = a.transpose() * probe_vector(60, 3);
  CHECK((a.transpose() * as_vector(lu.solve_transposed(to_std(rhs))) - rhs).norm() <
        1e-10 * rhs.norm());
}

TEST_CASE("in twice the precision the LU solves a system that is singular to a double") {
  Context context;
  const double big = 0x1p30;  // the determinant is 1, and the condition number 2⁶²
  const Sparse a =
      from_triplets(2, 2, {{0, 0, big + 1}, {0, 1, big}, {1, 0, big}, {1, 1, big - 1}});
  const Precise x = factor_lu<DoubleDouble>(a.view(), 0, context).solve_transposed({1.0, 1.0});
  CHECK(x[0].hi == doctest::Approx(1).epsilon(1e-10));
  CHECK(x[1].hi == doctest::Approx(-1).epsilon(1e-10));
}

TEST_CASE("a basis is completed, and solved both ways through many updates") {
  constexpr int kRows = 90;
  Context context;
  const Sparse first = random_columns(kRows, 70, 3, 1);
  Dense all(kRows, 70 + kRows);
  all << to_dense(first.view()), -Dense::Identity(kRows, kRows);
  BasisLu lu(context);
  Dense basis = all(Eigen::all, lu.factor(first.view(), 1e-3));
  const Dense entering = to_dense(random_columns(kRows, 150, 3, 2).view());
  for (int j = 0; j < entering.cols(); ++j) {
    SparseVector v = sparse_of(entering.col(j));
    j % 2 == 0 ? lu.solve(v, 0) : lu.solve_entering(v, j, 0);
    const Vec column = dense_of(v, kRows);
    REQUIRE((basis * column - entering.col(j)).norm() < 1e-9);
    int position = 0;
    column.cwiseAbs().maxCoeff(&position);
    v = {{position, 1}};
    j % 3 == 0 ? lu.solve_transposed(v, 0) : lu.solve_leaving(position, v, 0);
    REQUIRE((basis.transpose() * dense_of(v, kRows) - Vec::Unit(kRows, position)).norm() < 1e-9);
    REQUIRE(lu.replace(position, sparse_of(entering.col(j)), j, column[position]));
    basis.col(position) = entering.col(j);
  }
  CHECK_FALSE(lu.replace(0, sparse_of(basis.col(1)), 0, 1));
}

TEST_CASE("sharpening follows a chain of sums, each of which the last one spoils") {
  constexpr int kLinks = 23;
  Sparse falls(kLinks + 1);
  for (int k = 0; k < kLinks; ++k) {
    falls.push(k, 1);
    falls.push(k + 1, -1);
    falls.close_column();
  }
  Vec v = Vec::Ones(kLinks + 1);
  v.tail(kLinks / 2).array() += 1e-10;
  Context context;
  sharpen(falls.view(), [](int, double fall) { return fall >= 0; }, v, context);
  CHECK((v.tail(kLinks) - v.head(kLinks)).maxCoeff() < 1e-14);
  CHECK(v.minCoeff() > 0.99);
}

}  // namespace rip2alm::testing
