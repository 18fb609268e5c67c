#include "rip2alm/conic/entries.hpp"

namespace rip2alm {
namespace {

constexpr double kTwinLikeness = 0.5;  // less alike, two numbers lose no digit in their difference

/// Calls visit(j, a, b) for each j at which either of two rows has an entry.
template <class Visit>
void each_pair(const SparseView& rows, int first, int second, Visit visit) {
  Offset p = rows.start[first];
  Offset q = rows.start[second];
  const auto next = [&](Offset at, int row) {
    return at < rows.start[row + 1] ? rows.index[at] : rows.rows;
  };
  for (int j = 0; (j = std::min(next(p, first), next(q, second))) < rows.rows;) {
    const double a = next(p, first) == j ? rows.value[p++] : 0;
    const double b = next(q, second) == j ? rows.value[q++] : 0;
    visit(j, a, b);
  }
}

/// The entry of the tail whose terms are most like the head's, in size. `head` is all 0.
int find_twin(const SparseView& rows, const Vec& constants, int at, int size, Vec& head) {
  const auto likeness = [](double a, double b) {
    const double ratio = std::min(std::abs(a / b), std::abs(b / a));
    return ratio > kTwinLikeness ? ratio : 0;
  };
  rows.add_column(at, 1, head.data());
  int twin = 0;
  double best = 0;
  for (int i = 1; i < size; ++i) {
    double sum = likeness(constants[at], constants[at + i]);
    rows.each(at + i, [&](int j, double a) { sum += likeness(head[j], a); });
    if (sum > best) twin = i;
    best = std::max(best, sum);
  }
  rows.each(at, [&](int j, double) { head[j] = 0; });
  return twin;
}

}  // namespace

Entries::Entries(const ConicStandardForm& form)
    : form_(form),
      twins_(layout().count(), 0),
      rows_(transpose(form.program().M.view())),
      constants_(form.program().b),
      lower_(form.lower()),
      upper_(form.upper()) {
  const SparseView plain = rows_.view();
  Vec head = Vec::Zero(plain.rows);
  std::vector<int> partner(plain.cols, -1);
  for (int k = 0; k < layout().count(); ++k) {
    if (layout().cones()[k].kind != Cone::Kind::second_order) continue;
    const int at = layout().start(k);
    twins_[k] = find_twin(plain, constants_, at, layout().size(k), head);
    if (twins_[k] > 0) partner[partner[at] = at + twins_[k]] = at;
  }
  if (std::ranges::any_of(twins_, [](int twin) { return twin > 0; })) {
    Sparse turned(plain.rows);
    for (int i = 0; i < plain.cols; ++i) {
      if (partner[i] < 0) {
        turned.append(plain, i);
        continue;
      }
      each_pair(plain, i, partner[i], [&](int j, double own, double other) {
        const double sum = i < partner[i] ? other + own : other - own;
        if (sum != 0) turned.push(j, sum);
      });
      turned.close_column();
    }
    rows_ = std::move(turned);
    turn(constants_, 1);
  }
  find_ceilings();
}

void Entries::find_ceilings() {
  ceilings_.setConstant(count(), kInf);
  for (int k = 0; k < layout().count(); ++k) {
    if (layout().cones()[k].kind == Cone::Kind::nonnegative) continue;
    each_diagonal(k, [&](int i) {
      double most = constants_[i];
      double terms = std::abs(most);
      rows().each(i, [&](int j, double a) {
        const double term = support(-a, lower_[j], upper_[j]);
        most += term;
        terms += std::abs(term);
      });
      if (terms < kInf) ceilings_[i] = most > kComputedZero * terms ? most : 0;
      if (ceilings_[i] > 0) return;
      rows().each(i, [&](int j, double a) {
        if (a != 0) lower_[j] = upper_[j] = a > 0 ? lower_[j] : upper_[j];
      });
    });
  }
}

void Entries::size_others(int k, Vec& size) const {
  each_other(k, [&](int i, int first, int second, double share) {
    size[i] = geometric_mean(size[first], size[second], share);
  });
}

void Entries::turn(Vec& v, double factor) const {
  for (int k = 0; k < layout().count(); ++k) {
    if (twins_[k] == 0) continue;
    double& head = v[layout().start(k)];
    double& twin = v[layout().start(k) + twins_[k]];
    std::tie(head, twin) = std::pair(factor * (head + twin), factor * (head - twin));
  }
}

}  // namespace rip2alm
