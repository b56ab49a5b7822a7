//! Terms worked in twice the precision, for the few places where plain subtraction rounds.
//!
//! Two samples within a factor of two of each other subtract exactly, so most of a ramp costs no
//! digits. Near where it crosses zero they do not, and on a very steep ramp that rounding shows.

use std::ops::Range;

use super::{Order, Sum};
use crate::compensated::Compensated;
use crate::simd;

/// Up to this ratio of the samples' range to a typical term, rounding is under 1e-10 of a term.
const HARMLESS_RANGE: f64 = (1 << 19) as f64;

/// Whether the terms at `ends`, which each cover `span` slots and came to `found`, need more care.
pub fn needed(x: &[f64], span: usize, ends: &Range<usize>, found: Sum) -> bool {
    if found.count == 0 {
        return false;
    }
    let corners = [ends.start - span, ends.start, ends.end - 1 - span, ends.end - 1].map(|k| x[k]);
    let low = corners.into_iter().fold(f64::INFINITY, f64::min);
    let high = corners.into_iter().fold(f64::NEG_INFINITY, f64::max);
    let (range, nearest_zero) = (high - low, low.abs().min(high.abs()));
    range > nearest_zero && (range / HARMLESS_RANGE).powi(2) * found.count as f64 > found.squares
}

/// The difference of the samples that `back` gives.
#[inline(always)]
fn difference(order: Order, back: impl Fn(usize) -> f64) -> f64 {
    order
        .difference(
            #[inline(always)]
            |lags| Compensated::from(back(lags)),
        )
        .value()
}

/// The sum of the squared differences that end in `ends` and touch no gap.
pub fn squares(x: &[f64], order: Order, lag: usize, ends: Range<usize>) -> f64 {
    let taps =
        [0, 1, 2, 3].map(|back| &x[ends.start - back.min(order as usize) * lag..][..ends.len()]);
    let mut terms = vec![0.0; ends.len()];
    simd::widen(
        #[inline(always)]
        || {
            let [a, b, c, d] = taps;
            for ((((term, &a), &b), &c), &d) in terms.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                let found = difference(
                    order,
                    #[inline(always)]
                    |back| [a, b, c, d][back],
                );
                *term = if found.is_nan() { 0.0 } else { found * found };
            }
        },
    );
    simd::exact_sum(&terms).value()
}

/// As [`simd::running_squares`].
pub fn running_squares(x: &[f64], lag: usize, ends: Range<usize>, mut total: f64) -> f64 {
    ends.map(|end| {
        total += difference(Order::Third, |back| x[end - back * lag]);
        total * total
    })
    .sum()
}
