// Sharpens a certificate that lies on a face of its cone, without leaving the cone.
#pragma once

#include "rip2alm/check/certificate.hpp"
#include "rip2alm/conic/program.hpp"

namespace rip2alm {

/// Makes Mᵀz vanish for a Farkas vector, or Mx + s and Px for a ray, as far as it can. The
/// direction's s and z must be nearly complementary, as those of any method's iterates are.
void sharpen_on_face(const ConeProgram& program, Proof kind, ConeIterate& direction,
                     Context& context);

}  // namespace rip2alm
