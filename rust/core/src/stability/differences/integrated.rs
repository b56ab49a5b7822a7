//! Terms of the integral of a gap-free series, integrating no more at once than a lag needs.
//!
//! Phase is the integral of frequency, and an averaged term is a third difference of the integral
//! of phase. Under drift or random-walk noise the integral of a whole record grows so large that
//! rounding it would swamp the terms at short lags. One that starts afresh in each tile stays small.

use super::trend::Trend;
use super::{LONG_LAG, Sum, tile};
use crate::buffer::{Buffer, aligned};
use crate::compensated::Compensated;
use crate::control::{Control, split};
use crate::simd::{self, Integral};
use crate::stability::{Error, Kind, Series};

/// Samples that one task integrates, when a whole stretch is: a few huge pages, so that threads do
/// not wait on each other's page faults.
const TASK: usize = 1 << 19;
/// Samples between exactly known values of that integral. A power of two, for exact products.
const BLOCK: usize = 1 << 12;

/// The length of a tile over the shortest lag in it. Under the worst drift, the rounding of a
/// term grows as the square of this for integrated frequency and as the cube for integrated phase;
/// these keep a deviation within 1e-10.
pub const FREQUENCY_TILE: usize = 2048;
pub const PHASE_TILE: usize = 256;

/// As [`tile::add_terms`], for the integral of `rates` from 0, which has one point more.
pub fn add_terms(
    rates: &[f64],
    tile_per_lag: usize,
    request: tile::Request,
    scratch: &mut [Vec<f64>],
    sums: &mut [Sum],
) {
    let tile::Request { term, lags, first_end } = request;
    let (integral, scratch) = scratch.split_first_mut().expect("one scratch per integration");
    let ends = first_end..rates.len() + 1;
    let mut done = 0;
    while let Some(&shortest) = lags.get(done) {
        let size = shortest.saturating_mul(tile_per_lag);
        // Tiles overlap by their longest span, so a tile takes the lags that are short against it.
        // It leaves one that adds much overlap to the next tile, if that can then take all the rest.
        let holds = |size: usize, lag: usize| term.span(lag) <= size / 4 * 3;
        let starts_last =
            |lag: usize| holds(lag.saturating_mul(tile_per_lag), lags[lags.len() - 1]);
        let fits = |&lag: &usize| {
            rates.len() <= size
                || term.span(lag) <= size / 8
                || (holds(size, lag) && !starts_last(lag))
        };
        let group = done..lags.partition_point(fits);
        done = group.end;
        for ends in split(ends.clone(), size) {
            let start = ends.start.saturating_sub(term.span(lags[done - 1]));
            let rates = &rates[start..ends.end - 1];
            let integral = aligned(integral, rates.len() + 1, 1);
            integral[0] = 0.0;
            let trend = Trend::of(rates, term.order(), 1);
            simd::integrate(rates, trend.integral(0, 0.0), &mut integral[1..]);
            let request = tile::Request {
                term: term.starting_at(start),
                lags: &lags[group.clone()],
                first_end: ends.start - start,
            };
            tile::add_terms(integral, request, scratch, &mut sums[group.clone()]);
        }
    }
}

/// The sums at long lags that no strips take, from the phase of all of the frequency `y`.
pub fn whole_sums(y: &[f64], request: tile::Request, control: &Control) -> Result<Vec<Sum>, Error> {
    let tile::Request { term, lags, first_end } = request;
    let trend = Trend::of(y, term.order(), LONG_LAG / 2);
    let totals = control.map(y.chunks(BLOCK), y.len(), simd::exact_sum)?;
    let mut reached = Compensated::default();
    let mut integrals = Vec::with_capacity(totals.len());
    for (block, mut rise) in totals.into_iter().enumerate() {
        let integral = trend.integral(block * BLOCK, reached.value());
        let (Integral { level, drift, .. }, n) = (integral, BLOCK as f64);
        for part in [level * n, drift * (n * n / 2.0), -drift * (n / 2.0)] {
            rise += -part;
        }
        reached += rise.value();
        integrals.push(integral);
    }

    let mut phase = Buffer::zeroed(y.len() + 1)?;
    let tasks = y.chunks(TASK).zip(phase[1..].chunks_mut(TASK)).zip(integrals.chunks(TASK / BLOCK));
    control.map(tasks, y.len(), |((y, x), integrals)| {
        for ((y, x), &integral) in y.chunks(BLOCK).zip(x.chunks_mut(BLOCK)).zip(integrals) {
            simd::integrate(y, integral, x);
        }
    })?;
    super::sums(
        &Series::new(&phase, Kind::Phase, &[])?,
        term,
        lags,
        first_end..phase.len(),
        control,
    )
}
