//! Dense kernels, each written once over [`Isa`] and compiled for every instruction set. All the
//! crate's unsafe code is here and in `simd`.
//!
//! There are two memory layouts, and neither puts the rows of one block alone across a register:
//!
//! - A *batch* holds as many blocks as a register has lanes, entry by entry, so that a scalar
//!   algorithm runs on all of them at once. Any block size fills the register, and a transposed
//!   product costs no more than a plain one. The iterative methods use it.
//! - A *twin* holds two blocks, for the direct method: see [`twin`].
//!
//! Each kernel is a safe method of [`Kernels`], which checks the lengths, beside an unsafe generic
//! function. That function requires the instruction set and those lengths, and every unsafe block
//! within it rests on the two.

#![allow(unsafe_code)]
// Loops of constant length index several arrays of registers at once.
#![allow(clippy::needless_range_loop)]

/// Evaluates `$body` with the constant `$name` equal to `$value`, which must lie within the constant
/// bounds. It is compiled for those values alone.
macro_rules! with_constant {
    ($name:ident = $value:expr, up to $most:expr, $body:expr) => {
        with_constant!($name = $value, from 1, up to $most, $body)
    };
    ($name:ident = $value:expr, from $least:expr, up to $most:expr, $body:expr) => {
        with_constant!(@arms $name, $value, $least, $most, $body, 8 7 6 5 4 3 2 1)
    };
    (@arms $name:ident, $value:expr, $least:expr, $most:expr, $body:expr, $($arm:literal)*) => {
        $(if const { $crate::kernel::within($arm, $least, $most) } && $value == $arm {
            const $name: usize = $arm;
            $body
        } else)* {
            unreachable!()
        }
    };
}

/// A loop over constants that is sure to be unrolled, so that its arrays stay in registers.
macro_rules! unrolled {
    ($name:ident in [$($value:literal),*] $body:block) => {
        $({
            let $name: usize = $value;
            $body
        })*
    };
}

mod batch;
mod bounce;
mod factor;
mod gather;
mod memory;
mod product;
mod strided;
mod sweep;
#[cfg(test)]
mod tests;
pub(crate) mod twin;
mod vector;

pub(crate) use batch::{Batch, BatchMut, Update};
pub(crate) use bounce::Coupling;
pub(crate) use factor::triangle;
pub(crate) use gather::{Source, Sources};
pub(crate) use memory::{ALIGNMENT, as_scalars};
pub(crate) use sweep::Band;
pub(crate) use vector::Rotation;

use crate::simd::{self, Isa, Lanes};

/// The kernels of one instruction set. A table is handed out only where the CPU can run it.
pub struct Kernels<T> {
    name: &'static str,
    width: usize,
    vector: vector::Table<T>,
    gather: gather::Entry<T>,
    batch: batch::Table<T>,
    bounce: bounce::Table<T>,
    factor: factor::Table<T>,
    product: product::Table<T>,
    strided: strided::Table<T>,
    sweep: sweep::Table<T>,
    twin: twin::Table<T>,
}

impl<T> Kernels<T> {
    const fn of<I: Isa<Scalar = T>>() -> Self {
        Self {
            name: I::NAME,
            width: I::Lanes::WIDTH,
            vector: vector::Table::of::<I>(),
            gather: gather::gather::<I>,
            batch: batch::Table::of::<I>(),
            bounce: bounce::Table::of::<I>(),
            factor: factor::Table::of::<I>(),
            product: product::Table::of::<I>(),
            strided: strided::Table::of::<I>(),
            sweep: sweep::Table::of::<I>(),
            twin: twin::Table::of::<I>(),
        }
    }

    pub(crate) fn name(&self) -> &'static str {
        self.name
    }

    /// The lanes of a register, and so the blocks of a batch.
    pub(crate) fn width(&self) -> usize {
        self.width
    }
}

/// Defines a function that gives the tables that this CPU can run, the best first. The tables are
/// statics, so the kernels are compiled with this crate and not again with each of its users.
macro_rules! available {
    ($function:ident, $t:ty) => {
        pub(crate) fn $function() -> impl Iterator<Item = &'static Kernels<$t>> {
            #[cfg(target_arch = "x86_64")]
            let vector = {
                static AVX512: Kernels<$t> = Kernels::of::<simd::x86::Avx512<$t>>();
                static AVX2: Kernels<$t> = Kernels::of::<simd::x86::Avx2<$t>>();
                [simd::x86::has_avx512().then_some(&AVX512), simd::x86::has_avx2().then_some(&AVX2)]
            };
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            let vector = {
                static NEON: Kernels<$t> = Kernels::of::<simd::neon::Neon<$t>>();
                [Some(&NEON)]
            };
            #[cfg(not(any(
                target_arch = "x86_64",
                all(target_arch = "aarch64", target_feature = "neon")
            )))]
            let vector = [None];
            static PORTABLE: Kernels<$t> = Kernels::of::<simd::portable::Portable<$t>>();
            vector.into_iter().flatten().chain([&PORTABLE])
        }
    };
}

#[cfg(test)]
std::thread_local! {
    /// Which of the available tables a test's thread runs on.
    pub(crate) static CHOICE: core::cell::Cell<usize> = const { core::cell::Cell::new(0) };
}

available!(available_f32, f32);
available!(available_f64, f64);

/// The height of the next tile, where `left` rows remain: at most `most`, and never leaving a last
/// tile much lower than the one before it.
#[inline(always)]
fn tile_height(left: usize, most: usize) -> usize {
    if left <= most {
        left
    } else if left < 2 * most {
        left.div_ceil(2)
    } else {
        most
    }
}

const fn within(value: usize, least: usize, most: usize) -> bool {
    least <= value && value <= most
}

/// The least and the most that [`tile_height`] gives for a column of `q` rows, or of any if `q` is 0.
const fn tile_heights(q: usize, most: usize) -> (usize, usize) {
    if q != 0 && q <= most { (q, q) } else { (1, most) }
}
