# What POLYSTAIR_GPU adds to the build. It needs the CUDA driver's library, and no toolkit.

find_library(POLYSTAIR_CUDA_DRIVER cuda
  HINTS ENV CUDA_LIBRARY_PATH
  PATHS /usr/local/cuda
  PATH_SUFFIXES lib64 lib64/stubs nvidia tegra
  DOC "libcuda.so, or the toolkit's stub of it")
if(NOT POLYSTAIR_CUDA_DRIVER)
  message(FATAL_ERROR "POLYSTAIR_GPU needs libcuda.so: install the driver, or set POLYSTAIR_CUDA_DRIVER")
endif()

# The crate `cust` insists on a lib64 folder, although Cargo links nothing here.
file(MAKE_DIRECTORY "${POLYSTAIR_CARGO_TARGET_DIR}/cuda/lib64")
list(APPEND environment "CUDA_LIBRARY_PATH=${POLYSTAIR_CARGO_TARGET_DIR}/cuda")
list(APPEND arguments --features gpu)

# Rust's standard library needs the last two.
set(gpu_libraries "${POLYSTAIR_CUDA_DRIVER}" pthread dl)
set(gpu_link_flags " -lcuda -lpthread -ldl")
