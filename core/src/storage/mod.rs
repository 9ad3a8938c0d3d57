//! Block tridiagonal matrices and block vectors: the caller's, and the solver's own.

mod batched;
mod blocks;
mod owned;
mod shape;
mod view;

pub(crate) use batched::Batched;
pub(crate) use blocks::Blocks;
pub use owned::{BlockTridiagonal, BlockVector};
pub(crate) use shape::Shape;
pub(crate) use view::check_sizes;
pub use view::{Layout, MatrixView};
