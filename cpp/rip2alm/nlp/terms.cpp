#include "rip2alm/nlp/terms.hpp"

namespace rip2alm {
namespace {

constexpr double kMembership = 1e-9;     // how far outside its set a point may lie, relatively
constexpr double kDefinite = 1 - 1e-13;  // keeps I − vvᵀ definite when it is rounded

void forbid(const Vec& direction, Face& face) {
  const double size = direction.norm();
  for (int j = 0; j < direction.size(); ++j) {
    if (direction[j] != 0) face.columns.push(j, direction[j] / size);
  }
  face.columns.close_column();
  face.weight.push_back(kInf);
}

class GroupL2 final : public Term {
 public:
  GroupL2(Sparse groups, Vec weight) : groups_(std::move(groups)), weight_(std::move(weight)) {}

  [[nodiscard]] double value(const Vec& x) const override {
    double sum = 0;
    for (int k = 0; k < groups_.cols(); ++k) sum += weight_[k] * norm(k, x);
    return sum;
  }

  [[nodiscard]] Tangent prox(const Vec& v, double step) const override {
    Tangent at{v, Vec::Zero(v.size())};
    for (int k = 0; k < groups_.cols(); ++k) {
      const double size = norm(k, v);
      const bool vanishes = size <= step * weight_[k];
      groups_.view().each(k, [&](int j, double) {
        at.s[j] = vanishes ? v[j] / step : weight_[k] * v[j] / size;
        at.x[j] = vanishes ? 0 : v[j] * (1 - step * weight_[k] / size);
      });
    }
    return at;
  }

  [[nodiscard]] std::optional<Face> face(const Tangent& at) const override {
    Face face = flat_face(at.x.size());
    for (int k = 0; k < groups_.cols(); ++k) {
      if (weight_[k] == 0) continue;
      const double size = norm(k, at.x);
      if (size == 0) {
        groups_.view().each(k, [&](int j, double) { face.free[j] = 0; });
      } else if (groups_.view().count(k) > 1) {
        groups_.view().each(k, [&](int j, double) {
          face.curvature[j] = weight_[k] / size;
          face.columns.push(j, at.x[j] / size);
        });
        face.columns.close_column();
        face.weight.push_back(-kDefinite * weight_[k] / size);
      }
    }
    return face;
  }

 private:
  [[nodiscard]] double norm(int k, const Vec& x) const {
    double sum = 0;
    groups_.view().each(k, [&](int j, double) { sum += square(x[j]); });
    return std::sqrt(sum);
  }

  Sparse groups_;
  Vec weight_;
};

class Ball final : public Term {
 public:
  Ball(Vec centre, double radius) : centre_(std::move(centre)), radius_(radius) {}

  [[nodiscard]] double value(const Vec& x) const override {
    return (x - centre_).norm() <= radius_ + kMembership * (radius_ + centre_.norm()) ? 0 : kInf;
  }

  [[nodiscard]] Tangent prox(const Vec& v, double step) const override {
    const Vec offset = v - centre_;
    const double distance = offset.norm();
    if (distance <= radius_) return {v, Vec::Zero(v.size())};
    return {centre_ + radius_ / distance * offset, (1 - radius_ / distance) / step * offset};
  }

  [[nodiscard]] std::optional<Face> face(const Tangent& at) const override {
    Face face = flat_face(at.x.size());
    if (largest(at.s) == 0) return face;
    face.curvature.setConstant(at.s.norm() / radius_);
    forbid(at.x - centre_, face);
    return face;
  }

 private:
  Vec centre_;
  double radius_;
};

class SimplexIndicator final : public Term {
 public:
  explicit SimplexIndicator(double total) : total_(total) {}

  [[nodiscard]] double value(const Vec& x) const override {
    const double slack = kMembership * total_;
    return (x.array() >= -slack).all() && std::abs(x.sum() - total_) <= slack ? 0 : kInf;
  }

  /// Raises a threshold to the mean excess of the entries above it, until those stay the same.
  [[nodiscard]] Tangent prox(const Vec& v, double step) const override {
    if (v.size() == 0 || !v.allFinite()) return {v, v};
    const double top = v.maxCoeff();
    const Eigen::ArrayXd below = v.array() - top;
    double threshold = -total_;
    for (Eigen::Index last = v.size() + 1, count = 0;; last = count) {
      count = (below > threshold).count();
      if (count >= last) break;
      threshold =
          ((below > threshold).select(below, 0.0).sum() - total_) / static_cast<double>(count);
    }
    return {(below - threshold).max(0.0), (below.min(threshold) + top) / step};
  }

  [[nodiscard]] std::optional<Face> face(const Tangent& at) const override {
    Face face = flat_face(at.x.size());
    face.free = (at.x.array() > 0).cast<double>();
    forbid(face.free, face);
    return face;
  }

 private:
  double total_;
};

}  // namespace

std::unique_ptr<Term> group_l2(Sparse groups, Vec weight) {
  return std::make_unique<GroupL2>(std::move(groups), std::move(weight));
}

std::unique_ptr<Term> ball(Vec centre, double radius) {
  return std::make_unique<Ball>(std::move(centre), radius);
}

std::unique_ptr<Term> simplex(double total) { return std::make_unique<SimplexIndicator>(total); }

}  // namespace rip2alm
