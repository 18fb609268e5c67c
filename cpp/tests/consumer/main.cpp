// min −x − 2y  subject to  x + y ≤ 4,  0 ≤ x, y ≤ 3
#include <iostream>
#include <rip2alm/solver.hpp>

int main() {
  rip2alm::Model model;
  model.A = rip2alm::from_triplets(1, 2, {{0, 0, 1.0}, {0, 1, 1.0}});
  model.c = {-1, -2};
  model.row_lower = {-rip2alm::kInf};
  model.row_upper = {4};
  model.lower = {0, 0};
  model.upper = {3, 3};

  const rip2alm::Result result = rip2alm::Solver().solve(model.view());
  std::cout << result.point.x.transpose() << '\n';
  const bool right = (result.point.x - Eigen::Vector2d(1, 3)).norm() < 1e-6;
  return result.status == rip2alm::Status::optimal && right ? 0 : 1;
}
