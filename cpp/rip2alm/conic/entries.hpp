// The slack b − Mx of a cone program, written so that each entry has a unit of its own.
#pragma once

#include "rip2alm/conic/standard_form.hpp"

namespace rip2alm {

/// Of its terms: what a sum of computed data comes to, if it should be 0.
inline constexpr double kComputedZero = 1e-13;

/// A second-order cone whose head t has a twin v in its tail, as in (a + b, a − b, w), says that
/// (t + v)(t − v) ≥ ‖w‖². Here those two factors stand in the places of t and v. Every cone is then
/// a condition on some *diagonal* entries, which may be scaled at will, and the *others*, which
/// must then be scaled by a geometric mean of them. Each linear row is diagonal.
class Entries {
 public:
  /// The form has to outlive this object.
  explicit Entries(const ConicStandardForm& form);

  [[nodiscard]] const ConicStandardForm& form() const { return form_; }
  [[nodiscard]] const ConeLayout& layout() const { return form_.program().layout; }
  [[nodiscard]] int count() const { return rows_.cols(); }
  /// Entry i is constants()[i] − rows().dot(i, x).
  [[nodiscard]] SparseView rows() const { return rows_.view(); }
  [[nodiscard]] const Vec& constants() const { return constants_; }
  /// The most that the bounds allow each diagonal entry of a cone to be, or 0; else infinity.
  [[nodiscard]] const Vec& ceilings() const { return ceilings_; }
  /// The form's, and fixed where only a bound keeps a diagonal entry from being negative.
  [[nodiscard]] const Vec& lower() const { return lower_; }
  [[nodiscard]] const Vec& upper() const { return upper_; }
  /// The place of cone k's twin within it, or 0.
  [[nodiscard]] int twin(int k) const { return twins_[k]; }

  /// Replaces each head and twin by `factor` times their sum and difference. With 1 that takes a
  /// slack to these entries, and their multiplier back; with ½ it does the reverse.
  void turn(Vec& v, double factor) const;

  /// Calls visit(i) for each diagonal entry of cone k.
  template <class Visit>
  void each_diagonal(int k, Visit visit) const {
    const Cone& cone = layout().cones()[k];
    const int at = layout().start(k);
    if (cone.kind == Cone::Kind::nonnegative) {
      for (int i = 0; i < cone.order; ++i) visit(at + i);
    } else if (cone.kind == Cone::Kind::psd) {
      for (int j = 0, i = at; j < cone.order; i += cone.order - j++) visit(i);
    } else if (cone.kind == Cone::Kind::second_order) {
      visit(at);
      if (twins_[k] > 0) visit(at + twins_[k]);
    } else {
      const int first = cone.kind == Cone::Kind::power ? at : at + 1;
      visit(first);
      visit(first + 1);
    }
  }

  /// Calls visit(i, first, second, share) for each other entry of cone k. Its unit is that of
  /// entry `first` to the power `share`, times that of `second` to the rest.
  template <class Visit>
  void each_other(int k, Visit visit) const {
    const Cone& cone = layout().cones()[k];
    const int at = layout().start(k);
    if (cone.kind == Cone::Kind::psd) {
      for (int j = 0, first = at; j < cone.order; first += cone.order - j++) {
        for (int i = j + 1, second = first + cone.order - j; i < cone.order;
             second += cone.order - i++) {
          visit(first + i - j, first, second, 0.5);
        }
      }
    } else if (cone.kind == Cone::Kind::second_order) {
      for (int i = 1; i < cone.order; ++i) {
        if (i != twins_[k]) visit(at + i, at, at + twins_[k], 0.5);
      }
    } else if (cone.kind == Cone::Kind::power) {
      visit(at + 2, at, at + 1, cone.alpha);
    } else if (cone.kind == Cone::Kind::exponential) {
      visit(at, at + 1, at + 1, 0.5);  // a change of z's unit adds a multiple of y
    }
  }

  /// Sets the sizes of cone k's other entries from those of its diagonal.
  void size_others(int k, Vec& size) const;

 private:
  void find_ceilings();

  const ConicStandardForm& form_;
  std::vector<int> twins_;
  Sparse rows_;
  Vec constants_, lower_, upper_, ceilings_;
};

inline double geometric_mean(double first, double second, double share) {
  return share == 0.5 ? std::sqrt(first) * std::sqrt(second)
                      : std::pow(first, share) * std::pow(second, 1 - share);
}

}  // namespace rip2alm
