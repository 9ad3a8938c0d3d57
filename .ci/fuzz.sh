#!/usr/bin/env bash
# The fuzz targets, for FUZZ_SECONDS each. Building them takes minutes, so they run only on request.
set -euo pipefail

cargo install cargo-fuzz --version 0.13.2 --locked --debug --root target/tools \
    --config profile.dev.debug=false
PATH="$PWD/target/tools/bin:$PATH" cargo xtask test fuzz
