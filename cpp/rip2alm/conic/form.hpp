// A conic problem as the methods see it, and the list of transforms that leads there.
#pragma once

#include <optional>

#include "rip2alm/conic/balance.hpp"
#include "rip2alm/conic/presolve.hpp"
#include "rip2alm/model/settings.hpp"

namespace rip2alm {

/// The transforms that a form may use, in their order. What it points to has to outlive the form.
struct Recipe {
  const ConicPresolve* presolve = nullptr;  ///< one that has found a smaller problem,
  const Balance* balance = nullptr;         ///< or this, which takes the place of equilibration
  Side side = Side::automatic;              ///< automatic takes the smaller Newton matrix
  bool decompose = false;                   ///< sparse blocks, where that pays
  bool simplify = false;                    ///< blocks of order 1 and 2
  bool scale = true;
};

class ConicForm {
 public:
  /// `standard` is the user's problem, and has to outlive this object.
  ConicForm(const ConicStandardForm& standard, const Recipe& recipe, Context& context);
  ConicForm(const ConicForm&) = delete;
  ConicForm& operator=(const ConicForm&) = delete;

  [[nodiscard]] const ConeProgram& program() const { return *last_; }
  [[nodiscard]] bool is_dual() const { return is_dual_; }
  [[nodiscard]] bool is_decomposed() const { return is_decomposed_; }
  /// Whether the setting `presolve` has made any difference.
  [[nodiscard]] bool is_reduced() const { return is_reduced_; }
  /// One unit of the program's objective, in the user's.
  [[nodiscard]] double objective_unit() const { return objective_unit_; }

  /// Sets x, y and u.
  [[nodiscard]] Point restore(ConeIterate at, Affine kind) const;
  /// Nothing if a transform takes no warm start. The slack is that of x, and need not lie in the
  /// cone.
  [[nodiscard]] std::optional<ConeIterate> reduce(const Point& point, Context& context) const;

 private:
  void take_dual(Side side);
  void decompose(Context& context);
  /// The last program, as one that may be changed.
  ConeProgram& own_program();
  template <class Kind>
  const Kind& add(std::unique_ptr<Kind> transform);

  const ConicStandardForm& original_;
  const ConicPresolve* presolve_;
  const ConicStandardForm& standard_;  // after presolve
  std::vector<const Transform*> transforms_;
  std::vector<std::unique_ptr<Transform>> owned_;
  ConeProgram balanced_, program_;
  const ConeProgram* last_ = &standard_.program();
  bool is_dual_ = false;
  bool is_decomposed_ = false;
  bool is_reduced_ = presolve_ != nullptr;
  double objective_unit_ = 1;
};

}  // namespace rip2alm
