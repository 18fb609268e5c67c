// NumPy arrays to and from the library's types. Nothing is copied that already has the right form.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "bindings/gil.hpp"
#include "rip2alm/model/conic.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/model/settings.hpp"

namespace rip2alm::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// Keeps alive the arrays behind the views that it hands out.
class Borrowed {
 public:
  Values values(const py::handle& array);
  /// From a SciPy CSC matrix; None has no columns.
  SparseView matrix(const py::handle& csc);
  Problem problem(const py::dict& data);
  /// Data without "G" has no cones.
  ConicProblem conic(const py::dict& data);
  /// Takes the vectors of `data` in the place of the problem's own.
  void take_vectors(const py::dict& data, ConicProblem& problem);

 private:
  template <class T>
  std::span<const T> keep(const py::handle& array);
  std::span<const Offset> offsets(const py::handle& array);
  std::vector<py::object> arrays_;
  std::vector<std::vector<Offset>> widened_;
  std::vector<Cone> cones_;
};

/// The enumerator whose name is at the same place in `names`.
template <class Enum>
Enum choice(const py::handle& given, std::initializer_list<std::string_view> names) {
  const auto name = given.cast<std::string>();
  const auto* found = std::ranges::find(names, name);
  if (found == names.end()) throw py::value_error("unknown choice " + name);
  return static_cast<Enum>(found - names.begin());
}

Vec to_vector(const py::handle& array);
Sparse to_sparse(const py::handle& csc);
/// From a pair of arrays of codes, for the columns and the rows, or from None.
Basis to_basis(const py::handle& codes);
/// Null for None.
std::unique_ptr<Point> to_point(const py::object& vectors);
Settings to_settings(const py::dict& given);

/// The array takes over the container's memory.
template <class Container>
py::array to_array(Container items) {
  auto* owned = new Container(std::move(items));
  const py::capsule owner(owned, [](void* held) { delete static_cast<Container*>(held); });
  return py::array_t<typename Container::value_type>(static_cast<py::ssize_t>(owned->size()),
                                                     owned->data(), owner);
}

/// (data, indices, indptr), as SciPy's constructors take them.
py::tuple to_arrays(Sparse matrix);
const char* name_of(Doubt doubt);
py::dict to_dict(Result result);

/// Hooks that call the methods of a Python observer, and stop the solve when a signal handler
/// raises.
class PythonHooks {
 public:
  /// None observes nothing.
  explicit PythonHooks(py::object observer);
  [[nodiscard]] const Hooks& hooks() const { return hooks_; }
  [[nodiscard]] const py::object& interrupt() const { return interrupt_; }
  /// Runs solve(settings, hooks) without the GIL, and returns its result as a dictionary. Under
  /// "interrupt" is the KeyboardInterrupt that ended it, or None.
  py::dict run(const py::dict& options,
               const std::function<Result(const Settings&, const Hooks&)>& solve);

  /// Runs Python code from a thread that does not hold the GIL. Ctrl-C inside it unwinds the solve
  /// like one outside it, so that the best point survives.
  template <class Call>
  auto in_python(Call call) {
    return with_gil([&] {
      try {
        return call();
      } catch (const py::error_already_set& error) {
        if (!error.matches(PyExc_KeyboardInterrupt)) throw;
        interrupt_ = error.value();
        throw Interrupted{false};
      }
    });
  }

 private:
  py::object observer_;
  py::object interrupt_ = py::none();
  Hooks hooks_;
};

/// For work outside a solve, done without the GIL: throws what a signal handler raises.
bool check_signals();
/// From now on, `check_signals` raises SystemExit on every thread but this one.
void stop_other_threads();

void bind_quadratic(py::module_& module);
void bind_plain(py::module_& module);
void bind_solver(py::module_& module);
void bind_derivatives(py::module_& module);
void bind_conic(py::module_& module);
void bind_wide(py::module_& module);
void bind_nonlinear(py::module_& module);
void bind_differences(py::module_& module);
void bind_files(py::module_& module);

}  // namespace rip2alm::bindings
