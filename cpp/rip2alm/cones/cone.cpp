#include "rip2alm/cones/cone.hpp"

#include "rip2alm/cones/psd.hpp"
#include "rip2alm/cones/vector_cones.hpp"

namespace rip2alm {

double Projection::distance(Values v, Context& context) {
  Vec nearest(v.size());
  project(v.data(), nearest.data(), false, context);
  return (nearest - as_vector(v)).norm();
}

std::unique_ptr<Projection> make_projection(const Cone& cone) {
  switch (cone.kind) {
    case Cone::Kind::second_order:
      return second_order_projection(cone.order);
    case Cone::Kind::psd:
      return psd_projection(cone.order);
    case Cone::Kind::exponential:
      return exponential_projection();
    case Cone::Kind::power:
      return power_projection(cone.alpha);
    default:
      return nonnegative_projection(cone.order);
  }
}

std::unique_ptr<Barrier> make_barrier(const Cone& cone) {
  switch (cone.kind) {
    case Cone::Kind::second_order:
      return second_order_barrier(cone.order);
    case Cone::Kind::psd:
      return psd_barrier(cone.order);
    case Cone::Kind::exponential:
      return exponential_barrier();
    case Cone::Kind::power:
      return power_barrier(cone.alpha);
    default:
      return nonnegative_barrier(cone.order);
  }
}

std::vector<Triplet> dual_to_primal(const Cone& cone) {
  if (cone.kind == Cone::Kind::exponential) return {{0, 0, 1}, {0, 1, -1}, {1, 0, -1}, {2, 2, 1}};
  if (cone.kind == Cone::Kind::power) {
    return {{0, 0, 1 / cone.alpha}, {1, 1, 1 / (1 - cone.alpha)}, {2, 2, 1}};
  }
  std::vector<Triplet> identity(cone.size());
  for (int i = 0; i < length(identity); ++i) identity[i] = {i, i, 1};
  return identity;
}

}  // namespace rip2alm
