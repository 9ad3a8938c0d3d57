//! `--device gpu` and `polystair gpu-check`, which need the cargo feature `gpu`.

#[cfg(feature = "gpu")]
mod check;
#[cfg(feature = "gpu")]
mod device;
#[cfg(not(feature = "gpu"))]
mod unavailable;

#[cfg(not(feature = "gpu"))]
pub use unavailable::{check, engine};
#[cfg(feature = "gpu")]
pub use {check::check, device::engine};

use crate::flags::positive;
use clap::Args;

/// Check every GPU kernel against the CPU on random systems, and time both
#[derive(Args)]
pub struct CheckFlags {
    /// The rows of a block
    #[arg(long, value_name = "n", default_value_t = 14, value_parser = positive)]
    block_size: usize,

    /// The number of diagonal blocks
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = positive)]
    blocks: usize,

    /// The systems in the batch that each precision ends with
    #[arg(long, value_name = "k", default_value_t = 16, value_parser = positive)]
    batch: usize,

    /// Solve r times, and report the median time
    #[arg(long, value_name = "r", default_value_t = 21, value_parser = positive)]
    repeat: usize,
}
