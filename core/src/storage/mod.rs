//! Block tridiagonal matrices and block vectors.

mod owned;
mod view;

pub use owned::{BlockTridiagonal, BlockVector};
pub use view::{Layout, MatrixView};
