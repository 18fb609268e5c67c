// The checks behind `infeasible` and `unbounded`.
#pragma once

#include "rip2alm/model/problem.hpp"

namespace rip2alm {

/// A proof may need each entry of A and P changed by this share of itself: some dozens of
/// roundings.
inline constexpr double kCertificateTolerance = 1e-14;

/// How far a vector is from being a proof; 0 is an exact one.
struct CertificateError {
  double overall = kInf;    ///< against the largest terms
  double entrywise = kInf;  ///< the relative change to the entries of A or P that makes it exact
};

/// y proves that no x is feasible. Gives y admissible signs first.
CertificateError farkas_error(const Problem& problem, Vec& y);
/// The objective falls without end along d, which no constraint stops. Clips d to the bounds first.
CertificateError ray_error(const Problem& problem, Vec& d);

/// Each changes the nonzeros of a near proof so that the sums that should vanish do.
void sharpen_farkas(const Problem& problem, Vec& y, Context& context);
void sharpen_ray(const Problem& problem, Vec& d, Context& context);

}  // namespace rip2alm
