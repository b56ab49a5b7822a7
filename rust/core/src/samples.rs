//! Gaps in a record, and the conversion between phase and frequency.

use crate::compensated::Compensated;
use crate::simd;

/// The index of the first infinite value.
pub fn first_infinite(values: &[f64]) -> Option<usize> {
    first_beyond(values, f64::MAX)
}

/// The index of the first value whose size exceeds `limit`.
pub fn first_beyond(values: &[f64], limit: f64) -> Option<usize> {
    match count(values, |value| value.abs() > limit) {
        0 => None,
        _ => values.iter().position(|value| value.abs() > limit),
    }
}

/// The number of gaps.
pub fn count_gaps(values: &[f64]) -> usize {
    count(values, f64::is_nan)
}

fn count(values: &[f64], test: impl Fn(f64) -> bool) -> usize {
    simd::widen(
        #[inline(always)]
        || values.iter().map(|&value| usize::from(test(value))).sum(),
    )
}

/// Fills `phase`, which is one longer than `frequency`, with the integral from 0, and returns
/// the phase's breaks.
///
/// After a gap the phase goes on from its last value, behind a break. A point with a gap on both
/// sides is a gap. At a break in the frequency, one point would have to serve both sides; it goes
/// to the later one.
pub fn to_phase(frequency: &[f64], tau0: f64, breaks: &[usize], phase: &mut [f64]) -> Vec<usize> {
    let mut given = breaks.iter().peekable();
    let mut found = Vec::new();
    let mut sum = Compensated::default();
    let (mut arrived, mut begun) = (false, false);
    for (slot, point) in phase.iter_mut().enumerate() {
        let step = frequency.get(slot).filter(|step| !step.is_nan());
        let parted = given.next_if_eq(&&slot).is_some();
        if step.is_some() && begun && (parted || !arrived) {
            found.push(slot);
        }
        *point = if arrived || step.is_some() { sum.value() * tau0 } else { f64::NAN };
        arrived = step.is_some();
        begun |= arrived;
        sum += step.copied().unwrap_or(0.0);
    }
    found
}

/// Fills `frequency`, which is one shorter than `phase`, with the slope from each point to the
/// next. The slope into a break is a gap.
pub fn to_frequency(phase: &[f64], tau0: f64, breaks: &[usize], frequency: &mut [f64]) {
    for (slope, pair) in frequency.iter_mut().zip(phase.windows(2)) {
        *slope = (pair[1] - pair[0]) / tau0;
    }
    for slot in breaks {
        if let Some(slope) = frequency.get_mut(slot.wrapping_sub(1)) {
            *slope = f64::NAN;
        }
    }
}
