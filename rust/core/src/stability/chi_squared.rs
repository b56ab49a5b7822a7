//! Confidence limits of a deviation whose square is distributed as chi-squared.

use statrs::function::erf::erfc_inv;
use statrs::function::gamma::{gamma_lr, gamma_ur, ln_gamma};

/// A two-sided interval with equal tails.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    tail: f64,
    /// The normal deviate that leaves `tail` above it.
    z: f64,
}

impl Interval {
    /// The interval that holds the truth with probability `confidence`, between 0 and 1.
    pub fn new(confidence: f64) -> Self {
        let outside = 1.0 - confidence;
        Self { tail: outside / 2.0, z: std::f64::consts::SQRT_2 * erfc_inv(outside) }
    }

    /// The lower and upper limit of a deviation of 1 with `edf` degrees of freedom, 1 or more.
    pub fn limits(&self, edf: f64) -> (f64, f64) {
        ((edf / self.quantile(edf, true)).sqrt(), (edf / self.quantile(edf, false)).sqrt())
    }

    fn quantile(&self, edf: f64, upper: bool) -> f64 {
        let z = if upper { self.z } else { -self.z };
        if edf > 60.0 + 30.0 * z * z {
            return cornish_fisher(edf, z);
        }
        // Newton's method on the logarithms of tail and quantile. That curve is concave, so the
        // steps close in from any start; Wilson and Hilferty's cube is near already.
        let (shape, spread) = (edf / 2.0, 2.0 / (9.0 * edf));
        let (ln_norm, ln_tail) = (ln_gamma(shape), self.tail.ln());
        let near_zero = (ln_tail + ln_norm + shape.ln()) / shape;
        let cube = shape * (1.0 - spread + z * spread.sqrt()).powi(3);
        if !upper && near_zero < -25.0 {
            return 2.0 * near_zero.exp();
        }
        let mut ln_x = cube.ln().max(near_zero);
        for _ in 0..50 {
            let x = ln_x.exp();
            let tail = if upper { gamma_ur(shape, x) } else { gamma_lr(shape, x) };
            let step = (tail.ln() - ln_tail) * tail / (shape * ln_x - x - ln_norm).exp();
            ln_x += if upper { step } else { -step };
            if step.abs() < 1e-6 {
                break;
            }
        }
        2.0 * ln_x.exp()
    }
}

/// The quantile as a series in 1 / sqrt(2 edf), which spares the incomplete gamma function where
/// that is slowest.
fn cornish_fisher(edf: f64, z: f64) -> f64 {
    let (root, zz) = ((2.0 * edf).sqrt(), z * z);
    edf + z * root + 2.0 / 3.0 * (zz - 1.0) + z * (zz - 7.0) / (9.0 * root)
        - ((6.0 * zz + 14.0) * zz - 32.0) / (405.0 * edf)
        + z * ((9.0 * zz + 256.0) * zz - 433.0) / (4860.0 * edf * root)
        + (((12.0 * zz - 243.0) * zz - 923.0) * zz + 1472.0) / (25515.0 * edf * edf)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_degrees_of_freedom_give_the_tabulated_limits() {
        for (confidence, expected) in [(0.683, (0.8354, 1.3270)), (0.95, (0.6987, 1.7549))] {
            let (lo, hi) = Interval::new(confidence).limits(10.0);
            assert!((lo - expected.0).abs() < 5e-5 && (hi - expected.1).abs() < 5e-5, "{lo} {hi}");
        }
    }

    #[test]
    fn each_quantile_leaves_the_tail_asked_for() {
        for confidence in [1e-6, 0.1, 0.683, 0.95, 0.999, 1.0 - 1e-6, 1.0 - 1e-15] {
            let interval = Interval::new(confidence);
            for edf in (0..100).map(|k| 1.11f64.powi(k)) {
                let above = gamma_ur(edf / 2.0, interval.quantile(edf, true) / 2.0);
                assert!((above / interval.tail - 1.0).abs() < 1e-6, "{confidence} {edf} {above}");
                let lower = interval.quantile(edf, false) / 2.0;
                // Below this the gamma function of the check gives 0.
                if lower > 1e-14 {
                    let below = gamma_lr(edf / 2.0, lower);
                    assert!((below / interval.tail - 1.0).abs() < 1e-6, "{confidence} {edf}");
                }
            }
        }
    }
}
