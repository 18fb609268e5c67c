#include "rip2alm/conic/scaling.hpp"

namespace rip2alm {
namespace {

constexpr int kRuizPasses = 10;   // each halves the logarithm of what is left to do
constexpr double kSettled = 1.5;  // a size this near to 1 does no harm

}  // namespace

void equilibrate(const ConeProgram& p, Scaling& scaling, Context& context) {
  RowGroups cones;
  for (int k = 0; k < p.layout.count(); ++k) {
    if (p.layout.cones()[k].kind == Cone::Kind::nonnegative) continue;
    cones.emplace_back(p.layout.start(k), p.layout.size(k));
  }
  ruiz(p.M.view(), Norm::largest, kRuizPasses, kSettled, cones, scaling, context);
}

void scale_vectors(const ConeProgram& p, Scaling& scaling) {
  const auto size_of = [](const Vec& v) {  // the root mean square of the nonzeros, without overflow
    const double count = static_cast<double>((v.array() != 0).count());
    return count == 0 ? 0 : largest(v) * ((v / largest(v)).norm() / std::sqrt(count));
  };
  const double primal = size_of(p.b.cwiseProduct(scaling.row));
  const double linear = size_of(p.q.cwiseProduct(scaling.col));
  const double curved =
      size_of(diagonal_of(p.P.view(), p.cols()).cwiseProduct(scaling.col.cwiseAbs2()));
  scaling.primal = primal > 0 ? primal : linear > 0 && curved > 0 ? linear / curved : 1;
  const double dual = std::max(linear, curved * scaling.primal);
  scaling.dual = dual > 0 ? dual : 1;
}

void apply_scaling(const Scaling& scaling, ConeProgram& p) {
  p.M = scaled(p.M.view(), scaling.row, scaling.col);
  if (p.P.cols() > 0)
    p.P = scaled(p.P.view(), scaling.primal / scaling.dual * scaling.col, scaling.col);
  p.b = p.b.cwiseProduct(scaling.row) / scaling.primal;
  p.q = p.q.cwiseProduct(scaling.col) / scaling.dual;
  p.offset /= scaling.primal * scaling.dual;
}

}  // namespace rip2alm
