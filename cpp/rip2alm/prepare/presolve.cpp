// Works in rounds of passes over the columns, so it needs no copy of A by rows.
#include "rip2alm/prepare/presolve.hpp"

namespace rip2alm {
namespace {

constexpr int kRounds = 20;     // each is a pass over A, and a chain of rows could ask for one each
constexpr int kHandful = 2000;  // a round that removes under one in this many is the last
constexpr double kRounding = 1e-13;  // relative to the terms of a row
constexpr double kConflict = 1e-9;   // a smaller excess may be the rounding of decimal data

/// What the live columns of a row can add up to.
struct Activity {
  double least = 0;
  double most = 0;
  int count = 0;

  void add(double a, double lower, double upper) {
    least += a * (a > 0 ? lower : upper);
    most += a * (a > 0 ? upper : lower);
    ++count;
  }
};

using Entries = std::vector<std::pair<int, double>>;

}  // namespace

class Reducer {
/// A vector that is copied only when it is first written to.
class Editable {
 public:
  explicit Editable(Values original) : values_(original) {}
  double operator[](int j) const { return values_[j]; }
  void set(int j, double value) {
    if (copy_.empty()) {
      copy_.assign(values_.begin(), values_.end());
      values_ = copy_;
    }
    copy_[j] = value;
  }

 private:
  Values values_;
  std::vector<double> copy_;
};

 public:
  explicit Reducer(Presolve& out)
      : out_(out),
        p_(out.original_),
        cost_(p_.c),
        lower_(p_.lower),
        upper_(p_.upper),
        row_live_(p_.rows(), 1),
        col_live_(p_.cols(), 1),
        shift_(Vec::Zero(p_.rows())),
        terms_(shift_) {}

  void run(Context& context) {
    for (int round = 0; round < kRounds; ++round) {
      const int before = removed_;
      context.poll();
      context.charge(2 * p_.A.sweep_work());
      reduce_rows(reduce_columns());
      if (out_.farkas_.size() + out_.ray_.size() > 0) return;
      if (removed_ - before <= (p_.rows() + p_.cols()) / kHandful) break;
    }
    if (removed_ > 0) build();
  }

 private:
  [[nodiscard]] double row_bound(double bound, int i) const {
    const double rest = bound - shift_[i];
    return std::abs(rest) <= kSubtractionError * terms_[i] ? 0 : rest;
  }
  [[nodiscard]] double low(int i) const { return row_bound(p_.row_lower[i], i); }
  [[nodiscard]] double high(int i) const { return row_bound(p_.row_upper[i], i); }

  template <class Visit>
  void each_live(int j, Visit visit) const {
    p_.A.each(j, [&](int i, double a) {
      if (row_live_[i] != 0 && a != 0) visit(i, a);
    });
  }

  void fix(int j, double value) {
    if (out_.fixed_.size() == 0) out_.fixed_.setZero(p_.cols());
    out_.fixed_[j] = value;
    col_live_[j] = 0;
    ++removed_;
    if (value == 0) return;
    p_.A.each(j, [&](int i, double a) {
      shift_[i] += a * value;
      terms_[i] += std::abs(a * value);
    });
    if (p_.P.cols > 0) p_.P.each(j, [&](int k, double a) { cost_.set(k, cost_[k] + a * value); });
  }

  void drop_row(int i) {
    row_live_[i] = 0;
    ++removed_;
  }

  /// The best value of a column that no live row holds back, or NaN if there is none.
  [[nodiscard]] double unopposed_value(int j) const {
    constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
    bool held_up = false;
    bool held_down = false;
    for (Offset k = p_.A.start[j]; k < p_.A.start[j + 1]; ++k) {
      const int i = p_.A.index[k];
      const double a = p_.A.value[k];
      if (row_live_[i] == 0 || a == 0) continue;
      if (p_.row_lower[i] > -kInf) (a > 0 ? held_up : held_down) = true;
      if (p_.row_upper[i] < kInf) (a > 0 ? held_down : held_up) = true;
      if (held_up && held_down) return kNone;
    }
    double curvature = 0;
    bool coupled = false;
    if (p_.P.cols > 0) {
      p_.P.each(j, [&](int k, double a) {
        if (k == j) curvature = a;
        coupled = coupled || (k != j && col_live_[k] != 0 && a != 0);
      });
    }
    if (coupled) return kNone;
    const double cost = cost_[j];
    double wanted = cost > 0 ? -kInf : kInf;
    if (curvature > 0 || cost == 0) wanted = curvature > 0 ? -cost / curvature : 0;
    const double value = clip(wanted, lower_[j], upper_[j]);
    if (!held_up && !held_down) return value;
    const bool at_open_end = held_up ? value == upper_[j] : value == lower_[j];
    return at_open_end && std::isfinite(value) ? value : kNone;
  }

