#include "rip2alm/solver.hpp"
#include "rip2alm/wide/scan.hpp"
#include "support.hpp"

namespace rip2alm::testing {
namespace {

/// Its one block is the model's matrix.
WideProblem as_wide(const Model& model) {
  const auto price = [&model](const PricingRequest& request) {
    Scan scan(request, 1);
    scan.add_listed(0, {model.A.view(), model.c, {}});
    return scan.finish();
  };
  return {model.row_lower, model.row_upper, 0, {1}, price};
}

}  // namespace

TEST_CASE("columns on demand give the optimum from a pool that holds only some") {
  const Planted lp(20, 25000, 5);
  const Result result = solve(as_wide(lp.model));
  CHECK(result.status == Status::optimal);
  CHECK(result.quality.objective == doctest::Approx(lp.optimum).epsilon(1e-5));
  CHECK(length(result.point.support) == result.point.x.size());
}

TEST_CASE("no column that a scan leaves out scores below its margin") {
  const Planted lp(10, 500, 6);
  PricingRequest request;
  request.y = probe_vector(10, 7);
  request.row_scale = probe_vector(10, 8).cwiseAbs().array() + 0.5;
  request.listed = {1};
  request.per_row = 3;
  request.bar.setConstant(10, kInf);
  const Offer offer = as_wide(lp.model).price(request);

  const Dense a = to_dense(lp.model.A.view());
  double least = kInf;
  for (int j = 0; j < a.cols(); ++j) {
    if (std::ranges::count(offer.columns.ids, column_id(0, j)) > 0) continue;
    const double reduced_cost = lp.model.c[j] + a.col(j).dot(request.y);
    least = std::min(least, reduced_cost / a.col(j).cwiseAbs().dot(request.row_scale));
  }
  CHECK(offer.columns.size() <= 30);
  CHECK(offer.margin[0] == doctest::Approx(least));
}

TEST_CASE("a scan fills only its share of each shortlist") {
  const Planted lp(10, 500, 6);
  PricingRequest request;
  request.y.setZero(10);
  request.row_scale.setOnes(10);
  request.listed = {1};
  request.per_row = 4;
  request.bar.setConstant(10, kInf);
  Vec share = Vec::Constant(10, 0.5);
  share[3] = 1;
  Scan scan(request, 1, share);
  scan.add_listed(0, {lp.model.A.view(), lp.model.c, {}});
  CHECK(scan.finish().columns.size() == 22);
}

}  // namespace rip2alm::testing
