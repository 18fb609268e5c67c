// The checks, presolve and ranging of LPs and QPs.
#include "bindings/convert.hpp"
#include "rip2alm/check/certificate.hpp"
#include "rip2alm/check/doubt.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/check/settings.hpp"
#include "rip2alm/presolve/presolve.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm::bindings {
namespace {

void check(const py::dict& data, const py::dict& options) {
  validate(Borrowed().problem(data));
  Context context(1, kInf, check_signals);
  validate_metric_and_schedule(to_settings(options), context);
}

const char* doubt(const py::dict& data, const py::object& x, const py::object& y, double error,
                  double tol) {
  Borrowed borrowed;
  Context context;
  return name_of(find_doubt(borrowed.problem(data), {to_vector(x), to_vector(y), {}, {}}, error,
                            tol, context));
}

/// The candidate, sharpened if need be; or None if it proves nothing.
py::object proof(const py::dict& data, const py::object& candidate, bool is_ray) {
  Borrowed borrowed;
  const Problem problem = borrowed.problem(data);
  Vec v = to_vector(candidate);
  require(v.size() == (is_ray ? problem.cols() : problem.rows()), "the candidate has another size");
  Context context(1, kInf, check_signals);
  without_gil([&] {
    v = CertificateSearch(problem, {}, context)
            .from_candidate(is_ray ? Proof::ray : Proof::farkas, v);
  });
  return v.size() > 0 ? py::object(to_array(v)) : py::none();
}

py::tuple ranges(const py::dict& data, const py::object& codes) {
  Borrowed borrowed;
  const Problem problem = borrowed.problem(data);
  const Basis basis = to_basis(codes);
  Hooks hooks;
  hooks.should_stop = check_signals;
  Ranges found;
  without_gil([&] { found = ranging(problem, basis, hooks); });
  const auto flat = [](const auto& pairs) {
    std::vector<double> ends;
    for (const auto& pair : pairs) ends.insert(ends.end(), pair.begin(), pair.end());
    return to_array(std::move(ends));
  };
  return py::make_tuple(flat(found.cost), flat(found.row_bound));
}

/// Presolve by itself, for the tests of its rules. `solver` gets the reduced problem and returns
/// x and y, of which one is None if the other is a certificate.
py::tuple through_presolve(const py::dict& data, const py::function& solver) {
  Borrowed borrowed;
  const Problem problem = borrowed.problem(data);
  validate(problem);
  Context context;
  Presolve presolve(problem);
  presolve.run(context);
  if (presolve.farkas().size() > 0) return py::make_tuple(py::none(), to_array(presolve.farkas()));
  if (presolve.ray().size() > 0) return py::make_tuple(to_array(presolve.ray()), py::none());
  const Problem p = presolve.reduced();
  const auto copy = [](Values v) { return to_array(Vec(as_vector(v))); };
  const py::tuple found =
      solver(to_arrays(add(p.A, 0, {})), to_arrays(add(p.P, 0, {})), copy(p.c), copy(p.row_lower),
             copy(p.row_upper), copy(p.lower), copy(p.upper));
  Point point;
  if (!found[0].is_none()) point.x = to_vector(found[0]);
  if (!found[1].is_none()) point.y = to_vector(found[1]);
  if (found[0].is_none()) {
    presolve.restore_farkas(point.y);
    return py::make_tuple(py::none(), to_array(point.y));
  }
  if (found[1].is_none()) {
    presolve.restore_ray(point.x);
    return py::make_tuple(to_array(point.x), py::none());
  }
  presolve.restore(point);
  return py::make_tuple(to_array(point.x), to_array(point.y));
}

const char* convexity(const py::object& matrix) {
  Borrowed borrowed;
  const SparseView p = borrowed.matrix(matrix);
  validate(p, "P");
  Context context(1, kInf, check_signals);
  constexpr std::array kNames{"convex", "but_for_decimals", "indefinite"};
  return kNames.at(
      static_cast<std::size_t>(without_gil([&] { return rip2alm::convexity(p, context); })));
}

}  // namespace

void bind_quadratic(py::module_& module) {
  module.def("validate", &check);
  module.def("validate_settings", [](const py::dict& options, int variables,
                                     const py::str& problem_class) {
    validate(to_settings(options), variables,
             choice<ProblemClass>(problem_class, {"quadratic", "conic", "nonlinear", "wide"}));
  });
  module.def("convexity", &convexity);
  module.def("find_doubt", &doubt);
  module.def("proof", &proof);
  module.def("through_presolve", &through_presolve);
  module.def("ranging", &ranges);
}

}  // namespace rip2alm::bindings
