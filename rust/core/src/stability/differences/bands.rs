//! Short lags, and long ones that fit no strips: tasks of consecutive terms.

use std::ops::Range;

use super::term::add_all;
use super::tile::{self, Request};
use super::{LONG_LAG, Stretch, Sum, Term, integrated};
use crate::control::{Control, split};
use crate::samples::first_infinite;
use crate::stability::{Error, Kind};

/// Terms per lag in one task.
const BAND: usize = 1 << 16;
/// Lags in one task.
const GROUP: usize = 32;
/// With very many lags the bands grow instead, since each task's result is kept to the end.
const MOST_TASKS: usize = 1 << 14;

pub struct Job<'a> {
    pub values: &'a [f64],
    pub kind: Kind,
    pub term: Term,
    pub stretches: &'a [Stretch],
    /// Whether the samples are already known not to be infinite.
    pub checked: bool,
}

struct Band {
    ends: Range<usize>,
    lags: Range<usize>,
}

impl Job<'_> {
    /// Adds each stretch's short lags to `totals`.
    pub fn add_sums(
        &self,
        factors: &[usize],
        ends: Range<usize>,
        totals: &mut [Sum],
        control: &Control,
    ) -> Result<(), Error> {
        let lags = self.stretches.iter().map(|stretch| stretch.short_lags).max().unwrap_or(0);
        // Even with no lag to take, the first group looks for infinite samples.
        let groups = split(0..lags.max(1).min(factors.len()), GROUP);
        let least = ends.len().saturating_mul(groups.len()) / MOST_TASKS;
        let mut bands = Vec::new();
        for group in groups {
            // A long averaged term has to be summed in full at the start of each band.
            let longest = factors[group.end - 1];
            let lead_in =
                if self.term == Term::Averaged && longest >= LONG_LAG { longest } else { 0 };
            let size = BAND.max(least).max(lead_in.saturating_mul(4));
            bands.extend(split(ends.clone(), size).map(|ends| Band { ends, lags: group.clone() }));
        }
        let work = ends.len().saturating_mul(lags) / 2;
        let sums = control.map_with(&bands, work, <[Vec<f64>; 10]>::default, |scratch, band| {
            self.sums(band, factors, scratch)
        })?;
        for (band, sums) in bands.iter().zip(sums) {
            add_all(&mut totals[band.lags.clone()], &sums?);
        }
        Ok(())
    }

    fn sums(
        &self,
        band: &Band,
        factors: &[usize],
        scratch: &mut [Vec<f64>],
    ) -> Result<Vec<Sum>, Error> {
        let mut sums = vec![Sum::default(); band.lags.len()];
        let first = self.stretches.partition_point(|stretch| stretch.points.end <= band.ends.start);
        for Stretch { points, short_lags } in &self.stretches[first..] {
            if points.start >= band.ends.end {
                break;
            }
            let Some(lags) = factors.get(band.lags.start..band.lags.end.min(*short_lags)) else {
                continue;
            };
            let term = self.term.starting_at(points.start);
            let first_end = band.ends.start.saturating_sub(points.start);
            let request = Request { term, lags, first_end };
            let end = points.end.min(band.ends.end);
            match self.kind {
                Kind::Phase => {
                    tile::add_terms(&self.values[points.start..end], request, scratch, &mut sums)
                }
                Kind::Frequency => {
                    let y = &self.values[points.start..end - 1];
                    integrated::add_terms(
                        y,
                        integrated::FREQUENCY_TILE,
                        request,
                        scratch,
                        &mut sums,
                    );
                }
            }
        }
        // Looked at last, while the samples are in the cache, unless each ended a finite term.
        let all_finite = sums[0].count == band.ends.len() && sums[0].squares.is_finite();
        if !self.checked
            && !all_finite
            && band.lags.start == 0
            && let Some(offset) = first_infinite(&self.values[band.ends.clone()])
        {
            return Err(Error::Infinite { index: band.ends.start + offset });
        }
        Ok(sums)
    }
}
