// The checks behind `infeasible` and `unbounded`.
#pragma once

#include <functional>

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

enum class Proof : std::uint8_t { farkas, ray };

/// Makes a proof out of a direction along which iterates move, which is one only up to noise.
class CertificateSearch {
 public:
  /// A candidate is worth sharpening if either of its errors is within those of `near`.
  CertificateSearch(const Problem& problem, CertificateError near, Context& context)
      : problem_(problem), near_(near), context_(context) {}

  /// Tries the direction as it is, and then with ever more of its entries taken for noise: those
  /// that are small in the given units. `prepare` makes of each try a vector of the problem, and
  /// `accept` may refuse a proof. Returns it, or nothing.
  Vec in_direction(Proof kind, const Vec& direction, const Vec& units,
                   const std::function<void(Vec&)>& prepare,
                   const std::function<bool(const Vec&)>& accept = {});
  /// The same for one candidate, which is sharpened however far it is from a proof.
  Vec from_candidate(Proof kind, Vec v);
  [[nodiscard]] bool came_near() const { return came_near_; }

 private:
  CertificateError error_of(Proof kind, Vec& v) const;
  bool proves(Proof kind, Vec& v, double error);

  const Problem& problem_;
  CertificateError near_;
  Context& context_;
  bool came_near_ = false;
};

/// Keeps what a search found, if anything, and says whether it did.
inline bool record(Vec found, Vec& evidence) {
  if (found.size() == 0) return false;
  evidence = std::move(found);
  return true;
}

}  // namespace rip2alm
