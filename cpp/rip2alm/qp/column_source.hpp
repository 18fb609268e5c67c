// The seam between a working set and where its columns come from.
#pragma once

#include <optional>

#include "rip2alm/qp/form.hpp"

namespace rip2alm {

/// A column that is not in memory has its multiplier at 0, and is assumed to stay there.
class ColumnSource : public Interface {
 public:
  /// The columns in memory. `refill` ends the life of the reference.
  [[nodiscard]] virtual const BoxForm& form() const = 0;
  /// Whether there are no others.
  [[nodiscard]] virtual bool holds_all() const = 0;

  struct InUse {
    const std::vector<int>& members;  ///< of the working set
    const Vec& centre;                ///< p_k, over form()
    Offset active;                    ///< members that are between their bounds
  };
  /// Returns nothing if no column beyond form() would leave 0 at u. Otherwise it brings some in,
  /// may drop those that are not in use, and returns the new place of each old column, or −1.
  virtual std::optional<std::vector<int>> refill(const Vec& u, const InUse& in_use) = 0;
};

/// A matrix that is all in memory.
class MatrixSource final : public ColumnSource {
 public:
  explicit MatrixSource(const BoxForm& form) : form_(form) {}

  [[nodiscard]] const BoxForm& form() const override { return form_; }
  [[nodiscard]] bool holds_all() const override { return true; }
  std::optional<std::vector<int>> refill(const Vec&, const InUse&) override { return std::nullopt; }

 private:
  const BoxForm& form_;
};

}  // namespace rip2alm
