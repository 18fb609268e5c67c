#include "rip2alm/cones/vector_cones.hpp"

namespace rip2alm {
namespace {

class NonnegativeProjection final : public Projection {
 public:
  explicit NonnegativeProjection(int size) : size_(size), kept_(size) {}

  void project(const double* v, double* out, bool differentiable, Context& /*context*/) override {
    for (int i = 0; i < size_ && differentiable; ++i) kept_[i] = v[i] > 0 ? 1 : 0;
    for (int i = 0; i < size_; ++i) out[i] = std::max(v[i], 0.0);
  }
  void differentiate(const double* d, double* out, Context& /*context*/) override {
    for (int i = 0; i < size_; ++i) out[i] = kept_[i] * d[i];
  }

 private:
  int size_;
  Vec kept_;
};

/// F(s) = −Σ log sᵢ
class NonnegativeBarrier final : public Barrier {
 public:
  explicit NonnegativeBarrier(int size) : size_(size), weight_(size) {}

  [[nodiscard]] int degree() const override { return size_; }
  void centre(double* s) const override { std::fill_n(s, size_, 1.0); }

  bool scale(const double* s, const double* z, Context& /*context*/) override {
    s_ = s;
    z_ = z;
    for (int i = 0; i < size_; ++i) {
      if (!(s[i] > 0 && z[i] > 0)) return false;
      weight_[i] = z[i] / s[i];
    }
    return true;
  }

  void expand(int first, SumOfSquares& squares) const override {
    for (int i = 0; i < size_; ++i) {
      squares.terms.push(first + i, 1);
      squares.close_term(weight_[i]);
    }
  }

  void target(double mu, const double* ds, const double* dz, double* out,
              Context& /*context*/) override {
    for (int i = 0; i < size_; ++i) out[i] = (mu - ds[i] * dz[i]) / s_[i] - z_[i];
  }

  double longest_step(const double* ds, const double* dz, double limit,
                      Context& /*context*/) override {
    for (int i = 0; i < size_; ++i) {
      if (s_[i] + limit * ds[i] < 0) limit = -s_[i] / ds[i];
      if (z_[i] + limit * dz[i] < 0) limit = -z_[i] / dz[i];
    }
    return limit;
  }

 private:
  int size_;
  const double *s_ = nullptr, *z_ = nullptr;
  Vec weight_;
};

}  // namespace

std::unique_ptr<Projection> nonnegative_projection(int size) {
  return std::make_unique<NonnegativeProjection>(size);
}
std::unique_ptr<Barrier> nonnegative_barrier(int size) {
  return std::make_unique<NonnegativeBarrier>(size);
}

}  // namespace rip2alm
