//! The simulator, driven through `cust`. Run by `cargo xtask gpu-sim test`.

mod arithmetic;
mod checks;
mod counters;
mod driver;
mod environment;
mod execution;
mod nvrtc;
mod ordering;
mod rig;
