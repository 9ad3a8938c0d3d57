//! A matrix and a vector of fixed capacity, which can be `static`.

use super::MatrixView;
use crate::{Error, Scalar};
use core::ops::{Deref, DerefMut};
use heapless::Vec;

/// A block tridiagonal matrix of up to `CAPACITY` diagonal blocks, each `N × N` and row-major.
///
/// ```
/// use polystair::BlockTridiagonal;
///
/// let mut a = BlockTridiagonal::<f32, 2, 16>::new();
/// a.resize(5)?;
/// a.diagonal_mut()[0] = [[2.0, 0.0], [0.0, 2.0]];
/// assert_eq!((a.diagonal().len(), a.upper().len()), (5, 4));
/// assert!(a.resize(17).is_err());
/// # Ok::<(), polystair::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BlockTridiagonal<T, const N: usize, const CAPACITY: usize> {
    diagonal: Vec<[[T; N]; N], CAPACITY>,
    upper: Vec<[[T; N]; N], CAPACITY>,
}

impl<T: Scalar, const N: usize, const CAPACITY: usize> BlockTridiagonal<T, N, CAPACITY> {
    /// A matrix of no blocks.
    pub const fn new() -> Self {
        Self { diagonal: Vec::new(), upper: Vec::new() }
    }

    /// Sets the number of diagonal blocks. Blocks that remain keep their values; new ones are zero.
    ///
    /// # Errors
    /// [`Error::CapacityExceeded`].
    pub fn resize(&mut self, blocks: usize) -> Result<(), Error> {
        resize(&mut self.diagonal, blocks, [[T::ZERO; N]; N])?;
        resize(&mut self.upper, blocks.saturating_sub(1), [[T::ZERO; N]; N])
    }

    /// The diagonal blocks, indexed `[block][row][column]`.
    pub fn diagonal(&self) -> &[[[T; N]; N]] {
        &self.diagonal
    }

    /// The diagonal blocks, to be changed.
    pub fn diagonal_mut(&mut self) -> &mut [[[T; N]; N]] {
        &mut self.diagonal
    }

    /// The blocks above the diagonal: block `k` couples block row `k` to block column `k + 1`.
    pub fn upper(&self) -> &[[[T; N]; N]] {
        &self.upper
    }

    /// The blocks above the diagonal, to be changed.
    pub fn upper_mut(&mut self) -> &mut [[[T; N]; N]] {
        &mut self.upper
    }

    /// The view that a solver is set up from.
    pub fn view(&self) -> MatrixView<'_, T> {
        MatrixView::of_blocks(&self.diagonal, &self.upper)
    }
}

/// A vector of up to `CAPACITY` blocks of `N` scalars. It dereferences to the slice of its scalars.
///
/// ```
/// use polystair::BlockVector;
///
/// let mut b = BlockVector::<f64, 3, 16>::new();
/// b.resize(2)?;
/// b.blocks_mut()[1] = [1.0, 2.0, 3.0];
/// assert_eq!(b[..], [0.0, 0.0, 0.0, 1.0, 2.0, 3.0]);
/// # Ok::<(), polystair::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BlockVector<T, const N: usize, const CAPACITY: usize> {
    blocks: Vec<[T; N], CAPACITY>,
}

impl<T: Scalar, const N: usize, const CAPACITY: usize> BlockVector<T, N, CAPACITY> {
    /// A vector of no blocks.
    pub const fn new() -> Self {
        Self { blocks: Vec::new() }
    }

    /// Sets the number of blocks. Blocks that remain keep their values; new ones are zero.
    ///
    /// # Errors
    /// [`Error::CapacityExceeded`].
    pub fn resize(&mut self, blocks: usize) -> Result<(), Error> {
        resize(&mut self.blocks, blocks, [T::ZERO; N])
    }

    /// The blocks.
    pub fn blocks(&self) -> &[[T; N]] {
        &self.blocks
    }

    /// The blocks, to be changed.
    pub fn blocks_mut(&mut self) -> &mut [[T; N]] {
        &mut self.blocks
    }
}

impl<T, const N: usize, const CAPACITY: usize> Deref for BlockVector<T, N, CAPACITY> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.blocks.as_flattened()
    }
}

impl<T, const N: usize, const CAPACITY: usize> DerefMut for BlockVector<T, N, CAPACITY> {
    fn deref_mut(&mut self) -> &mut [T] {
        self.blocks.as_flattened_mut()
    }
}

fn resize<B: Clone, const CAPACITY: usize>(
    blocks: &mut Vec<B, CAPACITY>,
    needed: usize,
    zero: B,
) -> Result<(), Error> {
    blocks.resize(needed, zero).map_err(|_| Error::CapacityExceeded { needed, capacity: CAPACITY })
}
