// LP and QP.
#include "bindings/convert.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm::bindings {
namespace {

py::dict solve(Solver& solver, const py::dict& data, const py::dict& options,
               const py::object& warm_start, const py::object& observer) {
  Borrowed borrowed;
  const Problem problem = borrowed.problem(data);
  const Settings settings = to_settings(options);
  const std::optional<Point> warm = to_point(warm_start);
  PythonHooks hooks(observer);
  Result result;
  {
    const py::gil_scoped_release released;
    result = solver.solve(problem, settings, warm ? &*warm : nullptr, hooks.hooks());
  }
  return hooks.finish(std::move(result));
}

void check(const py::dict& data, const py::dict& options) {
  Borrowed borrowed;
  const Problem problem = borrowed.problem(data);
  validate(problem);
  validate(to_settings(options), problem.cols());
}

bool convex(const py::object& matrix) {
  Borrowed borrowed;
  const SparseView p = borrowed.matrix(matrix);
  const py::gil_scoped_release released;
  validate(p, "P");
  Context context(1, kInf, check_signals);
  return is_convex(p, context);
}

}  // namespace

void bind_quadratic(py::module_& module) {
  py::class_<Solver>(module, "Solver")
      .def(py::init<bool>(), py::arg("known_convex"))
      .def("solve", &solve);
  module.def("validate", &check);
  module.def("is_convex", &convex);
}

}  // namespace rip2alm::bindings
