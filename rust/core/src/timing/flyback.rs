//! Phase readings of a carrier, as in the clock scans of Winkler (USNO, 1972).

use std::f64::consts::TAU;

use super::{Error, check_length, smod};
use crate::control::Control;

/// Readings in one task of the threads, roughly.
const TASK: usize = 1 << 16;

/// The mean of `readings` modulo `period`, from 0 up to it, and their standard deviation.
fn average(readings: &[f64], period: f64) -> (f64, f64) {
    let real = || readings.iter().copied().filter(|reading| !reading.is_nan());
    // The circular mean only picks the side, which no single reading can be trusted to do.
    let (sine, cosine) = real().fold((0.0, 0.0), |(sine, cosine), reading| {
        let turn = (TAU * reading / period).sin_cos();
        (sine + turn.0, cosine + turn.1)
    });
    let centre = f64::atan2(sine, cosine) / TAU * period;
    let offsets = || real().map(|reading| smod(reading - centre, period));
    let count = real().count() as f64;
    let shift = offsets().sum::<f64>() / count;
    let squares: f64 = offsets().map(|offset| (offset - shift).powi(2)).sum();
    let mean = (centre + shift).rem_euclid(period);
    // A mean of zero must not come out as a whole period through rounding.
    let mean = if period - mean < 1e-14 * period { 0.0 } else { mean };
    (mean, if count > 1.0 { (squares / (count - 1.0)).sqrt() } else { f64::NAN })
}

/// The mean and the scatter of each complete block of `size` readings, which fly back from
/// `period` to zero.
pub fn average_flyback(
    readings: &[f64],
    period: f64,
    size: usize,
    control: &Control,
) -> Result<(Vec<f64>, Vec<f64>), Error> {
    let tasks = readings.chunks(size * TASK.div_ceil(size));
    let averages = control.map(tasks, 20 * readings.len(), |task| {
        task.chunks_exact(size).map(|block| average(block, period)).collect::<Vec<_>>()
    })?;
    Ok(averages.into_iter().flatten().unzip())
}

/// Each `fine` reading with the whole periods that bring it nearest to `coarse` less its offset,
/// and how far `coarse` could move before the choice changed. One offset serves all readings.
pub fn resolve_cycles(
    coarse: &[f64],
    fine: &[f64],
    offsets: &[f64],
    period: f64,
) -> Result<(Vec<f64>, Vec<f64>), Error> {
    check_length("fine", fine.len(), coarse.len())?;
    if offsets.len() != 1 {
        check_length("offset", offsets.len(), coarse.len())?;
    }
    let resolve = |((coarse, &fine), offset): ((&f64, &f64), &f64)| {
        let cycles = (coarse - offset - fine) / period;
        let whole = cycles.round_ties_even();
        (whole * period + fine, (0.5 - (cycles - whole).abs()) * period)
    };
    Ok(coarse.iter().zip(fine).zip(offsets.iter().cycle()).map(resolve).unzip())
}
