#!/usr/bin/env bash
# The GPU path, on the simulated device.
set -euo pipefail

apt_install cmake make g++ python3-pip gcc-aarch64-linux-gnu libc6-dev-arm64-cross

cargo xtask ptx --check
cargo xtask test gpu

lint() { cargo xtask gpu-sim exec cargo clippy --locked --all-targets "$@" -- -D warnings; }
lint --package polystair-kernels --features cuda-std
lint --package polystair-gpu --package polystair-cli --package polystair-ffi \
    --features polystair-cli/gpu,polystair-ffi/gpu

# For a Jetson. A static library links no driver, so the simulator's folder only satisfies `cust`.
cargo xtask gpu-sim exec sh ffi/build-library.sh --target aarch64-unknown-linux-gnu \
    --no-sized-kernels --features gpu target/gpu-aarch64
aarch64-linux-gnu-nm target/gpu-aarch64/libpolystair.a | grep ' T polystair_gpu_solve_f32$'
