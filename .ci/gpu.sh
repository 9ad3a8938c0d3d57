#!/usr/bin/env bash
# The GPU path, on the simulated device.
set -euo pipefail

apt_install cmake make g++ python3-pip g++-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user

cargo xtask ptx --check
cargo xtask test gpu

lint() { cargo xtask gpu-sim exec cargo clippy --locked --all-targets "$@" -- -D warnings; }
lint --package polystair-kernels --features cuda-std
lint --package polystair-gpu --package polystair-cli --package polystair-ffi \
    --features polystair-cli/gpu,polystair-ffi/gpu

# For a Jetson, against a stub like the toolkit's, whose every call returns CUDA_ERROR_STUB_LIBRARY.
build=$PWD/target/gpu-aarch64
mkdir -p "$build"
nm --dynamic --defined-only --format=just-symbols target/gpu-sim/lib64/libcuda.so |
    sed 's/.*/int &(void) { return 34; }/' |
    aarch64-linux-gnu-gcc -shared -fPIC -x c - -o "$build/libcuda.so"
cmake -S examples/gpu -B "$build" --log-level=WARNING -DPOLYSTAIR_SIZED_KERNELS=OFF \
    -DCMAKE_TOOLCHAIN_FILE="$PWD/ffi/cmake/aarch64-linux-gnu.cmake" \
    -DPOLYSTAIR_CUDA_DRIVER="$build/libcuda.so"
cmake --build "$build" --target solve
message=$(qemu-aarch64 -L /usr/aarch64-linux-gnu "$build/solve" 2>&1 || true)
grep '^there is no working CUDA driver' <<<"$message"
