//! The answers of a build without the feature `gpu`.

use super::CheckFlags;
use crate::Failure;
use crate::engine::Engine;
use polystair::{MatrixView, Method, Scalar};
use std::process::ExitCode;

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
