//! Replaces the shipped PTX with a build of the `cuda_std` backing.

use cuda_builder::{CudaBuilder, CudaBuilderError, NvvmArch};
use std::path::Path;

fn main() -> Result<(), CudaBuilderError> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    CudaBuilder::new(here.join("kernels"))
        .arch(NvvmArch::Compute72)
        // The compensated residual needs each product and sum rounded as it is written.
        .fma_contraction(false)
        .copy_to(here.join("../../gpu/kernels.ptx"))
        .build()
        .map(drop)
}
