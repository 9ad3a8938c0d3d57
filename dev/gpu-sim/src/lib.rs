//! A CUDA driver that interprets PTX. `README.md` describes its settings, checks and counters.
//!
//! `ptx` decodes a module, `run` executes a launch, `machine` holds the driver's objects, and
//! `driver` is the C interface over it.

mod device;
mod driver;
mod machine;
mod memory;
mod ptx;
mod run;
mod status;
mod streams;
