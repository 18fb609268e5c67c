// The extension module rip2alm._core.
#include "bindings/convert.hpp"
#include "rip2alm/linalg/kernels.hpp"

namespace rip2alm::bindings {
namespace {

/// Takes a routine from SciPy's BLAS if its capsule has exactly the expected signature.
template <class Function>
bool adopt(const py::dict& table, const char* name, std::string_view expected, Function& slot) {
  if (!table.contains(name)) return false;
  const auto capsule = table[name].cast<py::capsule>();
  std::string signature = capsule.name();
  constexpr std::string_view kAlias = "__pyx_t_5scipy_6linalg_11cython_blas_d";
  for (auto at = signature.find(kAlias); at != std::string::npos; at = signature.find(kAlias)) {
    signature.replace(at, kAlias.size(), "double");
  }
  if (signature != expected) return false;
  slot = reinterpret_cast<Function>(capsule.get_pointer());
  return true;
}

bool adopt_blas(const py::dict& table) {
  return adopt(table, "dgemm",
               "void (char *, char *, int *, int *, int *, double *, double *, int *, double *, "
               "int *, double *, double *, int *)",
               kernels().dgemm) &&
         adopt(table, "dsyrk",
               "void (char *, char *, int *, int *, double *, double *, int *, double *, double *, "
               "int *)",
               kernels().dsyrk);
}

}  // namespace
}  // namespace rip2alm::bindings

PYBIND11_MODULE(_core, module) {
  namespace bindings = rip2alm::bindings;
  module.def("adopt_blas", &bindings::adopt_blas);
  module.def("stop_other_threads", &bindings::stop_other_threads);
  bindings::bind_quadratic(module);
  bindings::bind_nonlinear(module);
  bindings::bind_files(module);
}
