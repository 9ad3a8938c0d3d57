//! `--device gpu` and `polystair gpu-check`, which need the cargo feature `gpu`.

use crate::Failure;
use crate::engine::Engine;
use clap::Args;
use polystair::{MatrixView, Method, Scalar};
use std::process::ExitCode;

/// Check that this machine's GPU gives the CPU's results
#[derive(Args)]
pub struct CheckFlags {}

/// A solver on the GPU, with its memory, for matrices of `matrix`'s sizes.
pub fn engine<T: Scalar>(_: &MatrixView<T>, _: &Method) -> Result<Box<dyn Engine<T>>, Failure> {
    Err(unavailable())
}

pub fn check(_: &CheckFlags, _json: bool) -> Result<ExitCode, Failure> {
    Err(unavailable())
}

fn unavailable() -> Failure {
    Failure::new(
        "gpu-unavailable",
        "this polystair was built without GPU support: on a machine with the CUDA driver, run \
         `cargo install --locked --path cli --features gpu` in the repository",
    )
}
