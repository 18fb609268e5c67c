// The checks of conic problems.
#include "bindings/convert.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/conic/checker.hpp"

namespace rip2alm::bindings {
namespace {

py::tuple conic_errors(const py::dict& data, const py::object& x, const py::object& y,
                       const py::object& u) {
  Borrowed borrowed;
  const ConicProblem problem = borrowed.conic(data);
  Context context;
  Point point{to_vector(x), to_vector(y), {}, {}, {}, to_vector(u)};
  Errors errors;
  if (problem.cones.empty()) {
    errors = Optimality(problem.linear, context).measure(point).errors;
  } else {
    const ConicStandardForm form(problem);
    const Entries entries(form);
    Recorder recorder(0, context);
    errors = ConicChecker(entries, recorder).measure(point).errors;
  }
  return py::make_tuple(errors.primal, errors.dual, errors.gap);
}

}  // namespace

void bind_conic(py::module_& module) {
  module.def("conic_errors", &conic_errors);
  module.def("validate_conic", [](const py::dict& data) { validate(Borrowed().conic(data)); });
}

}  // namespace rip2alm::bindings
