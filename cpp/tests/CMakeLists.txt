find_package(doctest REQUIRED)

file(GLOB test_sources CONFIGURE_DEPENDS test_*.cpp)
add_executable(unit_tests main.cpp ${test_sources})
target_link_libraries(unit_tests PRIVATE rip2alm doctest::doctest)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_test(NAME unit_tests COMMAND unit_tests)

add_executable(fuzz_files fuzz_files.cpp)
target_link_libraries(fuzz_files PRIVATE rip2alm)
file(GLOB seeds CONFIGURE_DEPENDS seeds/*)
add_test(NAME fuzz_files COMMAND fuzz_files 30000 ${seeds} ${PROJECT_SOURCE_DIR}/examples/diet.mps)

# An outside program finds the installed package and links it.
set(prefix ${CMAKE_CURRENT_BINARY_DIR}/prefix)
add_test(NAME install COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR} --prefix ${prefix})
set_tests_properties(install PROPERTIES FIXTURES_SETUP installed)
function(outside_program name folder)
  add_test(NAME ${name}
           COMMAND ${CMAKE_CTEST_COMMAND} --build-and-test ${folder}
                   ${CMAKE_CURRENT_BINARY_DIR}/${name} --build-generator ${CMAKE_GENERATOR}
                   --build-options -DCMAKE_PREFIX_PATH=${prefix} -DEigen3_DIR=${Eigen3_DIR}
                   "-DCMAKE_CXX_FLAGS=$<$<BOOL:${RIP2ALM_SANITIZE}>:-fsanitize=address,undefined>"
                   --test-command ${name})
  set_tests_properties(${name} PROPERTIES FIXTURES_REQUIRED installed)
endfunction()
outside_program(example ${PROJECT_SOURCE_DIR}/examples/eigen)
outside_program(consumer ${CMAKE_CURRENT_SOURCE_DIR}/consumer)  # as every release documented it
