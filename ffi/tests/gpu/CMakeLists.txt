# The GPU's examples and tests, for `cargo xtask test gpu`.
cmake_minimum_required(VERSION 3.16)
project(polystair_gpu_tests C CXX)
enable_testing()
set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror)

add_subdirectory(../../../examples/gpu examples)
add_test(NAME solve COMMAND solve)
add_test(NAME no_device COMMAND solve)
add_test(NAME batch COMMAND batch)
set_tests_properties(solve PROPERTIES PASS_REGULAR_EXPRESSION "^success: 1.00 2.00 3.00 4.00")
set_tests_properties(no_device PROPERTIES ENVIRONMENT POLYSTAIR_SIM_DEVICE=none
                     PASS_REGULAR_EXPRESSION "^there is no CUDA device 0")

foreach(bits 32 64)
  add_executable(calls_${bits} calls.c)
  target_compile_definitions(calls_${bits} PRIVATE BITS=${bits})
  target_include_directories(calls_${bits} SYSTEM PRIVATE "${CUDA_INCLUDE_DIR}")
  target_link_libraries(calls_${bits} polystair::polystair m)
  add_test(NAME calls_${bits} COMMAND calls_${bits})
endforeach()

add_executable(class class.cpp)
target_compile_options(class PRIVATE -fno-exceptions -fno-rtti)
target_link_libraries(class polystair::shared)
add_test(NAME class COMMAND class)
