//! The noise type at each tau, after Riley and Greenhall, "Power law noise identification using
//! the lag 1 autocorrelation".

mod decimation;
mod moments;

use serde::{Deserialize, Serialize};

use self::decimation::Decimator;
use self::moments::{MOST_LEVELS, Moments};
use super::{Error, Kind, Part};
use crate::control::{Control, split};

/// Fewer points than these say too little about their autocorrelation.
const LEAST_POINTS: usize = 30;

/// Where gaps leave fewer differences than these, the same holds.
const LEAST_DIFFERENCES: usize = 15;

/// Factors below this share one pass over the samples, a tile at a time.
const SHORT_FACTOR: usize = 256;
const TILE: usize = 1 << 14;
const TASK: usize = 1 << 18;

/// From here up, decimated flicker phase noise often passes for white.
const ALIASED_FACTOR: usize = 8;

/// White frequency noise, which is assumed where nothing can be identified.
const ASSUMED_ALPHA: i8 = 0;

type Scratch = [Vec<f64>; SHORT_FACTOR.ilog2() as usize];
type Levels = [Moments; MOST_LEVELS];

/// What the samples say about the noise type at some factors. It adds up over parts of a record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    kind: Kind,
    /// How often phase may be differenced: 2, or 3 for the Hadamard family.
    order: u8,
    factors: Vec<usize>,
    levels: Vec<Levels>,
}

impl Evidence {
    /// No evidence yet, for `factors` of a record that will have at most `length` samples.
    pub fn new(kind: Kind, order: u8, factors: impl Iterator<Item = usize>, length: usize) -> Self {
        let mut factors: Vec<_> = factors.collect();
        let largest = factors.iter().copied().max().unwrap_or(1);
        factors.extend((0..=largest.ilog2()).map(|power| 1 << power));
        factors.retain(|&m| length.div_ceil(m) >= LEAST_POINTS);
        factors.sort();
        factors.dedup();
        Self { kind, order, levels: vec![Levels::default(); factors.len()], factors }
    }

    /// How many samples before a part's ends [`Self::of`] looks at.
    pub fn reach(&self) -> usize {
        self.factors.last().map_or(0, |m| m.saturating_mul(usize::from(self.order) + 1))
    }

    /// The evidence at the same factors in `part` alone.
    pub fn of(&self, part: &Part, control: &Control) -> Result<Self, Error> {
        let depth = usize::from(self.order) + if self.kind == Kind::Phase { 2 } else { 1 };
        let decimator = Decimator::new(part, self.reach(), &control.part(0.0..0.0))?;
        let (ends, length) = (part.ends.clone(), part.ends.len());

        let short = self.factors.partition_point(|&m| m < SHORT_FACTOR);
        // The long factors take longest, so no thread is left to finish them alone.
        let tasks: Vec<_> = (split(short..self.factors.len(), 16)
            .map(|some| (some, ends.clone(), length)))
        .chain(split(ends.clone(), TASK).map(|ends| (0..short, ends, TILE)))
        .collect();
        let work = length + self.factors.iter().map(|m| length / m).sum::<usize>();
        let found = control.map_with(&tasks, work, Scratch::default, |z, (some, ends, tile)| {
            let mut found = vec![Levels::default(); some.len()];
            for tile in split(ends.clone(), (*tile).max(1)) {
                let mut later = &part.series.values()[tile.end..ends.end];
                let factors = &self.factors[some.clone()];
                let levels = found.iter_mut().map(|levels| &mut levels[..depth]);
                if decimator.accumulate_octaves(levels, factors, tile.clone(), z, &mut later) {
                    continue;
                }
                for (levels, &m) in found.iter_mut().zip(factors) {
                    decimator.accumulate(
                        &mut levels[..depth],
                        m,
                        tile.clone(),
                        &mut z[0],
                        &mut later,
                    );
                }
            }
            found
        })?;
        let mut levels = vec![Levels::default(); self.factors.len()];
        for ((some, ..), found) in tasks.into_iter().zip(found) {
            append_all(&mut levels[some], &found);
        }
        Ok(Self { levels, factors: self.factors.clone(), ..*self })
    }

    /// Takes in the evidence of the part that follows.
    pub fn append(&mut self, later: &Self) {
        append_all(&mut self.levels, &later.levels);
    }

    /// The noise type at `factor`. With too few points there, it is that of the largest power of
    /// two below which has enough, and failing that white frequency noise.
    pub fn alpha(&self, factor: usize) -> i8 {
        let powers_of_two = (0..=factor.ilog2()).rev().map(|power| 1 << power);
        let identified = |m| self.identify(&self.levels[self.factors.binary_search(&m).ok()?]);
        match [factor].into_iter().chain(powers_of_two).find_map(identified) {
            // A sum of power laws never whitens with tau, and believing that this one did would
            // make the limits several times too narrow.
            Some(2) if factor >= ALIASED_FACTOR && [1, 2].map(identified) == [Some(1); 2] => 1,
            found => found.unwrap_or(ASSUMED_ALPHA),
        }
    }

    fn identify(&self, levels: &Levels) -> Option<i8> {
        if levels[0].count < LEAST_POINTS {
            return None;
        }
        let (first_order, last_order) = (u8::from(self.kind == Kind::Frequency), self.order);
        for (order, pair) in (first_order..=last_order).zip(levels.windows(2)) {
            let count = pair[0].count as f64;
            // Stable32 divides the covariance by the count and the variance by one less.
            let r = pair[0].autocorrelation(&pair[1]) * (count - 1.0) / count;
            if pair[1].count < LEAST_DIFFERENCES || !r.is_finite() {
                return None;
            }
            // Gaps can take the estimate past -1, where the ratio would change its sign.
            let delta = r / (1.0 + r.max(-0.99));
            if delta < 0.25 || order == last_order {
                let alpha = 2.0 - 2.0 * f64::from(order) - (2.0 * delta).round();
                return Some((alpha as i8).clamp(lowest_alpha(last_order), 2));
            }
        }
        None
    }
}

/// The steepest noise for which differences of `order` converge.
pub fn lowest_alpha(order: u8) -> i8 {
    2 - 2 * order as i8
}

fn append_all(totals: &mut [Levels], later: &[Levels]) {
    for (total, later) in totals.as_flattened_mut().iter_mut().zip(later.as_flattened()) {
        total.append(later);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stability::Series;

    #[test]
    fn octaves_thinned_from_each_other_give_what_each_gives_alone() {
        let scrambled = |k: u64| (k * k).wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64 / 1e19;
        let mut values: Vec<_> = (0..100_003).map(scrambled).collect();
        values[40_000..40_300].fill(f64::NAN);
        let series = Series::new(&values, Kind::Phase, &[70_001]).unwrap();
        let part = Part { series, ends: 2000..values.len(), origin: 77 };
        let evidence = |factors: &[usize]| {
            let none = Evidence::new(Kind::Phase, 3, factors.iter().copied(), values.len());
            none.of(&part, &Control::new(2)).unwrap()
        };
        // A factor that is no power of two has each factor gathered from the samples.
        let (thinned, mut gathered) = (evidence(&[128]), evidence(&[3, 128]));
        gathered.levels.remove(2);
        assert_eq!(thinned.levels.len(), 8);
        for (ours, theirs) in thinned.levels.iter().zip(&gathered.levels) {
            for (a, b) in ours.windows(2).zip(theirs.windows(2)) {
                assert_eq!((a[0].count, a[1].count), (b[0].count, b[1].count));
                assert!((a[0].autocorrelation(&a[1]) - b[0].autocorrelation(&b[1])).abs() < 1e-12);
            }
        }
    }
}
