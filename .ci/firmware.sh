#!/bin/bash
# The C and Rust firmware on QEMU's Cortex-M7, and the lints of the crates outside the workspace.
set -euo pipefail

apt_install cmake make gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm rust-web-clippy
cargo xtask test firmware

target=$PWD/target/firmware
cargo fmt --check --manifest-path dev/defmt-log/Cargo.toml
cargo fmt --check --manifest-path examples/firmware/rust/Cargo.toml
cargo clippy --locked --manifest-path dev/defmt-log/Cargo.toml --target-dir "$target/defmt-log" \
    -- -D warnings

# Debian's Rust has the source of `core`, so it can lint for a target that rustup has not installed.
lint_for_cortex_m() {
    PATH=/usr/bin:$PATH CARGO=/usr/bin/cargo RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 \
        /usr/bin/cargo-clippy clippy --locked --release --target-dir "$target/rust" \
        --target thumbv7em-none-eabihf -Zbuild-std=core "$@" -- -D warnings
}
lint_for_cortex_m --package polystair --features defmt
cd examples/firmware/rust
lint_for_cortex_m
