//! One matrix per stage, in the caller's memory and layout.

/// One matrix for each stage, or one for all stages, borrowed without a copy.
///
/// The length of the slice tells which: it holds either exactly one matrix, which every stage then
/// shares, or exactly one for each stage, one after the other. Shared and diagonal matrices save work.
///
/// ```
/// use polystair::lqr::Matrices;
///
/// let a = [[1.0, 0.1], [0.0, 1.0]];
/// let shared = Matrices::row_major(a.as_flattened());
/// let stages = [a; 30];
/// let per_stage = Matrices::row_major(stages.as_flattened().as_flattened());
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Matrices<'a, T> {
    values: &'a [T],
    format: Format,
}

#[derive(Clone, Copy, Debug)]
enum Format {
    RowMajor,
    ColumnMajor,
    Diagonal,
    Strided([usize; 3]),
}

impl<'a, T> Matrices<'a, T> {
    /// Row after row, as in C and NumPy.
    pub const fn row_major(values: &'a [T]) -> Self {
        Self { values, format: Format::RowMajor }
    }

    /// Column after column, as in Eigen and nalgebra.
    pub const fn column_major(values: &'a [T]) -> Self {
        Self { values, format: Format::ColumnMajor }
    }

    /// The entries `(i, i)` alone. The others are zero.
    pub const fn diagonal(values: &'a [T]) -> Self {
        Self { values, format: Format::Diagonal }
    }

    /// Entry `(i, j)` of stage `k` is at index `k · stage + i · row + j · column`. Here a stage
    /// stride of 0 is what shares one matrix, and the slice may be longer than needed.
    pub const fn strided(values: &'a [T], stage: usize, row: usize, column: usize) -> Self {
        Self { values, format: Format::Strided([stage, row, column]) }
    }
}
