//! The least-squares line through samples with gaps.

use super::slots::trimmed;
use crate::simd;

const LANES: usize = 4;
type Lanes = [f64; LANES];

/// The line through the real samples of a slice, against their index.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    /// The number of real samples.
    pub count: usize,
    /// Their mean index.
    pub centre: f64,
    /// Their mean value.
    pub mean: f64,
    /// The sum of squared distances of their indices from the centre.
    pub leverage: f64,
    /// The sum of products of those distances and the values.
    pub moment: f64,
}

impl Line {
    /// `None` if there are only gaps.
    pub fn through(values: &[f64]) -> Option<Self> {
        let slots = trimmed(values, 0..values.len())?;
        // Sums about the middle and the first value keep the digits that a large offset would take.
        let (half, origin) = ((slots.len() - 1) as f64 / 2.0, values[slots.start]);
        let sums = simd::widen(
            #[inline(always)]
            || {
                let mut sums = [[0.0; LANES]; 5];
                let mut times: Lanes = std::array::from_fn(|lane| lane as f64 - half);
                let (groups, rest) = values[slots.clone()].as_chunks::<LANES>();
                let mut last = [f64::NAN; LANES];
                last[..rest.len()].copy_from_slice(rest);
                for group in groups {
                    add(&mut sums, &mut times, group, origin);
                }
                add(&mut sums, &mut times, &last, origin);
                sums
            },
        );
        let [count, t, x, tt, tx] = sums.map(|lanes| lanes.iter().sum::<f64>());
        Some(Self {
            count: count as usize,
            centre: slots.start as f64 + half + t / count,
            mean: origin + x / count,
            leverage: tt - t * t / count,
            moment: tx - t * x / count,
        })
    }

    /// The line's value at `index`; NaN if it rests on one sample.
    pub fn at(&self, index: f64) -> f64 {
        self.mean + self.moment / self.leverage * (index - self.centre)
    }
}

#[inline(always)]
fn add(sums: &mut [Lanes; 5], times: &mut Lanes, group: &Lanes, origin: f64) {
    let where_real = |lanes: Lanes| -> Lanes {
        std::array::from_fn(|lane| if group[lane].is_nan() { 0.0 } else { lanes[lane] })
    };
    let (ones, t) = (where_real([1.0; LANES]), where_real(*times));
    let x = where_real(group.map(|value| value - origin));
    for lane in 0..LANES {
        sums[0][lane] += ones[lane];
        sums[1][lane] += t[lane];
        sums[2][lane] += x[lane];
        sums[3][lane] += t[lane] * t[lane];
        sums[4][lane] += t[lane] * x[lane];
        times[lane] += LANES as f64;
    }
}
