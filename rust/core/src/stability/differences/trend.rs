//! The part of a series that its integral's differences cannot see.
//!
//! Taking it off before integrating keeps the integral small, and with it the rounding.

use super::Order;
use crate::simd::Integral;

/// A constant for second differences, and a straight line for third ones.
#[derive(Clone, Copy)]
pub struct Trend {
    level: f64,
    drift: f64,
}

impl Trend {
    /// From the means of up to `sample` values in the middle and at each end of `rates`.
    pub fn of(rates: &[f64], order: Order, sample: usize) -> Self {
        let sample = sample.min(rates.len() / 2);
        if order == Order::First || sample == 0 {
            return Self { level: 0.0, drift: 0.0 };
        }
        let mean = |part: &[f64]| {
            part[0] + part.iter().map(|rate| rate - part[0]).sum::<f64>() / sample as f64
        };
        let (first, last) = (mean(&rates[..sample]), mean(&rates[rates.len() - sample..]));
        let (drift, halfway) =
            ((last - first) / (rates.len() - sample) as f64, (rates.len() - sample) / 2);
        let middle = mean(&rates[halfway..][..sample]);
        // Simpson's rule: the level that leaves the integral of a parabola smallest.
        let level = first.midpoint(last) + (middle - (first + drift * halfway as f64)) * 2.0 / 3.0;
        if order == Order::Second {
            return Self { level, drift: 0.0 };
        }
        // In whole multiples of a coarse enough power of two, every point of the line is exact.
        let largest = 8.0 * first.abs().max(last.abs()).max(middle.abs()).max(1e-290);
        let unit = largest.next_up() - largest;
        let exact = |value: f64| (value / unit).round() * unit;
        Self { level: exact(level - drift * (rates.len() - 1) as f64 / 2.0), drift: exact(drift) }
    }

    /// The value at `index`, which may lie a step before the first rate.
    pub fn at(self, index: f64) -> f64 {
        self.level + index * self.drift
    }

    /// How to integrate the rates from `index` on, starting at `start`.
    pub fn integral(self, index: usize, start: f64) -> Integral {
        Integral { start, level: self.at(index as f64), drift: self.drift }
    }
}
