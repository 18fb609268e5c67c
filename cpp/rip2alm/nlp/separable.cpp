#include "rip2alm/nlp/separable.hpp"

namespace rip2alm {

Tangent Separable::prox(const Vec& v, double step) const {
  const Vec shrunk = v - v.cwiseMax(-step * weight_).cwiseMin(step * weight_);
  const Vec x = shrunk.cwiseMax(lower_).cwiseMin(upper_);
  return {x, nearest_subgradient(x, (v - x) / step)};
}

std::optional<Face> Separable::face(const Tangent& at) const {
  Face face = flat_face(at.x.size());
  face.free = is_free(at.x).cast<double>();
  return face;
}

Vec Separable::nearest_subgradient(const Vec& x, const Vec& target, bool with_box) const {
  Vec s(x.size());
  for (int j = 0; j < x.size(); ++j) {
    double least = x[j] > 0 ? weight_[j] : -weight_[j];
    double most = x[j] < 0 ? -weight_[j] : weight_[j];
    if (with_box && x[j] <= lower_[j]) least = -kInf;
    if (with_box && x[j] >= upper_[j]) most = kInf;
    s[j] = clip(target[j], least, most);
  }
  return s;
}

std::pair<Vec, Vec> Separable::piece(const Vec& x, const Vec& residual) const {
  Vec low = lower_;
  Vec high = upper_;
  for (int j = 0; j < x.size(); ++j) {
    const bool kinked = weight_[j] > 0;
    const double side = x[j] != 0 ? x[j] : -residual[j];
    if (kinked && side >= 0) low[j] = std::max(low[j], 0.0);
    if (kinked && side <= 0) high[j] = std::min(high[j], 0.0);
    if (residual[j] == 0 && (x[j] == low[j] || x[j] == high[j])) low[j] = high[j] = x[j];
  }
  return {low, high};
}

}  // namespace rip2alm
