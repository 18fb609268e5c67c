#include <numbers>

#include "rip2alm/cones/psd.hpp"
#include "rip2alm/cones/psd_distance.hpp"
#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

/// All the work is done on the side of 0 that has the fewer eigenvalues, r of them: since
/// Π(X) = X + Π(−X), the other side follows by a subtraction.
class PsdProjection final : public Projection {
 public:
  explicit PsdProjection(int order) : order_(order), size_(order * (order + 1) / 2) {}

  void project(const double* v, double* out, bool differentiable, Context& context) override {
    using enum EigenSolver::Vectors;
    load(v);
    eigen_.decompose(matrix_, differentiable ? all : fewer, context);
    negative_side_ = eigen_.fewer_negative();
    first_ = negative_side_ ? 0 : eigen_.negatives();
    rank_ = negative_side_ ? eigen_.negatives() : order_ - first_;
    narrow_ = eigen_.vectors(first_, rank_);
    for (int k = 0; k < rank_; ++k)
      narrow_.col(k) *= std::sqrt(std::abs(eigen_.values()[first_ + k]));
    matrix_.setZero();
    add_gram(1, whole(narrow_), whole(matrix_));
    pack_lower(1, matrix_, out);
    for (int i = 0; i < size_ && negative_side_; ++i) out[i] += v[i];
    if (std::isnan(eigen_.values()[0])) std::fill_n(out, size_, eigen_.values()[0]);
    linearised_ = false;
  }

  /// V D = Q (Ω ∘ QᵀDQ) Qᵀ, where Ω is 1 within the side, 0 within the other, and λᵢ/(λᵢ − λⱼ)
  /// between them. Only r rows of Ω are needed, so this takes 8rn² flops (Zhao, Sun and Toh).
  void differentiate(const double* d, double* out, Context& context) override {
    if (!linearised_) linearise();
    load(d);
    mirror_lower(matrix_);
    const Block side = block(transposed_.data() + first_, rank_, order_, order_);
    product_transposed(side, whole(matrix_), wide_, context);
    product_transposed(whole(wide_), whole(transposed_), rotated_, context);
    rotated_.array() *= omega_.array();
    product_transposed(eigen_.vectors(0, order_), whole(rotated_), narrow_, context);
    product_transposed(eigen_.vectors(first_, rank_), whole(narrow_), matrix_, context);
    add_transpose(matrix_);
    pack_lower(negative_side_ ? -1 : 1, matrix_, out);
    for (int i = 0; i < size_ && negative_side_; ++i) out[i] += d[i];
  }

  double distance(Values v, Context& context) override {
    return psd_distance(v, order_, 0, context);
  }

 private:
  void load(const double* v) {
    matrix_.resize(order_, order_);
    unpack_lower(v, matrix_);
  }

  void linearise() {
    linearised_ = true;
    transposed_ = eigen_.vectors(0, order_).transpose();
    omega_.resize(rank_, order_);
    const Vec& values = eigen_.values();
    for (int j = 0; j < order_; ++j) {
      const bool within = j >= first_ && j < first_ + rank_;  // the transpose adds the other half
      for (int i = 0; i < rank_; ++i) {
        omega_(i, j) = within ? 0.5 : values[first_ + i] / (values[first_ + i] - values[j]);
      }
    }
  }

  int order_;
  int size_;
  EigenSolver eigen_;
  bool negative_side_ = false;
  int first_ = 0;  // the side's eigenvalues
  int rank_ = 0;
  bool linearised_ = false;
  Dense transposed_, omega_;
  Dense matrix_, narrow_, wide_, rotated_;
};

}  // namespace

void unpack_lower(const double* packed, Dense& matrix) {
  const Eigen::Index n = matrix.rows();
  for (Eigen::Index j = 0; j < n; packed += n - j++) {
    matrix.col(j).tail(n - j) = Eigen::Map<const Vec>(packed, n - j) * (1 / std::numbers::sqrt2);
    matrix(j, j) = packed[0];
  }
}

void pack_lower(double factor, const Dense& matrix, double* packed) {
  const Eigen::Index n = matrix.rows();
  for (Eigen::Index j = 0; j < n; packed += n - j++) {
    Eigen::Map<Vec>(packed, n - j) = matrix.col(j).tail(n - j) * (factor * std::numbers::sqrt2);
    packed[0] = factor * matrix(j, j);
  }
}

std::unique_ptr<Projection> psd_projection(int order) {
  return std::make_unique<PsdProjection>(order);
}

}  // namespace rip2alm
