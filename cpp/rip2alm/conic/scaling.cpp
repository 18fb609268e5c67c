#include "rip2alm/conic/scaling.hpp"

namespace rip2alm {
namespace {

constexpr int kRuizPasses = 10;   // each halves the logarithm of what is left to do
constexpr double kSettled = 1.5;  // a size this near to 1 does no harm

void equilibrate_cones(const ConeProgram& p, Scaling& scaling, Context& context) {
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

}  // namespace

ConicScaling::ConicScaling(ConeProgram& program, bool equilibrated, Context& context)
    : scaling_{Vec::Ones(program.rows()), Vec::Ones(program.cols())} {
  if (equilibrated) equilibrate_cones(program, scaling_, context);
  scale_vectors(program, scaling_);
  apply_scaling(scaling_, program);
}

void ConicScaling::restore(ConeIterate& at, Affine /*kind*/) const {
  at.x = scaling_.primal * at.x.cwiseProduct(scaling_.col);
  at.s = scaling_.primal * at.s.cwiseQuotient(scaling_.row);
  at.z = scaling_.dual * at.z.cwiseProduct(scaling_.row);
}

bool ConicScaling::reduce(ConeIterate& at) const {
  at.x = at.x.cwiseQuotient(scaling_.col) / scaling_.primal;
  at.s = at.s.cwiseProduct(scaling_.row) / scaling_.primal;
  at.z = at.z.cwiseQuotient(scaling_.row) / scaling_.dual;
  return true;
}

}  // namespace rip2alm
