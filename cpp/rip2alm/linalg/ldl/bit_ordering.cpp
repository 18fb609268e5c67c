#include "rip2alm/linalg/ldl/bit_ordering.hpp"

#include <bit>

#include "rip2alm/linalg/ldl/buckets.hpp"

namespace rip2alm {
namespace {

using Word = std::uint64_t;

constexpr int kWordBits = 64;
constexpr double kHighDegree = 32;  // on average; shorter lists cost little, however few nodes
constexpr double kWordsPerNeighbour = 3;  // a list is walked three times, through indices
constexpr double kWorkPerWord = 0.5;

/// row = (row | clique) & alive. Returns how many bits that has.
RIP2ALM_VECTORISED int join(Word* __restrict row, const Word* clique, const Word* alive,
                            int words) {
  int count = 0;
  for (int w = 0; w < words; ++w) count += std::popcount(row[w] = (row[w] | clique[w]) & alive[w]);
  return count;
}

class BitMatrix {
 public:
  explicit BitMatrix(const Graph& graph)
      : size_(graph.size()),
        words_((size_ + kWordBits - 1) / kWordBits),
        bits_(Offset{size_} * words_, 0),
        alive_(words_, 0),
        queue_(size_, size_ + 1) {
    for (int i = size_ - 1; i >= 0; --i) {
      flip(alive_.data(), i);
      flip(row(i), i);
      for (const int j : graph.around(i)) flip(row(i), j);
      const bool hollow = !graph.hollow.empty() && graph.hollow[i] != 0;
      queue_.insert(i, hollow ? size_ : length(graph.around(i)));
    }
  }

  std::optional<std::vector<int>> eliminate_all(double flop_limit, Context& context) {
    double flops = 0;
    while (length(order_) < size_) {
      context.poll();
      const int before = length(order_);
      const double front = eliminate(queue_.pop(), context);
      const double eliminated = length(order_) - before;
      flops += eliminated * square(front + eliminated / 2);
      if (flops + front * front * front / 3 > flop_limit) return std::nullopt;
    }
    return std::move(order_);
  }

 private:
  static void flip(Word* bits, int i) {
    bits[i / kWordBits] ^= Word{1} << static_cast<unsigned>(i % kWordBits);
  }
  Word* row(int i) { return bits_.data() + Offset{i} * words_; }

  void emit(int i) {
    flip(alive_.data(), i);
    order_.push_back(i);
  }

  /// Also eliminates the neighbours that have none outside the front. Returns how many are left.
  int eliminate(int pivot, Context& context) {
    emit(pivot);
    front_.clear();
    const Word* clique = row(pivot);
    for (int w = 0; w < words_; ++w) {
      for (Word left = clique[w] & alive_[w]; left != 0; left &= left - 1)
        front_.push_back({w * kWordBits + std::countr_zero(left), 0});
    }
    const int whole = length(front_);
    const double work = kWorkPerWord * words_ * whole;
    context.charge_split(work);
    context.split(context.parts_for(work), whole, [&](int, int begin, int end) {
      for (auto& [i, outside] : std::span(front_).subspan(begin, end - begin))
        outside = join(row(i), clique, alive_.data(), words_) - whole;
    });
    int front = whole;
    for (const auto [i, outside] : front_) {
      queue_.remove(i);
      if (outside > 0) continue;
      emit(i);
      --front;
    }
    for (const auto [i, outside] : front_) {
      if (outside == 0) continue;
      const double fill = square(outside + front - 1) - square(front - 1);
      queue_.insert(i, static_cast<int>(std::sqrt(fill)));
    }
    return front;
  }

  struct Neighbour {
    int node;
    int outside;  // its neighbours beyond the front
  };

  int size_;
  int words_;
  std::vector<Word> bits_;  // each row has its own node too, and may still have eliminated ones
  std::vector<Word> alive_;
  Buckets queue_;
  std::vector<Neighbour> front_;
  std::vector<int> order_;
};

}  // namespace

bool suits_bit_matrix(const Graph& graph) {
  const double degree = static_cast<double>(graph.neighbour.size()) / std::max(graph.size(), 1);
  return degree >= kHighDegree && graph.size() <= kWordBits * kWordsPerNeighbour * degree;
}

std::optional<std::vector<int>> order_by_bit_matrix(const Graph& graph, double flop_limit,
                                                    Context& context) {
  return BitMatrix(graph).eliminate_all(flop_limit, context);
}

}  // namespace rip2alm
