// Coordinates in which the Jacobian of the projection onto a dual cone is diagonal.
#pragma once

#include "rip2alm/cones/cone.hpp"

namespace rip2alm {

/// With coordinates q = R d, the Jacobian V at a point has  dᵀVd = Σ share · q².  Only the first
/// `mixed()` coordinates mix the entries of d; each of the others is the entry in its place. If
/// there is an axis, any multiple of it is first taken from those others, so that the sum is least.
class Frame : public Interface {
 public:
  [[nodiscard]] virtual int mixed() const = 0;
  /// Of the cone's size, or null.
  [[nodiscard]] virtual const double* axis() const { return nullptr; }
  /// Moves the frame to v, and sets a share in [0, 1] for each coordinate.
  virtual void move_to(const double* v, double* shares, Context& context) = 0;
  /// out = R d, and out = Rᵀq.
  virtual void rotate(const double* d, double* out, Context& context) = 0;
  virtual void rotate_back(const double* q, double* out, Context& context) = 0;
};

std::unique_ptr<Frame> make_frame(const Cone& cone);

}  // namespace rip2alm
