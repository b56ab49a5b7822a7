//! Cumulative sums: the inner loop of the modified Allan variance, and frequency to phase.

use std::ops::Range;

use super::lanes::{Cumulative, Differences, lanes, taps};
use super::{Simd, WithSimd, dispatch};

/// Adds the third differences at `lag` that end in `ends` to a running total, one by one, and
/// returns the sum of the squares of the totals.
///
/// `ends` is cut into as many equal rows as there are `totals`, and each row has its own.
pub fn running_squares(x: &[f64], lag: usize, ends: Range<usize>, totals: &mut [f64]) -> f64 {
    dispatch(RunningSquares { taps: taps(x, lag, ends), totals })
}

struct RunningSquares<'a> {
    taps: [&'a [f64]; 4],
    totals: &'a mut [f64],
}

impl WithSimd for RunningSquares<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let width = self.taps[0].len().checked_div(self.totals.len()).unwrap_or(0);
        let (mut squares, mut rest_squares) = (simd.splat_f64s(0.0), 0.0);
        for (row, total) in self.totals.iter_mut().enumerate() {
            let mut taps = self.taps;
            for tap in &mut taps {
                *tap = &tap[row * width..][..width];
            }
            let steps = Differences::new(simd, taps);
            let mut running = Cumulative::starting_at(simd, *total);
            for index in 0..steps.len() {
                let totals = running.add(steps.at(index));
                squares = simd.mul_add_e_f64s(totals, totals, squares);
            }
            if steps.rest_len() > 0 {
                let totals = running.add(steps.rest());
                for total in &lanes::<S>(&totals)[..steps.rest_len()] {
                    rest_squares += total * total;
                }
            }
            *total = running.total();
        }
        simd.reduce_sum_f64s(squares) + rest_squares
    }
}

/// Fills `phase` with `start` plus the cumulative sum of `frequency[k] - (level + k * drift)`.
pub fn integrate(frequency: &[f64], [level, drift]: [f64; 2], start: f64, phase: &mut [f64]) {
    assert_eq!(frequency.len(), phase.len());
    dispatch(Integrate { frequency, level, drift, start, phase });
}

struct Integrate<'a> {
    frequency: &'a [f64],
    level: f64,
    drift: f64,
    start: f64,
    phase: &'a mut [f64],
}

impl WithSimd for Integrate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (frequency, last_frequency) = S::as_simd_f64s(self.frequency);
        let (phase, last_phase) = S::as_mut_simd_f64s(self.phase);
        let first_levels = [0., 1., 2., 3., 4., 5., 6., 7.].map(|k| self.level + k * self.drift);
        let mut levels = S::as_simd_f64s(&first_levels).0[0];
        let rise = simd.splat_f64s(S::F64_LANES as f64 * self.drift);
        // A large start stays out of the running total, where it would round every step.
        let start = simd.splat_f64s(self.start);
        let mut running = Cumulative::starting_at(simd, 0.0);
        for (&y, x) in frequency.iter().zip(phase) {
            *x = simd.add_f64s(start, running.add(simd.sub_f64s(y, levels)));
            levels = simd.add_f64s(levels, rise);
        }
        let steps = simd.sub_f64s(simd.partial_load_f64s(last_frequency), levels);
        simd.partial_store_f64s(last_phase, simd.add_f64s(start, running.add(steps)));
    }
}
