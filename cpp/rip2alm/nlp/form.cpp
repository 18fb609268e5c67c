#include "rip2alm/nlp/form.hpp"

#include <stdexcept>

namespace rip2alm {
namespace {

constexpr double kInset = 0.01;  // of the box, or of 1: clear of a singularity, yet near x0
constexpr double kProjectingStep = 1e-8;  // so short that the prox only moves x into its domain

template <class Visit>
void each_entry(const SparseView& a, int first, Visit visit) {
  for (int k = 0; k < a.cols; ++k) {
    a.each(k, [&](int j, double value) { visit(first + k, j, value); });
  }
}

void append(Vec& v, const Vec& more) {
  v.conservativeResize(v.size() + more.size());
  v.tail(more.size()) = more;
}

}  // namespace

SmoothForm::SmoothForm(const NonlinearProblem& problem, Context& context)
    : problem_(problem),
      context_(context),
      separable_(problem.l1.size() > 0 ? problem.l1 : Vec::Zero(problem.x0.size()),
                 as_vector(problem.linear.lower), as_vector(problem.linear.upper)),
      rows_(transpose(problem.linear.A)),
      lower_(as_vector(problem.linear.row_lower)),
      upper_(as_vector(problem.linear.row_upper)) {
  for (int j = 0; j < problem.x0.size() && problem.h != nullptr; ++j) {
    if (separable_.lower()[j] == -kInf && separable_.upper()[j] == kInf) continue;
    bounded_.push_back(j);
    rows_.push(j, 1);
    rows_.close_column();
  }
  append(lower_, separable_.lower()(bounded_));
  append(upper_, separable_.upper()(bounded_));
}

Evaluation SmoothForm::begin(const Vec& x) {
  const Vec& low = separable_.lower();
  const Vec& high = separable_.upper();
  Evaluation at;
  // A function such as x log x has no derivative on its bound, so a point inside is tried next.
  const Vec margin = kInset * (high - low).cwiseMin(1.0);
  for (const double inset : {0.0, 1.0}) {
    at.x = x.cwiseMax(low + inset * margin).cwiseMin(high - inset * margin);
    if (problem_.h != nullptr && !(problem_.h->value(at.x) < kInf)) {
      at.x = problem_.h->prox(at.x, kProjectingStep).x;
    }
    if (evaluate_values(at) && evaluate_derivatives(at)) {
      const Eigen::Index count = at.c.size() - linear_count();
      append(lower_, Vec::Constant(count, -kInf));
      append(upper_, Vec::Zero(count));
      return at;
    }
  }
  const char* name = !std::isfinite(at.f)       ? "f"
                     : !at.c.allFinite()        ? "g"
                     : !at.gradient.allFinite() ? "grad"
                                                : "jac";
  throw std::invalid_argument(std::string(name) +
                              " is NaN or infinite at x0; start inside its domain");
}

bool SmoothForm::evaluate_values(Evaluation& at) const {
  context_.poll();
  context_.charge(Matrix::kCallWork);
  if (!at.x.allFinite()) return false;
  at.f = problem_.f ? problem_.f(at.x) : 0;
  if (!std::isfinite(at.f)) return false;
  transposed_product(rows(), at.x, at.c, context_);
  if (problem_.g) append(at.c, problem_.g(at.x));
  return at.c.allFinite();
}

bool SmoothForm::evaluate_derivatives(Evaluation& at) const {
  at.gradient = problem_.f ? problem_.gradient(at.x) : Vec::Zero(at.x.size());
  if (!at.gradient.allFinite()) return false;
  at.jacobian =
      std::make_shared<Matrix>(at.c.size() > linear_count() ? problem_.jacobian(at.x) : Matrix());
  if (at.jacobian->is_operator()) {
    return at.jacobian->transposed_times(Vec::Ones(at.x.size())).allFinite();
  }
  return std::isfinite(as_vector(at.jacobian->entries.value).sum());
}

Vec SmoothForm::combine_gradients(const Evaluation& at, const Vec& m) const {
  Vec sum = Vec::Zero(at.x.size());
  add_product(rows(), m, sum, context_);
  at.jacobian->add_product(m.tail(g_count()), sum, context_);
  return sum;
}

Vec SmoothForm::slopes(const Evaluation& at, const Vec& d) const {
  Vec out;
  transposed_product(rows(), d, out, context_);
  append(out, at.jacobian->transposed_product(d, context_));
  return out;
}

Vec SmoothForm::gradient_terms(const Evaluation& at, const Vec& m) const {
  Vec terms = Vec::Zero(at.x.size());
  if (at.jacobian->is_operator()) at.jacobian->add_product(m.tail(g_count()), terms, context_);
  terms = terms.cwiseAbs();
  const auto add = [&](const SparseView& a, int first) {
    for (int k = 0; k < a.cols; ++k) {
      if (m[first + k] != 0) {
        a.each(k, [&](int j, double v) { terms[j] += std::abs(v * m[first + k]); });
      }
    }
  };
  add(rows(), 0);
  add(at.jacobian->entries.view(), linear_count());
  return terms;
}

Vec SmoothForm::constraint_terms(const Evaluation& at, const Vec& x) const {
  Vec terms = Vec::Zero(at.c.size());
  if (at.jacobian->is_operator()) {
    terms.tail(g_count()) = at.jacobian->transposed_times(x).cwiseAbs();
  }
  const auto add = [&](int i, int j, double value) { terms[i] += std::abs(value * x[j]); };
  each_entry(rows(), 0, add);
  each_entry(at.jacobian->entries.view(), linear_count(), add);
  return terms;
}

Vec SmoothForm::gradient_norms(const Evaluation& at) const {
  Vec squares = Vec::Zero(at.c.size());
  constexpr int kProbes = 4;  // a scale needs only the order of magnitude
  for (int probe = 1; probe <= kProbes && at.jacobian->is_operator(); ++probe) {
    squares.tail(g_count()) +=
        at.jacobian->transposed_times(probe_vector(at.x.size(), probe)).cwiseAbs2() / kProbes;
  }
  const auto add = [&](int i, int, double value) { squares[i] += square(value); };
  each_entry(rows(), 0, add);
  each_entry(at.jacobian->entries.view(), linear_count(), add);
  return squares.cwiseSqrt();
}

}  // namespace rip2alm
