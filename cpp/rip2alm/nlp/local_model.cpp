// The step is semismooth Newton on the normal map of the model. A step that runs into a kink of h
// stops there, and is solved again on the smaller face: that keeps the stiff penalty terms
// balanced, and costs no call of the user's functions.
#include "rip2alm/nlp/local_model.hpp"

#include <tuple>

#include "rip2alm/linalg/pcg.hpp"

namespace rip2alm {
namespace {

constexpr int kFaceRounds = 8;             // after so many, a fresh model is worth its callbacks
constexpr int kBacktracks = 13;            // down to about the root of the rounding unit,
constexpr double kBacktrackFactor = 0.25;  // at this rate
constexpr int kFewestLetIn = 100;          // so that a face that starts empty grows quickly
constexpr int kPcgStepLimit = 500;         // each may call the user's code
constexpr int kStepsPerVariable = 3;       // PCG needs one without rounding, and a few more with it
constexpr int kSpareSteps = 10;
constexpr double kLeastReach = 1e-4;  // of ‖x‖: a shorter prox step loses the subgradient's digits
constexpr double kSameSlope = 1e-10;  // of h's terms: below this, its values would only cancel
constexpr double kKeptDistance = 0.05;  // of the way to a bound at which a function may be singular
constexpr double kGoodDecrease = 0.45;  // of the slope; a whole Newton step gives a half
constexpr double kForbidden = 1e7;      // the weight of a forbidden direction, against H's diagonal

double dimension(const Face& face) {
  return face.free.sum() - static_cast<double>(std::ranges::count(face.weight, kInf));
}

/// The entries in free rows, and in free columns too if the matrix is symmetric.
void append_free(const SparseView& a, const Vec& free, bool symmetric, Sparse& out) {
  for (int k = 0; k < a.cols; ++k) {
    if (!symmetric || free[k] != 0) {
      a.each(k, [&](int j, double value) {
        if (free[j] != 0) out.push(j, value);
      });
    }
    out.close_column();
  }
}

/// Lets at most as many entries leave their kinks as are free already, those pushed hardest. The
/// face then stays near the size of the solution's, where PCG is quick.
void ration_entering(const Vec& x, const Vec& residual, Vec& low, Vec& high) {
  std::vector<int> entering;
  int free = 0;
  for (int j = 0; j < x.size(); ++j) {
    if (low[j] < x[j] && x[j] < high[j]) {
      ++free;
    } else if (low[j] < high[j]) {
      entering.push_back(j);
    }
  }
  const int allowed = std::max(kFewestLetIn, free);
  if (length(entering) <= allowed) return;
  std::ranges::nth_element(entering, entering.begin() + allowed, {},
                           [&](int j) { return -std::abs(residual[j]); });
  for (const int j : std::span(entering).subspan(allowed)) low[j] = high[j] = x[j];
}

/// The one that is an operator, if that is the user's.
const Hessian* only_operator(const std::vector<const Hessian*>& hessians) {
  const auto is_operator = [](const Hessian* h) { return h->matrix().is_operator(); };
  if (std::ranges::count_if(hessians, is_operator) != 1) return nullptr;
  const Hessian* found = *std::ranges::find_if(hessians, is_operator);
  return found->probe_image().size() > 0 ? found : nullptr;
}

}  // namespace

void LocalModel::assemble(const Curvature& c) {
  curvature_ = &c;
  const int n = length(c.at.x);
  base_ = add({}, c.proximal, c.metric);
  for (const Hessian* hessian : c.hessians) {
    const SparseView entries = hessian->matrix().entries.view();
    if (entries.cols > 0) base_ = add(entries, 1, base_.view());
  }
  columns_ = Sparse(n);
  std::vector<double> weight;
  const auto take_active = [&](const SparseView& a, int first) {
    for (int k = 0; k < a.cols; ++k) {
      if (c.active_weight[first + k] == 0) continue;
      columns_.append(a, k);
      weight.push_back(c.active_weight[first + k]);
    }
  };
  take_active(form_.rows(), 0);
  take_active(c.at.jacobian->entries.view(), form_.linear_count());
  entries_ = {base_.view(), Vec::Constant(n, c.metric.cols == 0 ? c.proximal : 0), columns_.view(),
              as_vector(weight)};

  operator_diagonal_.setZero(n);
  has_operators_ = c.at.jacobian->is_operator();
  if (has_operators_) {
    const Vec roots = c.active_weight.tail(form_.g_count()).cwiseSqrt();
    Vec sample = Vec::Zero(n);
    c.at.jacobian->add_product(roots.cwiseProduct(probe_vector(roots.size(), 1)), sample, context_);
    operator_diagonal_.setConstant(sample.squaredNorm() / n);
  }
  for (const Hessian* hessian : c.hessians) {
    if (!hessian->matrix().is_operator()) continue;
    has_operators_ = true;
    operator_diagonal_ += hessian->diagonal();
  }
  diagonal_ = entries_.whole_diagonal() + operator_diagonal_;
}

Vec LocalModel::operator_part(const Vec& v) const {
  const Curvature& c = *curvature_;
  Vec out = Vec::Zero(v.size());
  for (const Hessian* hessian : c.hessians) {
    if (hessian->matrix().is_operator()) hessian->matrix().add_product(v, out, context_);
  }
  if (const Matrix& jacobian = *c.at.jacobian; jacobian.is_operator()) {
    jacobian.add_product(
        c.active_weight.tail(form_.g_count()).cwiseProduct(jacobian.transposed_times(v)), out,
        context_);
  }
  return out;
}

Vec LocalModel::multiply(const Vec& v) const {
  Vec out;
  entries_.multiply(v, out, context_);
  return out + operator_part(v);
}

LocalModel::Direction LocalModel::solve_on(const Face& face, const Vec& residual,
                                           double tolerance) {
  const int n = length(residual);
  Sparse base(n);
  Sparse columns(n);
  append_free(base_.view(), face.free, true, base);
  append_free(columns_.view(), face.free, false, columns);
  append_free(face.columns.view(), face.free, false, columns);

  Vec face_weight = as_vector(face.weight);
  face_weight = face_weight.array().isInf().select(kForbidden * largest(diagonal_ + face.curvature),
                                                   face_weight);
  NormalMatrix h{base.view(), entries_.diagonal + face.curvature, columns.view(),
                 Vec(columns.cols())};
  h.diagonal.array() += 1 - face.free.array();
  h.weight.head(columns_.cols()) = entries_.weight;
  h.weight.tail(face_weight.size()) = face_weight;
  const Vec rhs = -residual.cwiseProduct(face.free);
  Direction d;
  if (has_operators_) {
    NormalMatrix estimate = h;
    estimate.diagonal += operator_diagonal_;
    const auto times = [&](const Vec& v, Vec& out) {
      h.multiply(v, out, context_);
      out += operator_part(v).cwiseProduct(face.free);
    };
    counts_.pcg_steps += pcg(times, system_.preconditioner_for(estimate), rhs, tolerance,
                             kPcgStepLimit, d.x, context_)
                             .steps;
  } else {
    system_.solve(h, rhs, tolerance, d.x);
  }
  d.x.array() *= face.free.array();
  d.s = face.curvature.cwiseProduct(d.x);
  add_normal_product(face.columns.view(), face_weight.cwiseMin(0.0), d.x, d.s, context_);
  return d;
}

/// (J H J + J (I − J) / γ) dv = −J residual, and dx = J dv.
LocalModel::Direction LocalModel::solve_through_jacobian(const Tangent& at, double step,
                                                         const Vec& residual, double tolerance) {
  const Product jacobian = form_.term().jacobian(at.x + step * at.s, step);
  const auto times = [&](const Vec& v, Vec& out) {
    const Vec dx = jacobian(v);
    out = jacobian(multiply(dx) + (v - dx) / step);
  };
  Vec dv;
  const int limit = std::min(kPcgStepLimit, kStepsPerVariable * length(residual) + kSpareSteps);
  counts_.pcg_steps +=
      pcg(times, [](Vec&) {}, -jacobian(residual), tolerance, limit, dv, context_).steps;
  const Vec dx = jacobian(dv);
  return {dx, (dv - dx) / step};
}

/// Moves along the direction, stopping each part of x at the first kink that it meets. A prox with
/// a step as long as the move does that for any term.
Tangent LocalModel::retract(const Tangent& at, const Direction& d, double share) const {
  const Vec target = at.x + share * d.x;
  if (form_.separable() != nullptr) return {target.cwiseMax(low_).cwiseMin(high_), at.s};
  const double reach = std::max(2 * share * d.x.norm(), kLeastReach * at.x.norm());
  const double step =
      reach > 0 && largest(at.s) > 0 ? reach / largest(at.s) : 1 / largest(diagonal_);
  return form_.term().prox(target + step * (at.s + share * d.s), step);
}

double LocalModel::term_change(const Tangent& from, const Tangent& to) const {
  const Vec move = to.x - from.x;
  const double least = from.s.dot(move);
  const double most = to.s.dot(move);
  if (most - least <= kSameSlope * from.s.cwiseAbs().dot(from.x.cwiseAbs()))
    return (least + most) / 2;
  const double change = form_.term().value(to.x) - form_.term().value(from.x);
  return std::isfinite(change) ? clip(change, least, most) : clip(0, least, most);
}

bool LocalModel::takes_columns(const std::vector<const Hessian*>& hessians, const Evaluation& at) {
  const Hessian* hessian = only_operator(hessians);
  return hessian != nullptr && form_.separable() != nullptr && !at.jacobian->is_operator() &&
         by_columns_.suits(*hessian, *form_.separable(), at.x, last_products_);
}

Tangent LocalModel::minimise(const Curvature& curvature, const Request& request) {
  assemble(curvature);
  if (!request.avoid_bounds && takes_columns(curvature.hessians, curvature.at)) {
    const Separable& term = *form_.separable();
    const std::optional<Vec> x =
        by_columns_.minimise({*only_operator(curvature.hessians), entries_, term, request.from.x,
                              request.gradient, request.tolerance},
                             context_);
    last_products_ = 0;
    if (x) return {*x, term.nearest_subgradient(*x, request.from.s)};
  }
  const Offset before = counts_.pcg_steps;
  Tangent to = minimise_on_faces(request);
  note_products(counts_.pcg_steps - before);
  return to;
}

Tangent LocalModel::minimise_on_faces(const Request& request) {
  const Tangent& from = request.from;
  const Separable* separable = form_.separable();
  if (separable != nullptr) {
    std::tie(low_, high_) = separable->piece(from.x, request.gradient + from.s);
    if (has_operators_) ration_entering(from.x, request.gradient + from.s, low_, high_);
    if (request.avoid_bounds) {
      low_ = low_.cwiseMax(separable->lower() * (1 - kKeptDistance) + from.x * kKeptDistance)
                 .cwiseMin(from.x);
      high_ = high_.cwiseMin(separable->upper() * (1 - kKeptDistance) + from.x * kKeptDistance)
                  .cwiseMax(from.x);
    }
  }
  Vec image = Vec::Zero(from.x.size());  // H (x − from.x)
  const auto model_at = [&](const Tangent& to) {
    const Vec move = to.x - from.x;
    image = multiply(move);
    return move.dot(request.gradient + image / 2) + term_change(from, to);
  };

  Tangent best = from;
  double lowest = 0;
  Tangent at = from;
  Direction first;
  double free_before = kInf;
  for (int round = 0; round < kFaceRounds; ++round) {
    std::optional<Face> face = form_.term().face(at);
    if (face && separable != nullptr) {  // entries that are about to leave a kink are free too
      face->free = (low_.array() < high_.array()).cast<double>();
      if (round > 0) {
        face->free.array() *=
            (low_.array() < at.x.array() && at.x.array() < high_.array()).cast<double>();
      }
    }
    const double free = face ? dimension(*face) : 0;
    if (free >= free_before) break;
    free_before = free;
    const Vec residual = request.gradient + image + at.s;
    const Direction d =
        face ? solve_on(*face, residual, request.tolerance)
             : solve_through_jacobian(at, request.prox_step, residual, request.tolerance);
    if (!d.x.allFinite() || !d.s.allFinite()) break;
    if (round == 0) first = d;
    at = retract(at, d, 1);
    if (const double value = model_at(at); value < lowest) {
      // Stop once the kinks cost little of the decrease that the direction promised.
      const bool good = round == 0 && value < kGoodDecrease * residual.dot(d.x);
      best = at;
      lowest = value;
      if (good) break;
    }
  }
  for (int trial = 0; trial < kBacktracks && lowest == 0 && first.x.size() > 0; ++trial) {
    at = retract(from, first, 0.5 * std::pow(kBacktrackFactor, trial));
    if (model_at(at) < 0) return at;
  }
  return best;
}

}  // namespace rip2alm
