// NLP, and the nonsmooth terms. The Python layer has checked the shape of all that callbacks
// return.
#include "bindings/convert.hpp"
#include "rip2alm/nlp/separable.hpp"
#include "rip2alm/nlp/terms.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm::bindings {
namespace {

/// A Python function that the library may copy and drop without holding the GIL.
class Function {
 public:
  Function(py::object function, PythonHooks& hooks)
      : function_(new py::object(std::move(function)),
                  [](const py::object* held) { with_gil([&] { delete held; }); }),
        hooks_(&hooks) {}

  template <class Convert, class... Arguments>
  auto call(Convert convert, const Arguments&... arguments) const {
    return hooks_->in_python([&] { return convert((*function_)(pass(arguments)...)); });
  }
  Vec operator()(const Vec& v) const { return call(to_vector, v); }
  [[nodiscard]] PythonHooks& hooks() const { return *hooks_; }

 private:
  static py::object pass(const Vec& v) { return to_array(v); }
  static double pass(double value) { return value; }

  std::shared_ptr<const py::object> function_;
  PythonHooks* hooks_;
};

double to_double(const py::handle& value) { return value.cast<double>(); }

/// From an operator's products and columns, a SciPy CSC matrix, or an array whose rows are the
/// columns.
Matrix to_matrix(const py::object& given, PythonHooks& hooks) {
  if (py::isinstance<py::tuple>(given)) {
    const auto products = given.cast<py::tuple>();
    Matrix m{{}, Function(products[0], hooks), Function(products[1], hooks)};
    if (products[2].is_none()) return m;
    m.columns = [columns = Function(products[2], hooks)](const std::vector<int>& wanted) -> Dense {
      const Vec all = columns(Eigen::VectorXi::Map(wanted.data(), length(wanted)).cast<double>());
      return all.reshaped(all.size() / length(wanted), length(wanted));
    };
    return m;
  }
  if (!py::isinstance<py::array>(given)) return {to_sparse(given), {}, {}};
  const auto array = given.cast<Array<double>>();
  const auto cols = static_cast<int>(array.shape(0));
  Sparse m(static_cast<int>(array.shape(1)));
  m.reserve(cols, array.size());
  m.index.resize(array.size() + 1);
  m.value.resize(array.size() + 1);
  const double* entry = array.data();
  Offset count = 0;
  for (int j = 0; j < cols; ++j) {
    for (int i = 0; i < m.rows; ++i, ++entry) {
      m.index[count] = i;
      m.value[count] = *entry;
      count += *entry != 0 ? 1 : 0;
    }
    m.start.push_back(count);
  }
  m.index.resize(count);
  m.value.resize(count);
  return {std::move(m), {}, {}};
}

auto returning_matrix(const Function& function) {
  return [function](const auto&... arguments) {
    return function.call([&](const py::object& m) { return to_matrix(m, function.hooks()); },
                         arguments...);
  };
}

class PythonTerm final : public Term {
 public:
  PythonTerm(const py::object& term, PythonHooks& hooks)
      : value_(term.attr("value"), hooks),
        prox_(term.attr("prox"), hooks),
        jacobian_(term.attr("jacobian"), hooks) {}

  [[nodiscard]] double value(const Vec& x) const override { return value_.call(to_double, x); }
  [[nodiscard]] Tangent prox(const Vec& v, double step) const override {
    const Vec x = prox_.call(to_vector, v, step);
    return {x, (v - x) / step};
  }
  [[nodiscard]] Product jacobian(const Vec& v, double step) const override {
    return jacobian_.call(
        [&](const py::object& times) { return Function(times, jacobian_.hooks()); }, v, step);
  }

 private:
  Function value_, prox_, jacobian_;
};

py::dict solve_nonlinear(const py::dict& data, const py::object& functions, const py::dict& options,
                         const py::object& warm_start, const py::object& observer) {
  PythonHooks hooks(observer);
  Borrowed borrowed;
  NonlinearProblem problem;
  problem.linear = borrowed.problem(data);
  problem.x0 = to_vector(data["x0"]);
  problem.l1 = to_vector(data["l1"]);
  problem.derivative_error = to_double(functions.attr("derivative_error"));
  problem.curvature_error = to_double(functions.attr("curvature_error"));
  const auto differenced = functions.attr("differenced").cast<py::tuple>();
  problem.differenced = {differenced[0].cast<bool>(), differenced[1].cast<bool>(),
                         differenced[2].cast<bool>(), differenced[3].cast<bool>()};
  const auto function = [&](const char* name) { return Function(functions.attr(name), hooks); };
  if (functions.attr("has_f").cast<bool>()) {
    problem.f = [f = function("f")](const Vec& x) { return f.call(to_double, x); };
    problem.gradient = function("grad");
    problem.hessian = returning_matrix(function("hess"));
  }
  if (functions.attr("has_g").cast<bool>()) {
    problem.g = function("g");
    problem.jacobian = returning_matrix(function("jac"));
    problem.g_hessian = returning_matrix(function("g_hess"));
  }
  const py::object h = data["h"];
  std::optional<PythonTerm> users;
  if (py::isinstance<Term>(h)) {
    problem.h = h.cast<const Term*>();
  } else if (!h.is_none()) {
    problem.h = &users.emplace(h, hooks);
  }
  const auto warm = to_point(warm_start);
  return hooks.run(options, [&](const Settings& settings, const Hooks& its_hooks) {
    return solve(problem, settings, warm.get(), its_hooks);
  });
}

}  // namespace

void bind_nonlinear(py::module_& module) {
  module.def("solve_nonlinear", &solve_nonlinear);
  py::class_<Term>(module, "Term")
      .def("value", [](const Term& h, const py::object& x) { return h.value(to_vector(x)); })
      .def("prox", [](const Term& h, const py::object& v,
                      double step) { return to_array(h.prox(to_vector(v), step).x); })
      .def("face", [](const Term& h, const py::object& v, double step) {
        Face face = h.face(h.prox(to_vector(v), step)).value_or(Face());
        return py::make_tuple(to_array(std::move(face.free)), to_array(std::move(face.curvature)),
                              to_arrays(std::move(face.columns)), to_array(std::move(face.weight)));
      });
  module.def("l1", [](const py::object& weight) -> std::unique_ptr<Term> {
    const Vec w = to_vector(weight);
    return std::make_unique<Separable>(w, Vec::Constant(w.size(), -kInf),
                                       Vec::Constant(w.size(), kInf));
  });
  module.def("group_l2", [](const py::object& groups, const py::object& weight) {
    return group_l2(to_sparse(groups), to_vector(weight));
  });
  module.def("ball", [](const py::object& centre, double radius) {
    return ball(to_vector(centre), radius);
  });
  module.def("simplex", &simplex);
}

}  // namespace rip2alm::bindings
