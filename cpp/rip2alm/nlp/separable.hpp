// The term that an NLP's bounds and l1 weights become.
#pragma once

#include "rip2alm/model/nonlinear.hpp"

namespace rip2alm {

/// Σ weight_j |x_j| on the box [lower, upper]. Being separable, it needs no prox step to find its
/// subgradients, and it keeps every iterate inside the box.
class Separable final : public Term {
 public:
  Separable(Vec weight, Vec lower, Vec upper)
      : weight_(std::move(weight)), lower_(std::move(lower)), upper_(std::move(upper)) {}

  [[nodiscard]] double value(const Vec& x) const override { return weight_.dot(x.cwiseAbs()); }
  [[nodiscard]] Tangent prox(const Vec& v, double step) const override;
  [[nodiscard]] std::optional<Face> face(const Tangent& at) const override;

  /// The subgradient at x that is nearest to `target`, with or without the box's part.
  [[nodiscard]] Vec nearest_subgradient(const Vec& x, const Vec& target,
                                        bool with_box = true) const;
  /// The box on which h is linear and that x is in, or is pushed into by −residual.
  /// An entry that stays at a kink has no room in it.
  [[nodiscard]] std::pair<Vec, Vec> piece(const Vec& x, const Vec& residual) const;
  /// Which entries are at no kink and no bound.
  [[nodiscard]] Eigen::Array<bool, Eigen::Dynamic, 1> is_free(const Vec& x) const {
    return x.array() > lower_.array() && x.array() < upper_.array() &&
           (x.array() != 0 || weight_.array() == 0);
  }
  [[nodiscard]] const Vec& weight() const { return weight_; }
  [[nodiscard]] const Vec& lower() const { return lower_; }
  [[nodiscard]] const Vec& upper() const { return upper_; }

 private:
  Vec weight_, lower_, upper_;
};

}  // namespace rip2alm
