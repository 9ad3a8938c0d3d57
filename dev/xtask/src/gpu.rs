//! The GPU path, which runs here on a simulated device.

mod ptx;
mod sim;

pub use ptx::ptx;
pub use sim::simulate;

use anyhow::Result;
use std::path::PathBuf;
use xshell::{Shell, cmd};

/// It has `cuda.h`, for the programs that own device memory.
const CUDA_HEADERS: &str = "nvidia-cuda-runtime-cu12==12.9.79";

/// The shipped PTX: under `ptxas`, and on the simulator from Rust, the command line, C and C++.
pub fn test(sh: &Shell) -> Result<()> {
    ptx::assemble(sh)?;
    let _environment = sim::environment(sh)?.map(|(name, value)| sh.push_env(name, value));
    cmd!(sh, "cargo test --locked --package polystair-gpu --features cuda").run()?;
    cmd!(sh, "cargo test --locked --package polystair-cli --features gpu --lib --test cli gpu")
        .run()?;

    let headers = from_pip(sh, CUDA_HEADERS, "nvidia/cuda_runtime/include")?;
    let build = "target/gpu-cmake";
    let settings = ["--log-level=WARNING", "-DPOLYSTAIR_SIZED_KERNELS=OFF"];
    cmd!(sh, "cmake -S ffi/tests/gpu -B {build} {settings...} -DCUDA_INCLUDE_DIR={headers}")
        .run()?;
    cmd!(sh, "cmake --build {build}").run()?;
    Ok(cmd!(sh, "ctest --test-dir {build} --output-on-failure").run()?)
}

/// The path of `file` in one of NVIDIA's packages, which is installed under `target` if need be.
fn from_pip(sh: &Shell, package: &str, file: &str) -> Result<PathBuf> {
    let folder = crate::root().join("target/pip").join(package.replace("==", "-"));
    if !folder.join(file).exists() {
        cmd!(sh, "python3 -m pip install --quiet --no-deps --target {folder} {package}").run()?;
    }
    Ok(folder.join(file))
}
