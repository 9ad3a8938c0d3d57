#!/usr/bin/env bash
# The simulated device: lints, and its own tests on PTX from NVRTC.
set -euo pipefail

apt_install python3-pip
cargo xtask gpu-sim test
cargo xtask gpu-sim exec cargo clippy --locked --all-targets \
    --package polystair-gpu-sim --package polystair-gpu-probe -- -D warnings
