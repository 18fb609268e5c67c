// The local model on a working set of variables, for a Hessian that is known only by its products.
// While few variables are off their kinks and the Hessian stays the same, each of its columns is
// worth one product: the model is then minimised, and the rest priced, without any more.
#pragma once

#include "rip2alm/linalg/normal_matrix.hpp"
#include "rip2alm/nlp/hessian.hpp"
#include "rip2alm/nlp/separable.hpp"

namespace rip2alm {

class ColumnModel {
 public:
  /// Must see the Hessian of each step. Returns whether columns are the cheaper way at x, given the
  /// products that the last step took without them.
  bool suits(const Hessian& hessian, const Separable& term, const Vec& x, Offset products);

  struct Request {
    const Hessian& hessian;
    const NormalMatrix& rest;  ///< of the model's curvature
    const Separable& term;
    const Vec& x;
    const Vec& gradient;
    double tolerance;
  };
  /// Nothing if the working set outgrows its limit, and then columns never suit again.
  std::optional<Vec> minimise(const Request& request, Context& context);

 private:
  /// Cuts `entering` down to the `count` that are to be fetched.
  void choose(const Vec& residual, int count, std::vector<int>& entering) const;
  void fetch(const Hessian& hessian, const std::vector<int>& more, Context& context);
  [[nodiscard]] Dense restricted(const NormalMatrix& rest) const;

  Vec image_;         // the probe's image under the Hessian that the columns are of
  double scale_ = 1;  // of the present Hessian against that one
  std::vector<int> members_;
  std::vector<int> place_;  // by variable; −1 outside the working set
  std::vector<Vec> columns_;
  bool outgrown_ = false;
};

}  // namespace rip2alm
