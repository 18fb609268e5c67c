// With U a clique's separator, N its own nodes, and D all nodes of earlier cliques, the completion
// of greatest determinant has  Z[D, N] = Z[D, U] Z[U, U]⁻¹ Z[U, N]  (Grone, Johnson, Sá and
// Wolkowicz). The nodes are numbered as the cliques bring them in, so that D is always a prefix.
#include "rip2alm/conic/chordal/completion.hpp"

#include <numbers>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/cones/psd.hpp"
#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr double kLeastLift = 4 * kEpsilon;  // of the diagonal: what a singular clique needs
constexpr double kLiftGrowth = 4;
constexpr int kMostLifts = 30;  // reaches the size of the diagonal itself

class Completion {
 public:
  explicit Completion(const CliqueTree& tree)
      : tree_(tree),
        order_(length(tree.owner)),
        number_(order_),
        storage_(large_vector(Offset{order_} * order_)),
        z_(block(storage_.data(), order_, order_, order_)) {
    for (int next = 0; const Clique& clique : tree.cliques) {
      for (const int node : std::span(clique.nodes).subspan(clique.shared)) number_[node] = next++;
    }
  }

  void load(const double* blocks) {
    Vec lifts = Vec::Zero(order_);
    for (const Clique& clique : tree_.cliques) {
      Dense own(clique.order(), clique.order());
      unpack_lower(blocks, own);
      mirror_lower(own);
      blocks += static_cast<Offset>(triangle(clique.order()));
      const std::vector<int> at = numbers(clique);
      const auto fresh = std::span(at).subspan(clique.shared);
      z_(at, fresh) = own.rightCols(length(fresh));
      z_(fresh, at) = own.bottomRows(length(fresh));
      lifts(at) = lifts(at).cwiseMax(lift(z_(at, at), own)).eval();
    }
    z_.diagonal() += lifts;
  }

  void fill() {
    for (int done = 0; const Clique& clique : tree_.cliques) {
      const int count = clique.order() - clique.shared;
      std::vector<int> separator = numbers(clique);
      separator.resize(clique.shared);
      const auto fresh = Eigen::seqN(done, count);
      const Dense known = z_(separator, fresh);
      Dense weights = solve_definite(z_(separator, separator), known).transpose();
      Dense columns = z_(Eigen::seqN(0, done), separator);
      multiply_transposed(1, whole(columns), whole(weights), 0,
                          block(&z_(0, done), done, count, order_));
      z_(separator, fresh) = known;
      z_.block(done, 0, count, done) = z_.block(0, done, done, count).transpose();
      done += count;
    }
  }

  void pack(double* packed) const {
    for (int col = 0; col < order_; ++col) {
      const double* column = &z_.coeffRef(0, number_[col]);
      *packed++ = column[number_[col]];
      for (int row = col + 1; row < order_; ++row)
        *packed++ = std::numbers::sqrt2 * column[number_[row]];
    }
  }

 private:
  [[nodiscard]] std::vector<int> numbers(const Clique& clique) const {
    std::vector<int> at;
    at.reserve(clique.nodes.size());
    for (const int node : clique.nodes) at.push_back(number_[node]);
    return at;
  }

  /// What makes a clique definite as it was put together. Its rows' distances from the clique's own
  /// matrix will do, if that one is.
  Vec lift(const Dense& joint, const Dense& own) {
    const Vec distances = (joint - own).cwiseAbs().rowwise().sum();
    Vec lifts = Vec::Zero(joint.rows());
    double share = kLeastLift;
    for (int round = 0; round < kMostLifts; ++round, share *= kLiftGrowth) {
      Dense trial = joint;
      trial.diagonal() += lifts;
      if (cholesky(trial, context_)) break;
      lifts = distances + share * joint.diagonal().cwiseAbs();
      lifts.array() += std::numeric_limits<double>::min();
    }
    return lifts;
  }

  /// 0 if the matrix is not definite, as in a direction that proves nothing.
  Dense solve_definite(Dense a, Dense b) {
    if (a.size() == 0 || !cholesky(a, context_)) return Dense::Zero(b.rows(), b.cols());
    for (int k = 0; k < b.cols(); ++k) solve_with_cholesky(a, &b(0, k));
    return b;
  }

  const CliqueTree& tree_;
  int order_;
  std::vector<int> number_;
  Vec storage_;
  Block z_;
  Context context_;
};

}  // namespace

void complete(const CliqueTree& tree, const double* blocks, double* packed) {
  Completion completion(tree);
  completion.load(blocks);
  completion.fill();
  completion.pack(packed);
}

}  // namespace rip2alm
