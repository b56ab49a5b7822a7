//! Terms from frequency, by integrating no more of it at once than a lag needs.
//!
//! Under drift or random-walk noise the phase of a whole record grows so large that rounding it
//! would swamp the terms at short lags. Phase that starts afresh in every tile stays small.

use super::{LONG_LAG, Order, Sum, Term, tile};
use crate::buffer::Buffer;
use crate::compensated::Compensated;
use crate::control::{Control, split};
use crate::simd;
use crate::stability::{Error, Kind, Series};

/// Lags below this one take their phase from tiles of `FINE_TILE` samples.
const FINE_LAG: usize = 32;
const FINE_TILE: usize = 2048;
/// Samples that one task integrates, when a whole stretch is.
const TASK: usize = 1 << 16;

/// As [`tile::add_terms`], for the phase points of the gap-free frequency `y`.
pub fn add_short_terms(
    y: &[f64],
    term: Term,
    lags: &[usize],
    first_end: usize,
    scratch: &mut Vec<f64>,
    sums: &mut [Sum],
) {
    let ends = first_end..y.len() + 1;
    let fine = if y.len() <= FINE_TILE { 0 } else { lags.partition_point(|&lag| lag < FINE_LAG) };
    for (group, size) in [(0..fine, FINE_TILE), (fine..lags.len(), usize::MAX)] {
        let (lags, sums) = (&lags[group.clone()], &mut sums[group]);
        let Some(&longest) = lags.last() else { continue };
        for ends in split(ends.clone(), size) {
            let start = ends.start.saturating_sub(term.span(longest));
            let y = &y[start..ends.end - 1];
            if scratch.len() <= y.len() {
                scratch.resize(y.len() + 1, 0.0);
            }
            let trend = Trend::of(y, term, 1);
            simd::integrate(y, trend.starting_at(0), 0.0, &mut scratch[1..=y.len()]);
            let x = &scratch[..=y.len()];
            tile::add_terms(x, term.starting_at(start), lags, ends.start - start, sums);
        }
    }
}

/// The sums for the long ones among `factors`, from the phase of all of the gap-free `y`.
pub fn long_sums(
    y: &[f64],
    term: Term,
    factors: &[usize],
    first_end: usize,
    control: &Control,
) -> Result<Vec<Sum>, Error> {
    let long = &factors[factors.partition_point(|&factor| factor < LONG_LAG)..];
    if long.is_empty() {
        return Ok(Vec::new());
    }
    let trend = Trend::of(y, term, LONG_LAG / 2);
    let totals = control.map(y.chunks(TASK), y.len(), simd::exact_sum)?;
    let mut reached = Compensated::default();
    let mut starts = Vec::with_capacity(totals.len());
    for (task, total) in totals.into_iter().enumerate() {
        starts.push((reached.value(), trend.starting_at(task * TASK)));
        reached += (total - trend.sum_over_task(task)).value();
    }

    let mut phase = Buffer::zeroed(y.len() + 1)?;
    // A task fills whole huge pages, so that threads do not wait on each other's page faults.
    let tasks = y.chunks(8 * TASK).zip(phase[1..].chunks_mut(8 * TASK)).zip(starts.chunks(8));
    control.map(tasks, y.len(), |((y, x), starts)| {
        for ((y, x), &(start, trend)) in y.chunks(TASK).zip(x.chunks_mut(TASK)).zip(starts) {
            simd::integrate(y, trend, start, x);
        }
    })?;
    super::sums(
        &Series::new(&phase, Kind::Phase, &[])?,
        term,
        long,
        first_end..phase.len(),
        control,
    )
}

/// The part of the frequency that a term cannot see, and whose removal keeps the phase small: a
/// constant for second differences, and a straight line for third ones.
struct Trend {
    level: f64,
    drift: f64,
}

impl Trend {
    /// From the means of up to `sample` values at each end of `y`.
    fn of(y: &[f64], term: Term, sample: usize) -> Self {
        let sample = sample.min(y.len() / 2);
        if term.order() == Order::First || sample == 0 {
            return Self { level: 0.0, drift: 0.0 };
        }
        let mean = |part: &[f64]| part.iter().sum::<f64>() / sample as f64;
        let (first, last) = (mean(&y[..sample]), mean(&y[y.len() - sample..]));
        if term.order() == Order::Second {
            return Self { level: first.midpoint(last), drift: 0.0 };
        }
        // In whole multiples of a coarse enough power of two, every point of the line is exact.
        let largest = 4.0 * first.abs().max(last.abs()).max(f64::MIN_POSITIVE);
        let unit = largest.next_up() - largest;
        let exact = |value: f64| (value / unit).round() * unit;
        let drift = (last - first) / (y.len() - sample) as f64;
        Self { level: exact(first - drift * (sample / 2) as f64), drift: exact(drift) }
    }

    /// The level at `sample`, and the drift.
    fn starting_at(&self, sample: usize) -> [f64; 2] {
        [self.level + sample as f64 * self.drift, self.drift]
    }

    /// `TASK` is a power of two, so these products are exact.
    fn sum_over_task(&self, task: usize) -> Compensated {
        let ([level, drift], n) = (self.starting_at(task * TASK), TASK as f64);
        let mut sum = Compensated::default();
        sum += level * n;
        sum += drift * (n * n / 2.0);
        sum += -drift * (n / 2.0);
        sum
    }
}
