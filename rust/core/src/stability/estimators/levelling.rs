//! Copies of a stretch of samples as phase, small enough in value to be summed without loss.

use crate::compensated::Compensated;
use crate::simd;
use crate::stability::Kind;
use crate::stability::vectors::sum_about;

/// Sets `phase` to that of the gap-free `samples`, less the line through its ends. Frequency is
/// integrated in steps of 1.
pub fn levelled_phase(samples: &[f64], kind: Kind, phase: &mut Vec<f64>) {
    match kind {
        Kind::Phase => remove_chord(samples, phase),
        Kind::Frequency => {
            let mean = sum_about(samples, samples[0]) / samples.len() as f64;
            integrate(samples.iter().map(|y| (y - samples[0]) - mean), phase);
        }
    }
}

/// Sets `sums` to the running sum of `steps`, from 0.
pub fn integrate(steps: impl Iterator<Item = f64>, sums: &mut Vec<f64>) {
    let mut sum = Compensated::default();
    sums.clear();
    sums.push(0.0);
    sums.extend(steps.map(|step| {
        sum += step;
        sum.value()
    }));
}

/// Sets `rest` to `values` less the line through the first and the last.
pub fn remove_chord(values: &[f64], rest: &mut Vec<f64>) {
    let (first, last) = (values[0], values[values.len() - 1]);
    let steps = (values.len() - 1).max(1) as f64;
    // A line whose every point is a multiple of `grid` is free of rounding, and so is the
    // subtraction. What that line misses of the slope is small, and goes in a second step.
    let largest = first.abs().max(last.abs()).max(1e-290);
    let grid = 4.0 * (largest.next_up() - largest);
    let on_grid = |value: f64| (value / grid).round() * grid;
    let (start, slope) = (on_grid(first), on_grid((last - first) / steps));
    let missed = ((last - (start + slope * steps)) - (first - start)) / steps;
    rest.resize(values.len(), 0.0);
    simd::widen(
        #[inline(always)]
        || {
            for (k, (rest, value)) in rest.iter_mut().zip(values).enumerate() {
                *rest = (value - (start + slope * k as f64)) - missed * k as f64;
            }
        },
    );
}
