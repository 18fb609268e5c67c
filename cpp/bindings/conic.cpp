// Conic problems.
#include "bindings/convert.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/conic/checker.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm::bindings {
namespace {

/// From the rows (kind, order, alpha) of an array.
std::vector<Cone> to_cones(Values table) {
  std::vector<Cone> cones;
  for (std::size_t at = 0; at + 2 < table.size(); at += 3) {
    cones.push_back(
        {static_cast<Cone::Kind>(table[at]), static_cast<int>(table[at + 1]), table[at + 2]});
  }
  return cones;
}

struct BorrowedConic {
  explicit BorrowedConic(const py::dict& data)
      : cones(to_cones(borrowed.values(data["cones"]))),
        problem{borrowed.problem(data), borrowed.matrix(data["G"]), borrowed.values(data["h"]),
                cones} {}
  Borrowed borrowed;
  std::vector<Cone> cones;
  ConicProblem problem;
};

py::dict solve_conic(const py::dict& data, const py::dict& options, const py::object& warm_start,
                     const py::object& observer) {
  const BorrowedConic given(data);
  const auto warm = to_point(warm_start);
  return PythonHooks(observer).run(options, [&](const Settings& settings, const Hooks& hooks) {
    return rip2alm::solve(given.problem, settings, warm.get(), hooks, true);
  });
}

py::tuple conic_errors(const py::dict& data, const py::object& x, const py::object& y,
                       const py::object& u) {
  const BorrowedConic given(data);
  const ConicStandardForm form(given.problem);
  const Entries entries(form);
  Context context;
  Recorder recorder(0, context);
  Point point{to_vector(x), to_vector(y), {}, {}, {}, to_vector(u)};
  const Errors errors = ConicChecker(entries, recorder).measure(point).errors;
  return py::make_tuple(errors.primal, errors.dual, errors.gap);
}

}  // namespace

void bind_conic(py::module_& module) {
  module.def("solve_conic", &solve_conic);
  module.def("conic_errors", &conic_errors);
  module.def("validate_conic", [](const py::dict& data) { validate(BorrowedConic(data).problem); });
}

}  // namespace rip2alm::bindings
