// Eigen's sparse matrices, as the library takes them.
#pragma once

#include <Eigen/SparseCore>

#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

/// A copy of any sparse matrix or expression, such as `Settings::metric_matrix` holds.
template <class Derived>
Sparse to_sparse(const Eigen::SparseMatrixBase<Derived>& matrix) {
  // Changing the order of storage sorts the indices.
  const Eigen::SparseMatrix<double, Eigen::RowMajor, Offset> rows = matrix.template cast<double>();
  const Eigen::SparseMatrix<double, Eigen::ColMajor, Offset> m = rows;
  Sparse copy(static_cast<int>(m.rows()));
  copy.start.assign(m.outerIndexPtr(), m.outerIndexPtr() + m.cols() + 1);
  copy.index.assign(m.innerIndexPtr(), m.innerIndexPtr() + m.nonZeros());
  copy.value.assign(m.valuePtr(), m.valuePtr() + m.nonZeros());
  return copy;
}

/// Stands for an Eigen matrix as A, P or G. It borrows the indices and values of a compressed
/// `Eigen::SparseMatrix<double>`, or of a map of one, which must then outlive it and keep its
/// pattern; only the starts of the columns are widened. Any other layout is copied.
class EigenView {
 public:
  using Matrix = Eigen::SparseMatrix<double>;

  template <class Derived>
  explicit EigenView(const Eigen::SparseMatrixBase<Derived>& matrix) {
    if constexpr (std::is_same_v<Derived, Matrix> || std::is_same_v<Derived, Eigen::Map<Matrix>> ||
                  std::is_same_v<Derived, Eigen::Map<const Matrix>>) {
      if (const Derived& m = matrix.derived(); m.isCompressed() && m.cols() > 0) {
        own_.start.assign(m.outerIndexPtr(), m.outerIndexPtr() + m.cols() + 1);
        view_ = {static_cast<int>(m.rows()), own_.cols(), own_.start.data(), m.innerIndexPtr(),
                 m.valuePtr()};
        return;
      }
    }
    own_ = to_sparse(matrix);
    view_ = own_.view();
  }
  /// A temporary has nothing to lend.
  explicit EigenView(Matrix&& matrix) : own_(to_sparse(matrix)), view_(own_.view()) {}
  EigenView(const EigenView&) = delete;
  EigenView& operator=(const EigenView&) = delete;

  operator SparseView() const& { return view_; }
  operator SparseView() const&& = delete;

 private:
  Sparse own_;
  SparseView view_;
};

}  // namespace rip2alm
