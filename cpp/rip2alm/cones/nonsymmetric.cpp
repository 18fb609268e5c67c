#include "rip2alm/cones/nonsymmetric.hpp"

namespace rip2alm {
namespace {

constexpr double kCentral = 1e-7;  // nearer to the path, the secant terms are mostly rounding
constexpr int kStepHalvings = 8;   // finds a step to half a percent

Triple triple(const double* v) { return {v[0], v[1], v[2]}; }
void store(const Triple& v, double* out) { std::copy_n(v.data(), 3, out); }

}  // namespace

void NonsymmetricProjection::project(const double* v, double* out, bool /*differentiable*/,
                                     Context& /*context*/) {
  store(nearest(triple(v)), out);
}

void NonsymmetricProjection::differentiate(const double* d, double* out, Context& /*context*/) {
  store(jacobian_ * triple(d), out);
}

Triple NonsymmetricProjection::keep(const Triple& v, const Triple& diagonal) {
  jacobian_ = diagonal.asDiagonal();
  return v.cwiseProduct(diagonal);
}

/// V keeps the ray, drops the normal, and shrinks the third direction by the curvature there.
void NonsymmetricProjection::touch(const Triple& ray, const Triple& normal, const Triple& bend) {
  const Triple along = ray.normalized();
  const Triple across = cross(along, normal).normalized();
  const double share = 1 / (1 + square(bend.dot(across)));
  jacobian_ = along * along.transpose();
  if (share > 0) jacobian_ += share * across * across.transpose();
}

/// By Givens rotations.
RIP2ALM_INLINED inline void NonsymmetricBarrier::Root::add_square(Triple row) {
#pragma GCC unroll 3
  for (int k = 0; k < 3; ++k) {
    if (row[k] == 0) continue;
    if (r(k, k) == 0) {  // then so is the rest of that row
      r.row(k).tail(3 - k) = std::copysign(1.0, row[k]) * row.tail(3 - k);
      return;
    }
    const double length = std::sqrt(square(r(k, k)) + square(row[k]));
    const double inverse = 1 / length;
    const double cosine = r(k, k) * inverse;
    const double sine = row[k] * inverse;
    r(k, k) = length;
    for (int j = k + 1; j < 3; ++j) {
      const double above = r(k, j);
      r(k, j) = cosine * above + sine * row[j];
      row[j] = cosine * row[j] - sine * above;
    }
  }
}

Triple NonsymmetricBarrier::Root::half_solve(Triple v) const {
  v[0] /= r(0, 0);
  v[1] = (v[1] - r(0, 1) * v[0]) / r(1, 1);
  v[2] = (v[2] - r(0, 2) * v[0] - r(1, 2) * v[1]) / r(2, 2);
  return v;
}

Triple NonsymmetricBarrier::Root::solve(const Triple& v) const {
  Triple x = half_solve(v);
  x[2] /= r(2, 2);
  x[1] = (x[1] - r(1, 2) * x[2]) / r(1, 1);
  x[0] = (x[0] - r(0, 1) * x[1] - r(0, 2) * x[2]) / r(0, 0);
  return x;
}

/// W is the BFGS update of μF″ that takes s to z, and the shadow of z to the shadow of s:
///
///     W = zzᵀ / sᵀz  +  δz δzᵀ / δsᵀδz  +  μ aaᵀ / aᵀF″⁻¹a,
///
/// where δ is a point less μ times the other's shadow, and a is normal to both s and δs.
bool NonsymmetricBarrier::scale(const double* s, const double* z, Context& /*context*/) {
  s_ = triple(s);
  z_ = triple(z);
  if (!holds(s_) || !dual_holds(z_)) return false;
  terms_ = terms(s_);
  hessian_ = {};
  for (int i = 0; i < 3; ++i) {
    inverse_s_[i] = terms_.a[i] > 0 ? 1 / s_[i] : 0;
    hessian_.r(i, i) = std::sqrt(terms_.a[i]) * inverse_s_[i];
  }
  z_shadow_ = terms_.a.cwiseProduct(inverse_s_);
  double bend = 0;
  for (int k = 0; k < terms_.count; ++k) {
    z_shadow_ += terms_.gradient.at(k) / terms_.psi.at(k);
    hessian_.add_square(terms_.gradient.at(k) / terms_.psi.at(k));
    bend += terms_.kappa / terms_.psi.at(k);
  }
  hessian_.add_square(std::sqrt(bend) * terms_.q);

  const double mu = s_.dot(z_) / 3;
  const Triple s_offset = s_ - mu * shadow(z_);
  const Triple z_offset = z_ - mu * z_shadow_;
  const double off_centre = s_offset.dot(z_offset);
  if (off_centre > kCentral * mu) {
    const Triple normal = cross(s_, s_offset);
    scaling_ = {};
    scaling_.add_square(z_ / std::sqrt(3 * mu));
    scaling_.add_square(z_offset / std::sqrt(off_centre));
    scaling_.add_square(std::sqrt(mu) / hessian_.half_solve(normal).norm() * normal);
  } else {
    scaling_.r = std::sqrt(mu) * hessian_.r;
  }
  return scaling_.r.allFinite();
}

void NonsymmetricBarrier::expand(int first, SumOfSquares& squares) const {
  for (int k = 0; k < 3; ++k) {
    const double size = largest(scaling_.r.row(k));
    for (int j = k; j < 3; ++j)
      squares.terms.push(first + j, size > 0 ? scaling_.r(k, j) / size : 0);
    squares.close_term(square(size));
  }
}

/// F‴[u, v]
Triple NonsymmetricBarrier::third_derivative(const Triple& u, const Triple& v) const {
  const LogTerms& t = terms_;
  const Triple u_share = u.cwiseProduct(inverse_s_);
  const Triple v_share = v.cwiseProduct(inverse_s_);
  const double qu = t.q.dot(u);
  const double qv = t.q.dot(v);
  const Triple of_bend =  // the gradient of κ qᵀu qᵀv
      qu * qv * t.kappa_gradient - t.kappa * t.q.cwiseProduct(qv * u_share + qu * v_share);
  Triple sum = -2 * t.a.cwiseProduct(inverse_s_).cwiseProduct(u_share).cwiseProduct(v_share);
  for (int k = 0; k < t.count; ++k) {
    const Triple g = t.gradient.at(k) / t.psi.at(k);
    const double gu = g.dot(u);
    const double gv = g.dot(v);
    sum += (of_bend - t.kappa * ((qu * gv + qv * gu) * t.q + qu * qv * g)) / t.psi.at(k) -
           2 * gu * gv * g;
  }
  return sum;
}

void NonsymmetricBarrier::target(double mu, const double* ds, const double* dz, double* out,
                                 Context& /*context*/) {
  store(mu * z_shadow_ - z_ + third_derivative(triple(ds), hessian_.solve(triple(dz))) / 2, out);
}

double NonsymmetricBarrier::longest_step(const double* ds, const double* dz, double limit,
                                         Context& /*context*/) {
  const auto fits = [&](double step) {
    return holds(s_ + step * triple(ds)) && dual_holds(z_ + step * triple(dz));
  };
  if (fits(limit)) return limit;
  double step = limit / 2;
  while (step > kEpsilon && !fits(step)) step /= 2;
  double more = step;
  for (int k = 0; k < kStepHalvings; ++k) {
    more /= 2;
    if (fits(step + more)) step += more;
  }
  return step;
}

}  // namespace rip2alm
