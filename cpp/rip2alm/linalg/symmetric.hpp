// Full symmetric matrices. The work goes to LAPACK if the table of kernels has it, or else to
// Eigen.
#pragma once

#include "rip2alm/base/context.hpp"
#include "rip2alm/linalg/kernels.hpp"

namespace rip2alm {

inline Block whole(Dense& a) { return block(a.data(), a.rows(), a.cols(), a.rows()); }

/// c = a · bᵀ, on the context's threads.
void product_transposed(Block a, Block b, Dense& c, Context& context);
/// Copies the lower triangle over the upper.
void mirror_lower(Dense& a);
/// The lower triangle of a += aᵀ.
void add_transpose(Dense& a);

/// Replaces the lower triangle by L, where a = LLᵀ. Returns false unless a is positive definite.
bool cholesky(Dense& a, Context& context);
/// Replaces such an L by the whole of (LLᵀ)⁻¹.
void invert_cholesky(Dense& l, Context& context);

/// v ← (LLᵀ)⁻¹ v
void solve_with_cholesky(const Dense& l, double* v);

class EigenSolver {
 public:
  enum class Vectors : std::uint8_t {
    none,
    fewer,  ///< those of the negative eigenvalues or of the others, whichever are fewer
    all
  };

  /// Reads and destroys the lower triangle. All values are NaN if an entry is not finite.
  void decompose(Dense& a, Vectors wanted, Context& context);

  /// All of them, rising.
  [[nodiscard]] const Vec& values() const { return values_; }
  [[nodiscard]] int negatives() const;
  [[nodiscard]] bool fewer_negative() const { return 2 * negatives() <= values_.size(); }
  /// The columns first, …, first + count − 1, which must have been asked for.
  Block vectors(int first, int count) {
    return block(vectors_.data() + first * vectors_.rows(), vectors_.rows(), count,
                 vectors_.rows());
  }

  /// Of one with all vectors, in the unit of Context::charge.
  static double work(double order);

 private:
  bool decompose_hermitian(const Dense& a, double norm);
  bool decompose_by_lapack(Dense& a, Vectors wanted, Context& context);
  bool find_few_vectors(Vec& diagonal, Vec& beside, int first, int count);

  Vec values_;
  Dense vectors_;
  Vec workspace_;
  int last_fewer_ = 0;  // the next matrix is probably like the last
};

}  // namespace rip2alm
