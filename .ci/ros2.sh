#!/bin/bash
# The ROS 2 node in closed loop, and the linters of the plant's Python.
set -euo pipefail

apt_install cmake make g++ python3-venv python3-dev libtinyxml2-dev libssl-dev iproute2 util-linux mount
cargo xtask test ros2

bin=$PWD/target/ros2/venv/bin
"$bin/pip" install --quiet --no-compile ruff==0.17.8 mypy==2.5.0
cd dev/ros2
"$bin/ruff" format --no-cache --check .
"$bin/ruff" check --no-cache .
"$bin/mypy" --cache-dir "$bin/../mypy" .
