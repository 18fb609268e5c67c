// Finite differences of Python functions. The GIL is held throughout.
#include "bindings/convert.hpp"
#include "rip2alm/nlp/differences/fixed_steps.hpp"

namespace rip2alm::bindings {
namespace {

using Object = const py::object&;

/// Throws if the function's values change their length, which is `size` unless that is negative.
Product as_product(Object function, Eigen::Index size = -1) {
  return [&function, size](const Vec& x) mutable {
    Vec value = to_vector(function(to_array(x)));
    if (size >= 0 && value.size() != size) throw py::value_error("a function changed its length");
    size = value.size();
    return value;
  };
}

}  // namespace

void bind_differences(py::module_& module) {
  py::class_<FixedSteps>(module, "FixedSteps")
      .def(py::init([](Object lower, Object upper) {
        return FixedSteps{to_vector(lower), to_vector(upper)};
      }))
      .def("offset",
           [](const FixedSteps& steps, Object x, double stretch) {
             return to_array(steps.offsets(to_vector(x), stretch).first);
           })
      .def("partial",
           [](const FixedSteps& steps, Object f, Object x, Object value, int j) {
             const Vec at_x = to_vector(value);
             return to_array(steps.partial(as_product(f, at_x.size()), to_vector(x), at_x, j));
           })
      .def("along",
           [](const FixedSteps& steps, Object f, Object x, Object value, double step, Object v) {
             const Vec at_x = to_vector(value);
             return to_array(
                 steps.along(as_product(f, at_x.size()), to_vector(x), at_x, step, to_vector(v)));
           });
  py::class_<SparseJacobian>(module, "SparseJacobian")
      .def(py::init([](Object pattern, const FixedSteps& steps) {
        return SparseJacobian(to_sparse(pattern), steps);
      }))
      .def_property_readonly("calls", &SparseJacobian::calls)
      .def("at", [](SparseJacobian& jacobian, Object f, Object x) {
        return to_arrays(jacobian.at(as_product(f), to_vector(x)));
      });
}

}  // namespace rip2alm::bindings
