// Solves LPs, QPs and conic problems. What only the first solve needs is converted once.
#include "rip2alm/solver.hpp"

#include "bindings/convert.hpp"

namespace rip2alm::bindings {
namespace {

class KeptSolver {
 public:
  explicit KeptSolver(py::dict options)
      : options_(std::move(options)), settings_(to_settings(options_)) {}

  void load(const py::dict& data) {
    auto borrowed = std::make_unique<Borrowed>();
    problem_ = borrowed->conic(data);
    matrices_ = std::move(borrowed);
    changed_ = Changed::anything;
  }

  /// Returns the result, its x if it is optimal, and the KeyboardInterrupt that ended it. `start`
  /// is an earlier result, a dictionary of vectors, or None.
  py::tuple solve(const py::dict& vectors, const py::object& start, const py::object& observer) {
    Borrowed borrowed;
    ConicProblem problem = problem_;
    borrowed.take_vectors(vectors, problem);
    const bool given = start.is_none() || PyDict_Check(start.ptr()) != 0;
    const auto converted = given ? to_point(start) : nullptr;
    const Point* warm = given ? converted.get() : &start.cast<const Result&>().point;
    const PythonHooks hooks(observer);
    auto result = std::make_unique<Result>(without_gil(
        [&] { return solver_.solve(problem, settings_, warm, hooks.hooks(), changed_); }));
    changed_ = Changed::vectors;
    py::object x = py::none();
    if (result->status == Status::optimal)
      x = Array<double>(result->point.x.size(), result->point.x.data());
    return py::make_tuple(py::cast(std::move(result)), x, hooks.interrupt());
  }

 private:
  py::dict options_;  // which keep a σ schedule alive
  Settings settings_;
  std::unique_ptr<Borrowed> matrices_;
  ConicProblem problem_;
  Changed changed_ = Changed::anything;
  Solver solver_{true};
};

}  // namespace

void bind_solver(py::module_& module) {
  py::class_<Result>(module, "Outcome")
      .def("fields", [](const Result& result) { return to_dict(result); })
      .def_property_readonly("has_basis", [](const Result& r) { return !r.point.basis.empty(); });
  py::class_<KeptSolver>(module, "Solver")
      .def(py::init<py::dict>())
      .def("load", &KeptSolver::load)
      .def("solve", &KeptSolver::solve);
}

}  // namespace rip2alm::bindings
