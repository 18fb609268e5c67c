// The checks behind `infeasible` and `unbounded`.
#pragma once

#include "rip2alm/model/problem.hpp"

namespace rip2alm {

/// How far a vector is from being a proof; 0 is an exact one.
struct CertificateError {
  double overall = kInf;    ///< against the largest terms
  double entrywise = kInf;  ///< the relative change to the entries of A or P that makes it exact
};

/// y proves that no x is feasible. Gives y admissible signs first.
CertificateError farkas_error(const Problem& problem, Vec& y);
/// The objective falls without end along d, which no constraint stops. Clips d to the bounds first.
CertificateError ray_error(const Problem& problem, Vec& d);

}  // namespace rip2alm
