#include "rip2alm/conic/membership.hpp"

#include <utility>

#include "rip2alm/cones/psd.hpp"
#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr double kEntryRounding = 1e-13;    // ten times what a certificate's sums may be off by
constexpr double kSquaresRounding = 1e-11;  // of a sum of squares, beside a difference of two more

/// A rotated cone holds its small entry as the difference of the first and the largest. That
/// difference counts only as far as it stands above their rounding.
bool in_second_order(Vec v) {
  const double head = std::exchange(v[0], 0);
  Eigen::Index at = 0;
  const double most = v.cwiseAbs().maxCoeff(&at);
  v[at] = 0;
  if (largest(v) == 0) return (1 + kEntryRounding) * head >= most;
  return head > 0 && ((1 - kEntryRounding) * head - most) * (head + most) >=
                         (1 - kSquaresRounding) * v.squaredNorm();
}

/// Judged at a unit diagonal.
bool in_psd(const Vec& v, int order, Context& context) {
  Dense matrix(order, order);
  unpack_lower(v.data(), matrix);
  mirror_lower(matrix);
  Vec scale(order);
  for (int j = 0; j < order; ++j) {
    if (!(matrix(j, j) > 0) && largest(matrix.col(j)) != 0) return false;
    scale[j] = matrix(j, j) > 0 ? 1 / std::sqrt(matrix(j, j)) : 0;
  }
  for (int j = 0; j < order; ++j) {
    matrix.col(j).array() *= scale[j] * scale.array();
    matrix(j, j) = 1 + kEntryRounding * std::sqrt(order);
  }
  return cholesky(matrix, context);
}

bool in_exponential(double x, double y, double z) {
  if (y == 0) return x <= 0 && z >= 0;
  return y > 0 && z > 0 &&
         x <= y * (std::log(z) - std::log(y)) + kEntryRounding * (std::abs(x) + y);
}

}  // namespace

bool lies_in(const Cone& cone, Vec v, Context& context) {
  switch (cone.kind) {
    case Cone::Kind::second_order:
      return in_second_order(std::move(v));
    case Cone::Kind::psd:
      return in_psd(v, cone.order, context);
    case Cone::Kind::exponential:
      return in_exponential(v[0], v[1], v[2]);
    case Cone::Kind::power:
      return v[0] >= 0 && v[1] >= 0 &&
             (1 + kEntryRounding) * std::pow(v[0], cone.alpha) * std::pow(v[1], 1 - cone.alpha) >=
                 std::abs(v[2]);
    default:
      return v.minCoeff() >= 0;
  }
}

void settle_on_dual_face(const Cone& cone, double* u) {
  if (cone.kind == Cone::Kind::exponential && u[2] == 0) u[0] = 0;
  if (cone.kind == Cone::Kind::power && (u[0] == 0 || u[1] == 0)) u[2] = 0;
  for (int j = 0; cone.kind == Cone::Kind::psd && j < cone.order; ++j) {
    if (u[packed_position(cone.order, j, j)] != 0) continue;
    for (int i = 0; i < cone.order; ++i)
      u[packed_position(cone.order, std::max(i, j), std::min(i, j))] = 0;
  }
}

}  // namespace rip2alm
