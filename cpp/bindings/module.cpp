// The extension module rip2alm._core.
#include "bindings/convert.hpp"
#include "rip2alm/linalg/kernels.hpp"

namespace rip2alm::bindings {
namespace {

/// Takes a routine from SciPy's BLAS or LAPACK if its capsule has exactly the expected signature.
template <class... Arguments>
bool adopt(const py::dict& table, const char* name, void (*&slot)(Arguments*...)) {
  if (!table.contains(name)) return false;
  const auto capsule = table[name].cast<py::capsule>();
  std::string signature = capsule.name();
  for (const std::string_view alias :
       {"__pyx_t_5scipy_6linalg_11cython_blas_d", "__pyx_t_5scipy_6linalg_13cython_lapack_d",
        "__pyx_t_double_complex"}) {
    for (auto at = signature.find(alias); at != std::string::npos; at = signature.find(alias)) {
      signature.replace(at, alias.size(), "double");
    }
  }
  std::string expected;
  for (const char* type : {(std::is_same_v<Arguments, char>  ? "char *"
                            : std::is_same_v<Arguments, int> ? "int *"
                                                             : "double *")...}) {
    expected.append(expected.empty() ? "void (" : ", ").append(type);
  }
  if (signature != expected + ")") return false;
  slot = reinterpret_cast<void (*)(Arguments*...)>(capsule.get_pointer());
  return true;
}

bool adopt_blas(const py::dict& table) {
  Kernels::Lapack lapack{};
  if (adopt(table, "dpotrf", lapack.dpotrf) && adopt(table, "dpotri", lapack.dpotri) &&
      adopt(table, "dsytrd", lapack.dsytrd) && adopt(table, "dsterf", lapack.dsterf) &&
      adopt(table, "dstedc", lapack.dstedc) && adopt(table, "dstein", lapack.dstein) &&
      adopt(table, "dormtr", lapack.dormtr)) {
    kernels().lapack = lapack;
  }
  adopt(table, "zheevd", kernels().zheevd);
  return adopt(table, "dgemm", kernels().dgemm) && adopt(table, "dsyrk", kernels().dsyrk) &&
         kernels().lapack.dpotrf != nullptr;
}

}  // namespace
}  // namespace rip2alm::bindings

PYBIND11_MODULE(_core, module) {
  namespace bindings = rip2alm::bindings;
  module.def("adopt_blas", &bindings::adopt_blas);
  module.def("build", [] {
    return pybind11::make_tuple(rip2alm::compiler_name(), rip2alm::standard_library_name(),
                                rip2alm::vector_level());
  });
  module.def("stop_other_threads", &bindings::stop_other_threads);
  bindings::bind_quadratic(module);
  bindings::bind_plain(module);
  bindings::bind_solver(module);
  bindings::bind_derivatives(module);
  bindings::bind_conic(module);
  bindings::bind_wide(module);
  bindings::bind_nonlinear(module);
  bindings::bind_differences(module);
  bindings::bind_files(module);
}
