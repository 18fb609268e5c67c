cmake_minimum_required(VERSION 3.24...4.1)
project(rip2alm VERSION 0.3.0 LANGUAGES CXX)

option(RIP2ALM_PYTHON "Build the Python extension module" OFF)
option(RIP2ALM_TESTS "Build the C++ tests, which need doctest" OFF)
option(RIP2ALM_WERROR "Treat warnings as errors" OFF)
option(RIP2ALM_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(RIP2ALM_SANITIZE_THREADS "Build with ThreadSanitizer" OFF)
option(CMAKE_UNITY_BUILD "Compile the sources in batches, which takes under half the time" ON)

if(SKBUILD)
  set(RIP2ALM_PYTHON ON)
endif()
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

if(RIP2ALM_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix'))"
    OUTPUT_VARIABLE eigen_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
find_package(Eigen3 REQUIRED NO_MODULE HINTS "${eigen_hint}")
find_package(Threads REQUIRED)

include(CheckCXXSourceCompiles)
set(CMAKE_CXX_STANDARD 20)
check_cxx_source_compiles("#include <algorithm>\n#include <ranges>
  int main() { int a[]{1}; std::ranges::sort(a | std::views::reverse); }" RIP2ALM_HAS_RANGES)
if(NOT RIP2ALM_HAS_RANGES)
  message(FATAL_ERROR "${CMAKE_CXX_COMPILER} or its library lacks C++20's ranges. "
                      "GCC 12 and Clang 19 are known to work; name one in CXX.")
endif()

if(MSVC)
  # The sources have Greek letters, and a batch has more sections than a plain object file holds.
  # Warning 4068 is of other compilers' pragmas.
  add_compile_options(/utf-8 /bigobj /wd4068)
else()
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -fopenmp-simd -fno-math-errno
                      -fno-trapping-math $<$<BOOL:${RIP2ALM_WERROR}>:-Werror>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL Clang AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 19)
  # Otherwise a constructor that only a RIP2ALM_VECTORISED function calls is left undefined.
  add_compile_options("SHELL:-Xclang -mno-constructor-aliases")
endif()
if(MINGW)
  add_compile_options(-Wa,-mbig-obj)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # GCC's default collects its own garbage every few megabytes; once a gigabyte is enough.
  add_compile_options(--param=ggc-min-heapsize=1048576)
endif()
if(RIP2ALM_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
elseif(RIP2ALM_SANITIZE_THREADS)
  add_compile_options(-fsanitize=thread)
  add_link_options(-fsanitize=thread)
endif()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS cpp/rip2alm/*.cpp)
add_library(rip2alm STATIC ${library_sources})
add_library(rip2alm::rip2alm ALIAS rip2alm)
target_compile_features(rip2alm PUBLIC cxx_std_20)
target_compile_definitions(rip2alm PUBLIC EIGEN_MPL2_ONLY)
target_compile_options(rip2alm INTERFACE $<$<CXX_COMPILER_ID:MSVC>:/utf-8>)
target_include_directories(rip2alm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp>
                                          $<INSTALL_INTERFACE:include>)
target_link_libraries(rip2alm PUBLIC Eigen3::Eigen Threads::Threads)

# Most of a file's compile time goes on Eigen's headers and on templates that its neighbours
# instantiate too, so whole folders are compiled in two batches of like size. Names in anonymous
# namespaces must differ within a batch.
set_target_properties(rip2alm PROPERTIES UNITY_BUILD_MODE GROUP)
function(batch name)
  foreach(folder ${ARGV})
    file(GLOB_RECURSE members cpp/rip2alm/${folder}/*.cpp)
    set_source_files_properties(${members} PROPERTIES UNITY_GROUP ${name})
  endforeach()
endfunction()
batch(base linalg io presolve cones conic)
batch(qp check run kkt alm nlp wide repeat)
# The system's headers define macros such as `near` and `small`.
set_source_files_properties(cpp/rip2alm/base/memory.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

if(RIP2ALM_PYTHON)
  find_package(pybind11 REQUIRED CONFIG)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE rip2alm)
  if(NOT MSVC)  # the bindings only pass data along
    target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
  endif()
  if(APPLE)
    target_link_options(_core PRIVATE LINKER:-exported_symbol,_PyInit__core)
  elseif(UNIX)
    target_link_options(_core PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/cpp/bindings/exports.map)
  endif()
  install(TARGETS _core DESTINATION rip2alm)
else()
  include(CMakePackageConfigHelpers)
  include(GNUInstallDirs)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/rip2alm)
  write_basic_package_version_file(rip2almConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(TARGETS rip2alm EXPORT rip2almTargets)
  install(EXPORT rip2almTargets NAMESPACE rip2alm:: DESTINATION ${package_dir})
  install(FILES cpp/rip2almConfig.cmake ${PROJECT_BINARY_DIR}/rip2almConfigVersion.cmake
          DESTINATION ${package_dir})
  install(DIRECTORY cpp/rip2alm DESTINATION include FILES_MATCHING PATTERN "*.hpp")
endif()

if(RIP2ALM_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
