//! A sum that loses nothing.

use super::lanes::lanes;
use super::{Simd, WithSimd, dispatch};
use crate::compensated::Compensated;

/// The sum of `values`, with no digit rounded away.
pub fn exact_sum(values: &[f64]) -> Compensated {
    dispatch(ExactSum(values))
}

struct ExactSum<'a>(&'a [f64]);

impl WithSimd for ExactSum<'_> {
    type Output = Compensated;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Compensated {
        let (vectors, rest) = S::as_simd_f64s(self.0);
        let (mut high, mut low) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
        for &terms in vectors {
            // The two-sum of `Compensated`, in every lane.
            let next = simd.add_f64s(high, terms);
            let taken = simd.sub_f64s(next, high);
            let lost_high = simd.sub_f64s(high, simd.sub_f64s(next, taken));
            low = simd.add_f64s(low, simd.add_f64s(lost_high, simd.sub_f64s(terms, taken)));
            high = next;
        }
        let mut sum = Compensated::default();
        for &term in lanes::<S>(&high).iter().chain(rest) {
            sum += term;
        }
        sum += simd.reduce_sum_f64s(low);
        sum
    }
}
