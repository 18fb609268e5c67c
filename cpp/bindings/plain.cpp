// Recognises input that needs no conversion, in one pass. NumPy and SciPy would take many calls.
#include "bindings/convert.hpp"
#include "rip2alm/check/input.hpp"

namespace rip2alm::bindings {
namespace {

/// A copy of `given` if it is a float64 vector of that size, whose entries are all below the
/// limit in size or equal to `open_end`. Otherwise None, and Python finds out what is wrong.
py::object plain_copy(const py::handle& given, py::ssize_t size, double limit, double open_end) {
  if (std::string_view(Py_TYPE(given.ptr())->tp_name) != "numpy.ndarray" ||
      !Array<double>::check_(given))
    return py::none();
  const auto array = py::reinterpret_borrow<Array<double>>(given);
  if (array.ndim() != 1 || array.size() != size) return py::none();
  const auto is_plain = [&](double v) { return std::abs(v) < limit || v == open_end; };
  if (!std::all_of(array.data(), array.data() + array.size(), is_plain)) return py::none();
  return Array<double>(array.size(), array.data());
}

/// Whether a SciPy CSC matrix of doubles is finite and canonical, and if asked, exactly symmetric.
bool is_plain(const py::handle& csc, bool symmetric) {
  const py::object indices = csc.attr("indices");
  const py::object data = csc.attr("data");
  if (!Array<int>::check_(indices) || !Array<double>::check_(data)) return false;
  try {
    Borrowed borrowed;
    const SparseView a = borrowed.matrix(csc);
    validate(a, "");
    if (std::cmp_not_equal(a.nonzeros(), py::len(data)) ||
        std::cmp_not_equal(a.nonzeros(), py::len(indices)))
      return false;
    if (!symmetric) return true;
    const Sparse mirror = transpose(a);
    return a.rows == a.cols && std::ranges::equal(mirror.start, std::span(a.start, a.cols + 1)) &&
           std::ranges::equal(mirror.index, std::span(a.index, a.nonzeros())) &&
           std::ranges::equal(mirror.value, std::span(a.value, a.nonzeros()));
  } catch (const std::invalid_argument&) {
    return false;
  } catch (const py::value_error&) {
    return false;
  }
}

}  // namespace

void bind_plain(py::module_& module) {
  module.def("plain_copy", &plain_copy);
  module.def("is_plain", &is_plain);
}

}  // namespace rip2alm::bindings
