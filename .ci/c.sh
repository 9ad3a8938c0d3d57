#!/usr/bin/env bash
# The header, the CMake package and the fuzz targets. `cargo xtask test` has the C and C++ tests.
set -euo pipefail

apt_install cbindgen-web cmake g++ libeigen3-dev make pkg-config

cargo xtask header --check
cargo xtask test package

cargo install cargo-fuzz --version 0.13.2 --locked --debug --root target/tools \
    --config profile.dev.debug=false
cargo fmt --manifest-path dev/fuzz/Cargo.toml --check
cargo clippy --locked --manifest-path dev/fuzz/Cargo.toml --target-dir target -- -D warnings
FUZZ_SECONDS=5 PATH="$PWD/target/tools/bin:$PATH" cargo xtask test fuzz
