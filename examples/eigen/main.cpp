// min ½‖x‖² − x₀ − 4x₁  subject to  x₀ + x₁ ≤ 4,  0 ≤ x ≤ 3; and then with ‖x‖ ≤ 1 too.
#include <iostream>
#include <rip2alm/eigen.hpp>

int main() {
  using Eigen::MatrixXd, Eigen::VectorXd, rip2alm::as_values;
  const Eigen::SparseMatrix<double> a = MatrixXd{{1, 1}}.sparseView();
  const Eigen::SparseMatrix<double> p = MatrixXd::Identity(2, 2).sparseView();
  const VectorXd c{{-1, -4}}, below{{-rip2alm::kInf}}, above{{4}}, lower{{0, 0}}, upper{{3, 3}};

  const rip2alm::EigenView A(a), P(p);  // which borrow the entries
  const rip2alm::Problem qp{
      A, P, as_values(c), as_values(below), as_values(above), as_values(lower), as_values(upper)};
  rip2alm::Settings settings;
  settings.metric = rip2alm::Metric::matrix;  // the paper's S, if you have one
  settings.metric_matrix = rip2alm::to_sparse(2 * p);
  const rip2alm::Result first = rip2alm::Solver().solve(qp, settings);

  const Eigen::SparseMatrix<double> g = MatrixXd{{0, 0}, {-1, 0}, {0, -1}}.sparseView();
  const rip2alm::EigenView G(g);
  const VectorXd h{{1, 0, 0}};
  const std::array cones{rip2alm::Cone{rip2alm::Cone::Kind::second_order, 3}};
  const rip2alm::Result second = rip2alm::solve(rip2alm::ConicProblem{qp, G, as_values(h), cones});

  std::cout << first.point.x.transpose() << '\n' << second.point.x.transpose() << '\n';
  const bool right = first.point.x.isApprox(VectorXd{{1, 3}}, 1e-3) &&
                     second.point.x.isApprox(-c.normalized(), 1e-3);
  return right ? 0 : 1;
}
