// The rows of G in the frames of their cones, where each is a row like those of A, but soft.
#pragma once

#include "rip2alm/cones/frame.hpp"
#include "rip2alm/kkt/form.hpp"

namespace rip2alm {

/// The multiple of a frame's axis is one more variable, after the problem's own. The pattern of the
/// rows is the same at every point.
class FramedRows {
 public:
  /// The form has to outlive this object, and to keep its pattern.
  explicit FramedRows(const KktForm& form);

  /// How many entries the rows would have, which is known at far less cost.
  static double entries(const KktForm& form);

  /// The rows of A and then these, each as a column.
  [[nodiscard]] SparseView all_rows() const { return rows_.view(); }
  [[nodiscard]] const Vec& shares() const { return shares_; }

  /// After the form has had new matrices.
  void take_values();
  /// Moves every frame to its part of v.
  void move_to(const Vec& v, Context& context);
  void rotate(const Vec& d, double* out, Context& context) const;
  void rotate_back(const double* q, Vec& out, Context& context) const;

 private:
  void fill_mixed_rows(int k, Context& context);

  const KktForm& form_;
  std::vector<std::unique_ptr<Frame>> frames_;
  Sparse pieces_;                 // the columns of each cone's block of G that are not empty
  std::vector<int> first_piece_;  // of each cone
  Sparse rows_;
  Vec shares_;
};

}  // namespace rip2alm
