//! Cumulative sums.

use std::ops::Range;

use super::lanes::{Cumulative, lanes, third_difference};
use super::{Simd, WithSimd, dispatch};

/// Adds the third differences at `lag` that end in `ends` to `total`, one by one, and returns the
/// sum of the squares of the totals on the way.
pub fn running_squares(x: &[f64], lag: usize, ends: Range<usize>, total: f64) -> f64 {
    let taps = [0, 1, 2, 3].map(|back| &x[ends.start - back * lag..][..ends.len()]);
    dispatch(RunningSquares { taps, total })
}

struct RunningSquares<'a> {
    taps: [&'a [f64]; 4],
    total: f64,
}

impl WithSimd for RunningSquares<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let [(a, rest_a), (b, rest_b), (c, rest_c), (d, rest_d)] = self.taps.map(S::as_simd_f64s);
        let mut running = Cumulative::starting_at(simd, self.total);
        let mut squares = simd.splat_f64s(0.0);
        for (((&a, &b), &c), &d) in a.iter().zip(b).zip(c).zip(d) {
            let totals = running.add(third_difference(simd, [a, b, c, d]));
            squares = simd.mul_add_e_f64s(totals, totals, squares);
        }
        let mut rest = [simd.splat_f64s(0.0); 4];
        for (vector, tap) in rest.iter_mut().zip([rest_a, rest_b, rest_c, rest_d]) {
            *vector = simd.partial_load_f64s(tap);
        }
        let totals = running.add(third_difference(simd, rest));
        let rest_squares = lanes::<S>(&totals)[..rest_a.len()].iter().map(|total| total * total);
        simd.reduce_sum_f64s(squares) + rest_squares.sum::<f64>()
    }
}

/// What [`integrate`] takes off each rate, and where it starts.
#[derive(Clone, Copy, Debug)]
pub struct Integral {
    /// The value before the first step.
    pub start: f64,
    /// Taken off the first rate.
    pub level: f64,
    /// The rise of `level` from one rate to the next.
    pub drift: f64,
}

/// Fills `out` with the cumulative sum of the equally many `rates`, and returns the sum of `out`.
pub fn integrate(rates: &[f64], integral: Integral, out: &mut [f64]) -> f64 {
    assert_eq!(rates.len(), out.len());
    dispatch(Integrate { rates, integral, out })
}

struct Integrate<'a> {
    rates: &'a [f64],
    integral: Integral,
    out: &'a mut [f64],
}

impl WithSimd for Integrate<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Integral { start, level, drift } = self.integral;
        let (rates, last_rates) = S::as_simd_f64s(self.rates);
        let (out, last_out) = S::as_mut_simd_f64s(self.out);
        let steps = S::as_simd_f64s(&[0., 1., 2., 3., 4., 5., 6., 7.]).0[0];
        let mut levels = simd.mul_add_e_f64s(steps, simd.splat_f64s(drift), simd.splat_f64s(level));
        let rise = simd.splat_f64s(S::F64_LANES as f64 * drift);
        // A large start stays out of the running total, where it would round every step.
        let start = simd.splat_f64s(start);
        let mut running = Cumulative::starting_at(simd, 0.0);
        let mut sum = simd.splat_f64s(0.0);
        for (&rate, value) in rates.iter().zip(out) {
            *value = simd.add_f64s(start, running.add(simd.sub_f64s(rate, levels)));
            levels = simd.add_f64s(levels, rise);
            sum = simd.add_f64s(sum, *value);
        }
        if !last_rates.is_empty() {
            let rates = simd.sub_f64s(simd.partial_load_f64s(last_rates), levels);
            simd.partial_store_f64s(last_out, simd.add_f64s(start, running.add(rates)));
        }
        simd.reduce_sum_f64s(sum) + last_out.iter().sum::<f64>()
    }
}
