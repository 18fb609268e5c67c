// LP and QP.
#include "bindings/convert.hpp"
#include "rip2alm/check/doubt.hpp"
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
  without_gil(
      [&] { result = solver.solve(problem, settings, warm ? &*warm : nullptr, hooks.hooks()); });
  return hooks.finish(std::move(result));
}

void check(const py::dict& data, const py::dict& options) {
  Borrowed borrowed;
  const Problem problem = borrowed.problem(data);
  validate(problem);
  validate(to_settings(options), problem.cols());
}

const char* doubt(const py::dict& data, const py::object& x, const py::object& y, double error,
                  double tol) {
  Borrowed borrowed;
  Context context;
  return name_of(find_doubt(borrowed.problem(data), {to_vector(x), to_vector(y), {}, {}}, error,
                            tol, context));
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
  py::class_<Solver>(module, "Solver")
      .def(py::init<bool>(), py::arg("known_convex"))
      .def("solve", &solve);
  module.def("validate", &check);
  module.def("convexity", &convexity);
  module.def("find_doubt", &doubt);
  module.def("ranging", &ranges);
}

}  // namespace rip2alm::bindings
