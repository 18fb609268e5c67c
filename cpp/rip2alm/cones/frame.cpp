#include "rip2alm/cones/frame.hpp"

#include <numbers>

#include "rip2alm/cones/psd.hpp"
#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

class NonnegativeFrame final : public Frame {
 public:
  explicit NonnegativeFrame(int size) : size_(size) {}

  [[nodiscard]] int mixed() const override { return 0; }
  void move_to(const double* v, double* shares, Context& /*context*/) override {
    for (int i = 0; i < size_; ++i) shares[i] = v[i] > 0 ? 1 : 0;
  }
  void rotate(const double* d, double* out, Context& /*context*/) override {
    std::copy_n(d, size_, out);
  }
  void rotate_back(const double* q, double* out, Context& context) override {
    rotate(q, out, context);
  }

 private:
  int size_;
};

/// On the cone's edge V keeps the ray (1, axis), which is the first coordinate, and shrinks the
/// part of the tail that is across the axis.
class SecondOrderFrame final : public Frame {
 public:
  explicit SecondOrderFrame(int size) : axis_(Vec::Zero(size)) {}

  [[nodiscard]] int mixed() const override { return 1; }
  [[nodiscard]] const double* axis() const override { return axis_.data(); }

  void move_to(const double* v, double* shares, Context& /*context*/) override {
    const Eigen::Map<const Vec> tail(v + 1, axis_.size() - 1);
    const double norm = tail.norm();
    const bool on_edge = norm > std::abs(v[0]);
    axis_.tail(tail.size()) = (on_edge ? 1 / norm : 0) * tail;
    ray_scale_ = on_edge ? 1 / std::numbers::sqrt2 : 1;
    std::fill_n(shares, axis_.size(), on_edge ? (1 + v[0] / norm) / 2 : v[0] > 0 ? 1 : 0);
    if (on_edge) shares[0] = 1;
  }
  void rotate(const double* d, double* out, Context& /*context*/) override {
    std::copy_n(d, axis_.size(), out);
    out[0] = ray_scale_ * (d[0] + axis_.dot(Eigen::Map<const Vec>(d, axis_.size())));
  }
  void rotate_back(const double* q, double* out, Context& /*context*/) override {
    for (int i = 1; i < axis_.size(); ++i) out[i] = q[i] + ray_scale_ * q[0] * axis_[i];
    out[0] = ray_scale_ * q[0];
  }

 private:
  Vec axis_;  // the unit tail, after a 0
  double ray_scale_ = 1;
};

/// The coordinates of D are the entries of QᵀDQ, for the eigenvectors Q of the point.
class PsdFrame final : public Frame {
 public:
  explicit PsdFrame(int order) : order_(order), matrix_(order, order) {}

  [[nodiscard]] int mixed() const override { return order_ * (order_ + 1) / 2; }

  void move_to(const double* v, double* shares, Context& context) override {
    unpack_lower(v, matrix_);
    eigen_.decompose(matrix_, EigenSolver::Vectors::all, context);
    transposed_ = eigen_.vectors(0, order_).transpose();
    const Vec& values = eigen_.values();
    for (int j = 0; j < order_; ++j) {
      for (int i = j; i < order_; ++i)
        *shares++ = values[j] > 0 ? 1 : values[i] > 0 ? values[i] / (values[i] - values[j]) : 0;
    }
  }
  void rotate(const double* d, double* out, Context& context) override {
    congruence(whole(transposed_), d, out, context);
  }
  void rotate_back(const double* q, double* out, Context& context) override {
    congruence(eigen_.vectors(0, order_), q, out, context);
  }

 private:
  /// out = T D Tᵀ
  void congruence(const Block& t, const double* d, double* out, Context& context) {
    unpack_lower(d, matrix_);
    mirror_lower(matrix_);
    product_transposed(t, whole(matrix_), half_, context);
    product_transposed(whole(half_), t, matrix_, context);
    pack_lower(1, matrix_, out);
  }

  int order_;
  EigenSolver eigen_;
  Dense matrix_, half_, transposed_;
};

/// For a cone of three entries, from the eigenvectors of Moreau's V*(v) = I − V(−v).
class NonsymmetricFrame final : public Frame {
 public:
  explicit NonsymmetricFrame(const Cone& cone) : projection_(make_projection(cone)) {}

  [[nodiscard]] int mixed() const override { return 3; }

  void move_to(const double* v, double* shares, Context& context) override {
    const Eigen::Vector3d negated = -Eigen::Vector3d(v);
    Eigen::Vector3d unit;
    projection_->project(negated.data(), unit.data(), true, context);
    for (int j = 0; j < 3; ++j) {
      unit = Eigen::Vector3d::Unit(j);
      projection_->differentiate(unit.data(), &jacobian_(0, j), context);
    }
    eigen_.decompose(jacobian_, EigenSolver::Vectors::all, context);
    vectors_ = eigen_.vectors(0, 3);
    for (int i = 0; i < 3; ++i) shares[i] = clip(1 - eigen_.values()[i], 0, 1);
  }
  void rotate(const double* d, double* out, Context& /*context*/) override {
    Eigen::Vector3d::Map(out) = vectors_.transpose() * Eigen::Vector3d(d);
  }
  void rotate_back(const double* q, double* out, Context& /*context*/) override {
    Eigen::Vector3d::Map(out) = vectors_ * Eigen::Vector3d(q);
  }

 private:
  std::unique_ptr<Projection> projection_;
  EigenSolver eigen_;
  Dense jacobian_ = Dense(3, 3);
  Eigen::Matrix3d vectors_;
};

}  // namespace

std::unique_ptr<Frame> make_frame(const Cone& cone) {
  switch (cone.kind) {
    case Cone::Kind::nonnegative:
      return std::make_unique<NonnegativeFrame>(cone.order);
    case Cone::Kind::second_order:
      return std::make_unique<SecondOrderFrame>(cone.order);
    case Cone::Kind::psd:
      return std::make_unique<PsdFrame>(cone.order);
    default:
      return std::make_unique<NonsymmetricFrame>(cone);
  }
}

}  // namespace rip2alm
