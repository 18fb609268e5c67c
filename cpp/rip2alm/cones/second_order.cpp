// J is diag(1, −1, …, −1), so that vᵀJv > 0 inside the cone. The tail of a vector is all but its
// first entry.

#include "rip2alm/cones/vector_cones.hpp"

namespace rip2alm {
namespace {

constexpr int kLongestTriangle = 5;  // up to this size, a full triangle beats an extra entry

RIP2ALM_INLINED inline double tail_dot(const double* a, const double* b, int size) {
  double sum = 0;
  if (size <= kLongestTriangle) {
    for (int i = 1; i < size; ++i) sum += a[i] * b[i];
    return sum;
  }
#pragma omp simd reduction(+ : sum)
  for (int i = 1; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

/// vᵀJv, or a negative number outside the cone.
RIP2ALM_INLINED inline double determinant(const double* v, int size) {
  const double tail = std::sqrt(tail_dot(v, v, size));
  return v[0] > 0 ? (v[0] - tail) * (v[0] + tail) : -1;
}

class SecondOrderProjection final : public Projection {
 public:
  explicit SecondOrderProjection(int size) : size_(size), axis_(size) {}

  void project(const double* v, double* out, bool /*differentiable*/,
               Context& /*context*/) override {
    const double tail = std::sqrt(tail_dot(v, v, size_));
    on_edge_ = tail > std::abs(v[0]);
    share_ = on_edge_ ? (1 + v[0] / tail) / 2 : v[0] > 0 ? 1 : 0;
    for (int i = 1; i < size_ && on_edge_; ++i) axis_[i] = v[i] / tail;
    out[0] = share_ * (on_edge_ ? tail : v[0]);
    for (int i = 1; i < size_; ++i) out[i] = share_ * v[i];
  }

  /// V keeps the ray (1, axis), drops the normal (−1, axis), and shrinks the rest by `share_`.
  void differentiate(const double* d, double* out, Context& /*context*/) override {
    if (!on_edge_) {
      for (int i = 0; i < size_; ++i) out[i] = share_ * d[i];
      return;
    }
    const double along = tail_dot(axis_.data(), d, size_);
    out[0] = (d[0] + along) / 2;
    for (int i = 1; i < size_; ++i) out[i] = share_ * d[i] + (out[0] - share_ * along) * axis_[i];
  }

 private:
  int size_;
  Vec axis_;  // the unit tail
  double share_ = 0;
  bool on_edge_ = false;
};

/// F(s) = −½ log sᵀJs, with Nesterov and Todd's scaling W = weight · (2wwᵀ − J), where wᵀJw = 1.
/// `Size` is int, or a constant for the short cones that come in thousands.
template <class Size, int kRows>
class SecondOrderBarrier final : public Barrier {
 public:
  explicit SecondOrderBarrier(Size size) : size_(size), space_(int{size}, 4) {}

  [[nodiscard]] int degree() const override { return 1; }
  void centre(double* s) const override {
    std::fill_n(s, int{size_}, 0.0);
    s[0] = 1;
  }

  bool scale(const double* s, const double* z, Context& /*context*/) override {
    s_ = s;
    z_ = z;
    s_norm_ = std::sqrt(determinant(s, size_));
    z_norm_ = std::sqrt(determinant(z, size_));
    if (!(s_norm_ > 0 && z_norm_ > 0)) return false;
    weight_ = z_norm_ / s_norm_;
    const double overlap = (s[0] * z[0] + tail_dot(s, z, size_)) / (s_norm_ * z_norm_);
    const double unit = 1 / std::sqrt(2 * (1 + std::max(overlap, 1.0)));
    double* w = space_.data();
    for (int i = 1; i < size_; ++i) w[i] = unit / z_norm_ * z[i] - unit / s_norm_ * s[i];
    w[0] = std::sqrt(1 + tail_dot(w, w, size_));
    return true;
  }

  /// With β = ½ + ‖w's tail‖², completing the square in t turns dᵀ(2wwᵀ − J)d at d = (t, v) into
  ///
  ///     2β (t + w₀ wᵀv / β)²  +  ‖v‖² − (wᵀv)² / β.
  ///
  /// The last two terms are the least of ‖v − e w‖² + e²/2 over an extra entry e, which keeps a
  /// long block sparse. In a short one, squares are completed in each entry of v in turn.
  void expand(int first, SumOfSquares& squares) const override {
    const double* w = space_.data();
    const auto beta_after = [&](int k) { return 0.5 + tail_dot(w + k, w + k, size_ - k); };
    const auto add_row = [&](int k, double factor, double weight) {
      squares.terms.push(first + k, 1);
      for (int i = k + 1; i < size_; ++i) squares.terms.push(first + i, factor * w[i]);
      squares.close_term(weight * weight_);
    };
    add_row(0, w[0] / beta_after(0), 2 * beta_after(0));
    if (size_ <= kLongestTriangle) {
      for (int k = 1; k < size_; ++k) {
        add_row(k, -w[k] / beta_after(k), beta_after(k) / beta_after(k - 1));
      }
      return;
    }
    const int extra = squares.extra_entry();
    for (int i = 1; i < size_; ++i) {
      squares.terms.push(first + i, 1);
      squares.terms.push(extra, -w[i]);
      squares.close_term(weight_);
    }
    squares.terms.push(extra, 1);
    squares.close_term(weight_ / 2);
  }

  /// With R = W^½ and λ = Rs, the second-order term is R (λ \ (R ds ∘ R⁻¹dz)), in the Jordan
  /// algebra.
  void target(double mu, const double* ds, const double* dz, double* out,
              Context& /*context*/) override {
    double* a = &space_(0, 1);
    double* b = &space_(0, 2);
    double* lambda = &space_(0, 3);
    boost(1, ds, a);
    boost(-1, dz, b);
    boost(1, s_, lambda);
    const double head = a[0] * b[0] + tail_dot(a, b, size_);
    for (int i = 1; i < size_; ++i) a[i] = a[0] * b[i] + b[0] * a[i];
    a[0] = (lambda[0] * head - tail_dot(lambda, a, size_)) / square(s_norm_);
    for (int i = 1; i < size_; ++i) a[i] = (a[i] - a[0] * lambda[i]) / lambda[0];
    boost(1, a, b);
    const double pull = mu / square(s_norm_);
    out[0] = pull * s_[0] - z_[0] - b[0];
    for (int i = 1; i < size_; ++i) out[i] = -pull * s_[i] - z_[i] - b[i];
  }

  double longest_step(const double* ds, const double* dz, double limit,
                      Context& /*context*/) override {
    return 1 / std::max({1 / limit, approach(s_, s_norm_, ds), approach(z_, z_norm_, dz)});
  }

 private:
  /// out = (2wwᵀ − J)^(sign/2) d. The weight cancels from every use.
  void boost(double sign, const double* d, double* out) const {
    const double* w = space_.data();
    const double along = tail_dot(w, d, size_);
    out[0] = w[0] * d[0] + sign * along;
    const double push = sign * d[0] + along / (1 + w[0]);
    for (int i = 1; i < size_; ++i) out[i] = d[i] + push * w[i];
  }

  /// The inverse of the longest step from v along d: minus d's least eigenvalue, seen from v.
  [[nodiscard]] double approach(const double* v, double norm, const double* d) const {
    const double head = (v[0] * d[0] - tail_dot(v, d, size_)) / norm;
    const double pull = (head + d[0]) / (v[0] + norm);
    double tail = 0;
    for (int i = 1; i < size_; ++i) tail += square(d[i] - pull * v[i]);
    return (std::sqrt(tail) - head) / norm;
  }

  Size size_;
  Eigen::Matrix<double, kRows, 4> space_;  // w, and three vectors to work in
  const double *s_ = nullptr, *z_ = nullptr;
  double s_norm_ = 1, z_norm_ = 1;  // √(vᵀJv)
  double weight_ = 1;
};

template <int kSize>
std::unique_ptr<Barrier> short_barrier() {
  using Size = std::integral_constant<int, kSize>;
  return std::make_unique<SecondOrderBarrier<Size, kSize>>(Size());
}

}  // namespace

std::unique_ptr<Projection> second_order_projection(int size) {
  return std::make_unique<SecondOrderProjection>(size);
}
std::unique_ptr<Barrier> second_order_barrier(int size) {
  if (size == 3) return short_barrier<3>();
  if (size == 4) return short_barrier<4>();
  return std::make_unique<SecondOrderBarrier<int, Eigen::Dynamic>>(size);
}

}  // namespace rip2alm