  std::vector<Activity> reduce_columns() {
    std::vector<Activity> activity(p_.rows());
    for (int j = 0; j < p_.cols(); ++j) {
      if (col_live_[j] == 0) continue;
      const double lower = lower_[j];
      const double upper = upper_[j];
      const double value = lower == upper ? lower : unopposed_value(j);
      if (std::isfinite(value)) {
        fix(j, value);
        continue;
      }
      if (std::isinf(value)) out_.ray_ = std::copysign(1.0, value) * Vec::Unit(p_.cols(), j);
      each_live(j, [&](int i, double a) { activity[i].add(a, lower, upper); });
    }
    return activity;
  }

  /// How far the row's range lies beyond its bound on side `sign`, relative to its terms.
  [[nodiscard]] double excess(int i, const Activity& range, double sign) const {
    const double reach = sign > 0 ? range.least : range.most;
    const double bound = sign > 0 ? high(i) : low(i);
    if (!std::isfinite(reach - bound)) return -kInf;
    if (reach == bound) return 0;
    const double beyond = sign * (reach - bound);
    return beyond / (terms_[i] + std::abs(reach) + std::abs(bound) + (beyond > 0 ? 1 : 0));
  }

  void reduce_rows(const std::vector<Activity>& activity) {
    std::vector<int> slot(p_.rows(), -1);
    std::vector<std::pair<int, Entries>> candidates;
    for (int i = 0; i < p_.rows(); ++i) {
      if (row_live_[i] == 0) continue;
      const Activity& range = activity[i];
      if (range.least >= low(i) && range.most <= high(i)) {
        drop_row(i);
      } else if (range.count <= 1 || excess(i, range, 1) > -kRounding ||
                 excess(i, range, -1) > -kRounding) {
        slot[i] = length(candidates);
        candidates.emplace_back(i, Entries());
      }
    }
    if (candidates.empty()) return;
    for (int j = 0; j < p_.cols(); ++j) {
      if (col_live_[j] == 0) continue;
      each_live(j, [&](int i, double a) {
        if (slot[i] >= 0) candidates[slot[i]].second.emplace_back(j, a);
      });
    }
    for (auto& [i, entries] : candidates) {
      if (out_.farkas_.size() == 0) reduce_row(i, entries);
    }
  }

  /// Earlier rows of this round may have moved the bounds, so the activity is found again.
  void reduce_row(int i, Entries& entries) {
    std::erase_if(entries, [&](const auto& entry) { return col_live_[entry.first] == 0; });
    Activity range;
    for (const auto& [j, a] : entries) range.add(a, lower_[j], upper_[j]);
    for (const double sign : {1.0, -1.0}) {
      const double beyond = excess(i, range, sign);
      if (beyond > kConflict) {
        out_.farkas_ = sign * Vec::Unit(p_.rows(), i);
        out_.recover_multipliers(nullptr, out_.farkas_);
        return;
      }
      if (beyond > -kRounding) {
        force(i, sign, entries);
        return;
      }
    }
    if (entries.size() == 1) turn_into_bounds(i, entries);
  }

  void force(int i, double sign, const Entries& entries) {
    for (const auto& [j, a] : entries) fix(j, sign * a > 0 ? lower_[j] : upper_[j]);
    out_.transfers_.push_back({i, sign, entries});
    drop_row(i);
  }

  void turn_into_bounds(int i, const Entries& entries) {
    const auto [j, a] = entries.front();
    for (const double sign : {1.0, -1.0}) {
      const double bound = clip((sign > 0 ? high(i) : low(i)) / a, lower_[j], upper_[j]);
      Editable& replaced = sign * a > 0 ? upper_ : lower_;
      if (bound == replaced[j]) continue;
      replaced.set(j, bound);
      out_.transfers_.push_back({i, sign, entries});
    }
    drop_row(i);
  }

  void build() {
    Model& model = out_.reduced_;
    std::vector<int> new_row(p_.rows(), -1);
    std::vector<int> new_col(p_.cols(), -1);
    for (int i = 0; i < p_.rows(); ++i) {
      if (row_live_[i] == 0) continue;
      new_row[i] = length(out_.rows_);
      out_.rows_.push_back(i);
      model.row_lower.push_back(low(i));
      model.row_upper.push_back(high(i));
    }
    for (int j = 0; j < p_.cols(); ++j) {
      if (col_live_[j] == 0) continue;
      new_col[j] = length(out_.cols_);
      out_.cols_.push_back(j);
      model.c.push_back(cost_[j]);
      model.lower.push_back(lower_[j]);
      model.upper.push_back(upper_[j]);
    }
    model.A = submatrix(p_.A, length(out_.rows_), new_row, out_.cols_);
    if (p_.P.cols > 0) model.P = submatrix(p_.P, length(out_.cols_), new_col, out_.cols_);
    if (out_.fixed_.size() == 0) out_.fixed_.setZero(p_.cols());
    out_.changed_ = true;
  }

  Presolve& out_;
  const Problem& p_;
  Editable cost_, lower_, upper_;
  std::vector<char> row_live_, col_live_;
  Vec shift_, terms_;  // by row: what the fixed columns add, and the size of those terms
  int removed_ = 0;
};

void Presolve::run(Context& context) { Reducer(*this).run(context); }

}  // namespace rip2alm
