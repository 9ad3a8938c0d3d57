cmake_minimum_required(VERSION 3.16)
project(polystair_gpu_examples C CXX)

set(POLYSTAIR_GPU ON CACHE BOOL "")
add_subdirectory(../../ffi polystair)

add_executable(solve solve.c)
target_link_libraries(solve polystair::polystair)

# Only this example needs a CUDA header, since it has device memory of its own.
find_path(CUDA_INCLUDE_DIR cuda.h PATHS /usr/local/cuda/include)
if(CUDA_INCLUDE_DIR)
  add_executable(batch batch.cpp)
  target_compile_features(batch PRIVATE cxx_std_17)
  target_include_directories(batch SYSTEM PRIVATE "${CUDA_INCLUDE_DIR}")
  target_link_libraries(batch polystair::polystair "${POLYSTAIR_CUDA_DRIVER}")
else()
  message(STATUS "No cuda.h, so no batch example: set CUDA_INCLUDE_DIR")
endif()
