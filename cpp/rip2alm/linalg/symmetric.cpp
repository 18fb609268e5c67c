#include "rip2alm/linalg/symmetric.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <array>
#include <utility>

namespace rip2alm {
namespace {

constexpr int kTile = 32;        // a tile and its mirror image stay in the first cache
constexpr int kSmallOrder = 24;  // up to here, loops beat the calls of LAPACK
constexpr double kHermitianRounding =
    1e-14;                        // of the norm: what sums of products leave of the form
constexpr int kLapackBlock = 64;  // LAPACK's blocked codes use at most this many columns of space
constexpr int kFewVectors = 8;    // up to this share of the vectors, inverse iteration is quicker
constexpr double kReductionFlops = 4;  // per n³, weighted for the half that runs at memory speed
constexpr double kVectorFlops = 5;     // per n³, for all vectors

const Kernels::Lapack* lapack_routines() {
  return kernels().lapack.dpotrf != nullptr && blas_has_room() ? &kernels().lapack : nullptr;
}

/// Calls visit(a(i, j), a(j, i)) for all i ≥ j.
template <class Visit>
void with_mirror_images(Dense& a, Visit visit) {
  const Eigen::Index n = a.rows();
  for (Eigen::Index left = 0; left < n; left += kTile) {
    for (Eigen::Index top = left; top < n; top += kTile) {
      for (Eigen::Index j = left; j < std::min(left + kTile, n); ++j) {
        for (Eigen::Index i = std::max(top, j); i < std::min(top + kTile, n); ++i) {
          visit(a(i, j), a(j, i));
        }
      }
    }
  }
}

RIP2ALM_VECTORISED bool small_cholesky(double* a, int n) {
  for (int j = 0; j < n; ++j) {
    double* __restrict column = a + Offset{j} * n;
    for (int k = 0; k < j; ++k) {
      const double* earlier = a + Offset{k} * n;
      for (int i = j; i < n; ++i) column[i] -= earlier[j] * earlier[i];
    }
    if (!(column[j] > 0)) return false;
    const double inverse = 1 / std::sqrt(column[j]);
    for (int i = j; i < n; ++i) column[i] *= inverse;
  }
  return true;
}

/// Column j of the inverse follows from the later ones, by  (LLᵀ)⁻¹ L = L⁻ᵀ,  which is upper
/// triangular. `column` is space for one of L's.
RIP2ALM_VECTORISED void small_inverse(double* a, int n, double* __restrict column) {
  for (int j = n - 1; j >= 0; --j) {
    double* __restrict out = a + Offset{j} * n;
    const double inverse = 1 / out[j];
    for (int i = j + 1; i < n; ++i) column[i] = inverse * std::exchange(out[i], 0);
    for (int k = j + 1; k < n; ++k) {
      const double* later = a + Offset{k} * n;
      for (int i = j + 1; i < n; ++i) out[i] -= column[k] * later[i];
    }
    out[j] = square(inverse);
    for (int i = j + 1; i < n; ++i) {
      out[j] -= column[i] * out[i];
      a[Offset{i} * n + j] = out[i];
    }
  }
}

double cubed_work(double order, double flops) {
  return square(order) * (1 + kDenseFlopWork * flops * order);
}

}  // namespace

void product_transposed(Block a, Block b, Dense& c, Context& context) {
  c.resize(a.rows(), b.rows());
  const double work = 2 * kDenseFlopWork * static_cast<double>(c.size() * a.cols());
  context.charge(work);
  if (c.size() == 0) return;
  context.split(context.parts_for(work), static_cast<int>(c.cols()), [&](int, int begin, int end) {
    if (begin == end) return;
    multiply_transposed(1, a, block(b.data() + begin, end - begin, b.cols(), b.outerStride()), 0,
                        block(&c(0, begin), c.rows(), end - begin, c.rows()));
  });
}

void mirror_lower(Dense& a) {
  with_mirror_images(a, [](double below, double& above) { above = below; });
}

void add_transpose(Dense& a) {
  with_mirror_images(a, [](double& below, double above) { below += above; });
}

bool cholesky(Dense& a, Context& context) {
  int n = static_cast<int>(a.rows());
  context.charge(cubed_work(n, 1.0 / 3));
  int failure = 0;
  if (n <= kSmallOrder) {
    failure = small_cholesky(a.data(), n) ? 0 : 1;
  } else if (const auto* routines = lapack_routines()) {
    char lower = 'L';
    routines->dpotrf(&lower, &n, a.data(), &n, &failure);
  } else {
    failure = Eigen::LLT<Eigen::Ref<Dense>>(a).info();
  }
  return failure == 0 && a.diagonal().allFinite();
}

void invert_cholesky(Dense& l, Context& context) {
  int n = static_cast<int>(l.rows());
  context.charge(cubed_work(n, 1));
  if (n <= kSmallOrder) {
    std::array<double, kSmallOrder> column;
    small_inverse(l.data(), n, column.data());
    return;
  }
  if (const auto* routines = lapack_routines()) {
    char lower = 'L';
    int failure = 0;
    routines->dpotri(&lower, &n, l.data(), &n, &failure);
  } else {
    Dense inverse = Dense::Identity(n, n);
    for (int j = 0; j < n; ++j) {
      for (int k = j; k < n; ++k) {
        inverse(k, j) /= l(k, k);
        inverse.col(j).tail(n - k - 1) -= inverse(k, j) * l.col(k).tail(n - k - 1);
      }
    }
    inverse.transposeInPlace();
    l.setZero();
    add_gram(1, whole(inverse), whole(l));
  }
  mirror_lower(l);
}

void solve_with_cholesky(const Dense& l, double* v) {
  const Eigen::Index n = l.rows();
  Eigen::Map<Vec> x(v, n);
  for (Eigen::Index j = 0; j < n; ++j)
    x.tail(n - j - 1) -= (x[j] /= l(j, j)) * l.col(j).tail(n - j - 1);
  for (Eigen::Index j = n - 1; j >= 0; --j)
    x[j] = (x[j] - l.col(j).tail(n - j - 1).dot(x.tail(n - j - 1))) / l(j, j);
}

double EigenSolver::work(double order) {
  constexpr double kPerEntry = 60;  // the tridiagonal eigenproblem, which rules in a small matrix
  return cubed_work(order, kReductionFlops + kVectorFlops) + kPerEntry * square(order);
}

int EigenSolver::negatives() const {
  return static_cast<int>(std::ranges::lower_bound(as_values(values_), 0.0) -
                          as_values(values_).begin());
}

void EigenSolver::decompose(Dense& a, Vectors wanted, Context& context) {
  const auto n = a.rows();
  context.charge(work(static_cast<double>(n)) / (wanted == Vectors::all ? 1 : 2));
  if (wanted != Vectors::none) vectors_.resize(n, n);
  double size = 0;
  for (Eigen::Index j = 0; j < n; ++j) size += a.col(j).tail(n - j).squaredNorm();
  bool solved = std::isfinite(size);
  if (solved && lapack_routines() != nullptr) {
    if (wanted != Vectors::none && decompose_hermitian(a, std::sqrt(size))) return;
    solved = decompose_by_lapack(a, wanted, context);
  } else if (solved) {
    const Eigen::SelfAdjointEigenSolver<Dense> solver(
        a, wanted == Vectors::none ? Eigen::EigenvaluesOnly : Eigen::ComputeEigenvectors);
    solved = solver.info() == Eigen::Success;
    values_ = solver.eigenvalues();
    if (wanted != Vectors::none) vectors_ = solver.eigenvectors();
  }
  if (solved) return;
  values_.setConstant(n, std::numeric_limits<double>::quiet_NaN());
  vectors_.setZero();
}

/// Modelling tools write the Hermitian A + iB as [A −B; B A]. That has each of its eigenvalues
/// twice, with the vectors (u, v) and (−v, u) for u + iv. Returns false unless the matrix has that
/// form.
bool EigenSolver::decompose_hermitian(const Dense& a, double norm) {
  int h = static_cast<int>(a.rows()) / 2;
  if (a.rows() % 2 != 0 || kernels().zheevd == nullptr) return false;
  for (int j = 0; j < h; ++j) {
    for (int i = j; i < h; ++i) {
      const double off = std::abs(a(i, j) - a(h + i, h + j)) + std::abs(a(h + i, j) + a(h + j, i));
      if (off > kHermitianRounding * norm) return false;
    }
  }
  Dense pairs(2 * h, h);
  for (int j = 0; j < h; ++j) {
    for (int i = j; i < h; ++i) {
      pairs(2 * i, j) = (a(i, j) + a(h + i, h + j)) / 2;
      pairs(2 * i + 1, j) = (a(h + i, j) - a(h + j, i)) / 2;
    }
  }
  char with_vectors = 'V';
  char lower = 'L';
  int space = h * (h + 2 + kLapackBlock);  // these three as LAPACK asks
  int real_space = 2 * h * h + 5 * h + 1;
  int index_space = 5 * h + 3;
  if (workspace_.size() < 2 * space + real_space) workspace_.resize(2 * space + real_space);
  std::vector<int> indices(index_space);
  Vec values(h);
  int failure = 0;
  kernels().zheevd(&with_vectors, &lower, &h, pairs.data(), &h, values.data(),
                   &workspace_[real_space], &space, workspace_.data(), &real_space, indices.data(),
                   &index_space, &failure);
  if (failure != 0) return false;
  values_.resize(2 * h);
  for (int k = 0; k < h; ++k) {
    values_[2 * k] = values_[2 * k + 1] = values[k];
    for (int i = 0; i < h; ++i) {
      vectors_(i, 2 * k) = vectors_(h + i, 2 * k + 1) = pairs(2 * i, k);
      vectors_(h + i, 2 * k) = pairs(2 * i + 1, k);
      vectors_(i, 2 * k + 1) = -pairs(2 * i + 1, k);
    }
  }
  return true;
}

/// The steps of LAPACK's dsyevd, so that only the wanted vectors are found and carried back.
bool EigenSolver::decompose_by_lapack(Dense& a, Vectors wanted, Context& context) {
  const Kernels::Lapack& routines = kernels().lapack;
  int n = static_cast<int>(a.rows());
  char lower = 'L';
  int failure = 0;
  int space = kLapackBlock * (n + 2 * kLapackBlock) + (wanted == Vectors::none ? 0 : n * n);
  if (workspace_.size() < space) workspace_.resize(space);
  Vec diagonal(n);
  Vec beside = Vec::Zero(n);
  Vec reflectors(n);
  routines.dsytrd(&lower, &n, a.data(), &n, diagonal.data(), beside.data(), reflectors.data(),
                  workspace_.data(), &space, &failure);
  const auto span = [&] {
    if (wanted == Vectors::all) return std::pair(0, n);
    return fewer_negative() ? std::pair(0, negatives()) : std::pair(negatives(), n - negatives());
  };
  bool found = false;
  if (wanted == Vectors::none || (wanted == Vectors::fewer && kFewVectors * last_fewer_ < n)) {
    values_ = diagonal;
    Vec spent = beside;
    routines.dsterf(&n, values_.data(), spent.data(), &failure);
    if (wanted == Vectors::none || failure != 0) return failure == 0;
    const auto [first, count] = span();
    found = kFewVectors * count < n && find_few_vectors(diagonal, beside, first, count);
  }
  if (!found) {
    char of_tridiagonal = 'I';
    int index_space = 5 * n + 3;  // as LAPACK asks
    std::vector<int> indices(index_space);
    routines.dstedc(&of_tridiagonal, &n, diagonal.data(), beside.data(), vectors_.data(), &n,
                    workspace_.data(), &space, indices.data(), &index_space, &failure);
    if (failure != 0) return false;
    values_ = diagonal;
  }
  last_fewer_ = std::min(negatives(), n - negatives());
  const auto [first, count] = span();
  const int parts = context.parts_for(kDenseFlopWork * square(n) * count / kLapackBlock);
  std::vector<Dense> copies(parts - 1, parts > 1 ? a : Dense());  // dormtr writes to its reflectors
  context.split(parts, count, [&, from = first](int part, int begin, int end) {
    char left = 'L';
    char plain = 'N';
    int columns = end - begin;
    int own_space = kLapackBlock * (n + 2 * kLapackBlock);
    Vec own(own_space);
    int ignored = 0;  // it reports only wrong arguments
    routines.dormtr(&left, &lower, &plain, &n, &columns, (part == 0 ? a : copies[part - 1]).data(),
                    &n, reflectors.data(), vectors(from + begin, columns).data(), &n, own.data(),
                    &own_space, &ignored);
  });
  return true;
}

/// By inverse iteration, which may fail in a tight cluster.
bool EigenSolver::find_few_vectors(Vec& diagonal, Vec& beside, int first, int count) {
  if (count == 0) return true;
  int n = length(diagonal);
  std::vector<int> block_of(n, 1);
  std::vector<int> block_ends(n, n);
  std::vector<int> indices(n);
  std::vector<int> failed(count);
  int failure = 0;
  kernels().lapack.dstein(&n, diagonal.data(), beside.data(), &count, &values_[first],
                          block_of.data(), block_ends.data(), vectors(first, count).data(), &n,
                          workspace_.data(), indices.data(), failed.data(), &failure);
  return failure == 0 && vectors(first, count).allFinite();
}

}  // namespace rip2alm
