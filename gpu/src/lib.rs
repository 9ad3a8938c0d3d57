//! polystair on a CUDA device. The feature `cuda` switches the crate on, and links the driver.
//!
//! ```
//! use polystair::{Layout, MatrixView, Options, Status};
//! use polystair_gpu::{Config, GpuSolver};
//!
//! let (diagonal, upper) = ([2.0f32; 4], [-1.0; 3]);
//! let a = MatrixView::new(1, 4, &diagonal, &upper, Layout::row_major(1))?;
//!
//! let mut solver = GpuSolver::new(&Config::new(1, 4))?;
//! let mut x = [0.0; 4];
//! let report = solver.solve(&a, &[1.0, 0.0, 0.0, 1.0], &mut x, &Options::new())?;
//! assert_eq!(report.status, Status::Converged);
//! assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-3));
//! # Ok::<(), polystair_gpu::GpuError>(())
//! ```

#![cfg(feature = "cuda")]

mod config;
mod device_data;
mod driver;
mod engine;
mod error;
mod outcome;
mod plan;
mod polynomial;
mod solver;
mod staging;

pub use config::{Config, Launch};
pub use device_data::{DeviceMatrices, DeviceVectors};
pub use error::GpuError;
pub use plan::Plan;
pub use solver::GpuSolver;
