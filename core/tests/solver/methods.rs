//! The methods that the tests range over.

use polystair::{Coefficients, Method, weight};

pub const WEIGHTS: [f64; 6] =
    [weight::BLOCK_JACOBI, 0.2, weight::EQUAL, weight::STAIRS_ONLY, 0.8, weight::OPTIMAL];

pub const DIRECT: [Method; 2] = [Method::cholesky(), Method::cyclic_reduction()];

/// One of each way through an iteration: the three sparsities of `H`, and each kind of coefficient.
pub const ITERATIVE: [Method; 7] = [
    Method::pcg(),
    Method::pcg().with_weight(weight::BLOCK_JACOBI).with_order(2),
    Method::pcg().with_weight(weight::STAIRS_ONLY).with_coefficients(Coefficients::Given(&[1.5])),
    Method::pcg().with_order(3).with_coefficients(Coefficients::Chebyshev),
    Method::reduced(),
    Method::reduced().with_levels(2),
    Method::reduced().with_order(2).with_coefficients(Coefficients::Chebyshev),
];

pub fn typical() -> impl Iterator<Item = Method<'static>> {
    DIRECT.into_iter().chain(ITERATIVE)
}

/// `base` at orders 1 to 5, with each kind of coefficient.
pub fn polynomials(base: Method<'static>) -> impl Iterator<Item = Method<'static>> {
    // Every leading part of these is positive on [−1, 1], and so valid at any weight.
    static GIVEN: [f64; 4] = [0.9, 1.3, 0.6, 2.0];
    (1..=5).flat_map(move |order| {
        [Coefficients::Neumann, Coefficients::Chebyshev, Coefficients::Given(&GIVEN[..order - 1])]
            .map(|coefficients| base.with_order(order).with_coefficients(coefficients))
    })
}

/// Every weight, level count, order and kind of coefficient.
pub fn every() -> impl Iterator<Item = Method<'static>> {
    let pcg = WEIGHTS.map(|a| Method::pcg().with_weight(a));
    let reduced = [1, 2, 3, 4, usize::MAX].map(|levels| Method::reduced().with_levels(levels));
    pcg.into_iter().chain(reduced).flat_map(polynomials).chain([Method::cholesky()])
}
