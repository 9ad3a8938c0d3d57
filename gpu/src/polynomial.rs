//! The polynomial of the preconditioner, as the steps that the kernels take.
//!
//! Conjugate gradients do not see a positive factor on `M⁻¹`. So each form is scaled to suit the
//! common start `z = y`.

use polystair::{Coefficients, Method, Scalar};
use polystair_kernels::Step;

/// The `count` steps of a method of order `count + 1`.
pub fn steps<T: Scalar>(method: &Method, count: usize) -> impl Iterator<Item = Step<T>> {
    let (low, high) = method.chebyshev_interval();
    let (centre, radius) = (0.5 * (high + low), 0.5 * (high - low));
    let mut rho = radius / centre;
    let coefficients = method.coefficients();
    let largest = match coefficients {
        Coefficients::Given(alphas) => alphas.iter().fold(1.0, |most, alpha| alpha.abs().max(most)),
        _ => 1.0,
    };
    (0..count).map(move |index| {
        let step = match coefficients {
            // Chebyshev's iteration for `(I − H) z = centre · y`.
            Coefficients::Chebyshev => {
                let next = 1.0 / (2.0 * centre / radius - rho);
                let (momentum, gain) = (next * rho, 2.0 * next / radius);
                rho = next;
                [gain * centre, 1.0 + momentum - gain, -momentum, gain]
            }
            // Horner's rule, with the coefficients divided by the largest so that they fit `f32`.
            Coefficients::Given(alphas) => {
                let alpha =
                    |power: usize| power.checked_sub(1).map_or(1.0, |at| alphas[at]) / largest;
                [alpha(count - 1 - index), 0.0, 0.0, if index == 0 { alpha(count) } else { 1.0 }]
            }
            _ => [1.0, 0.0, 0.0, 1.0],
        };
        let [source, current, previous, product] = step.map(T::from_f64);
        Step { source, current, previous, product }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn evaluate(method: &Method, h: f64) -> f64 {
        let step = |(before, z): (f64, f64), s: Step<f64>| {
            (z, s.source + s.current * z + s.previous * before + s.product * h * z)
        };
        steps(method, method.order() - 1).fold((0.0, 1.0), step).1
    }

    #[test]
    fn given_coefficients_make_their_polynomial() {
        let method = Method::pcg().with_coefficients(Coefficients::Given(&[2.0, -0.5, 4.0]));
        assert_eq!(4.0 * evaluate(&method, 0.5), 1.0 + 1.0 - 0.125 + 0.5);
        assert_eq!(evaluate(&Method::pcg().with_order(3), 0.5), 1.75);
    }

    #[test]
    fn the_chebyshev_residual_is_a_cosine() {
        for order in 2..7 {
            let method = Method::pcg().with_weight(0.25).with_order(order);
            let method = method.with_coefficients(Coefficients::Chebyshev);
            let (low, high) = method.chebyshev_interval();
            let (centre, radius, m) = ((high + low) / 2.0, (high - low) / 2.0, order as f64);
            for s in [0.04, 0.3, 1.2] {
                let residual = 1.0 - s * evaluate(&method, 1.0 - s) / centre;
                let cosine = (m * ((centre - s) / radius).acos()).cos();
                assert!((residual * (m * (centre / radius).acosh()).cosh() - cosine).abs() < 1e-12);
            }
        }
    }
}
