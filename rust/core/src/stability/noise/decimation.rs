//! The series on which noise is identified at factor m: every m-th phase point, or the means of
//! m frequencies. Point number k starts at slot k m of the record.

use std::ops::Range;

use super::moments::{self, MOST_LEVELS, Moments};
use crate::control::{Control, Interrupted, split};
use crate::stability::vectors::{append_every, append_groups, every, sum_about};
use crate::stability::{Kind, Part};

/// Points that are gathered at a time: few enough to stay in the nearest cache.
const BATCH: usize = 2048;

/// Frequencies in one of the sums that shorten the long means.
const BLOCK: usize = 64;

pub struct Decimator<'a> {
    part: &'a Part<'a>,
    /// Taken off each frequency before summing, so that an offset costs no digits.
    base: f64,
    /// The sum of each `BLOCK` frequencies, from block number `first_block` on.
    blocks: Vec<f64>,
    first_block: usize,
}

impl<'a> Decimator<'a> {
    /// Prepares for points that lie up to `reach` samples before the part's ends.
    pub fn new(part: &'a Part, reach: usize, control: &Control) -> Result<Self, Interrupted> {
        let mut decimator = Self { part, base: 0.0, blocks: Vec::new(), first_block: 0 };
        if part.series.kind() == Kind::Frequency {
            decimator.first_block = part.ends.start.saturating_sub(reach) / BLOCK;
            let values = &part.series.values()[decimator.first_block * BLOCK..part.ends.end];
            let base = values.iter().copied().find(|value| value.is_finite()).unwrap_or(0.0);
            let sums = control.map(values.chunks(BLOCK << 12), values.len(), |values| {
                let mut sums = Vec::new();
                append_sums(&mut sums, values, BLOCK, base);
                sums
            })?;
            (decimator.base, decimator.blocks) = (base, sums.concat());
        }
        Ok(decimator)
    }

    /// Appends to `levels` the points at factor `m` whose last sample is in `ends`. `later` are
    /// the samples that will be needed next.
    pub fn accumulate(
        &self,
        levels: &mut [Moments],
        m: usize,
        ends: Range<usize>,
        z: &mut Vec<f64>,
        later: &mut &[f64],
    ) {
        let origin = self.part.origin;
        let first_ending_from =
            |slot: usize| (origin + slot + 1).saturating_sub(self.width(m)).div_ceil(m);
        let (lead, earliest) = (levels.len() - 1, origin.div_ceil(m));
        let wanted = first_ending_from(ends.start).max(earliest)..first_ending_from(ends.end);
        for points in split(wanted, BATCH) {
            let before = points.start.saturating_sub(lead).max(earliest)..points.start;
            z.clear();
            z.resize(lead, f64::NAN);
            self.gather(m, before, z);
            let start = z.len() - lead;
            self.gather(m, points, z);
            moments::accumulate(levels, &z[start..], self.base * m as f64, later);
        }
    }

    /// As [`Self::accumulate`] for the `factors` 1, 2, 4 and so on, each thinned from the one before.
    /// Does nothing and returns false for other factors, for frequency, and near a break or the start.
    pub fn accumulate_octaves<'l>(
        &self,
        levels: impl Iterator<Item = &'l mut [Moments]>,
        factors: &[usize],
        ends: Range<usize>,
        scratch: &mut [Vec<f64>],
        later: &mut &[f64],
    ) -> bool {
        let Part { series, origin, .. } = self.part;
        let longest = factors.last().copied().unwrap_or(1);
        let start = ((origin + ends.start) / longest).saturating_sub(MOST_LEVELS) * longest;
        let are_octaves =
            (0..).zip(factors).all(|(power, &m)| m.ilog2() == power && m.is_power_of_two());
        if !are_octaves
            || series.kind() != Kind::Phase
            || start <= *origin
            || self.break_after(start - origin) <= ends.end
        {
            return false;
        }
        let (mut points, mut spare) = (&series.values()[start - origin..ends.end], scratch);
        for (levels, &m) in levels.zip(factors) {
            if m > 1 {
                let room;
                (room, spare) = spare.split_first_mut().expect("a scratch for each factor");
                points = every(2, points, room);
            }
            let first = (origin + ends.start - start).div_ceil(m);
            if first < points.len() {
                moments::accumulate(levels, &points[first + 1 - levels.len()..], 0.0, later);
            }
        }
        true
    }

    /// The samples in one point.
    fn width(&self, m: usize) -> usize {
        if self.part.series.kind() == Kind::Phase { 1 } else { m }
    }

    fn break_after(&self, slot: usize) -> usize {
        let breaks = self.part.series.breaks();
        breaks.get(breaks.partition_point(|&other| other <= slot)).copied().unwrap_or(usize::MAX)
    }

    /// Appends `points` to `z`, and a NaN at each break so that no difference spans it.
    fn gather(&self, m: usize, mut points: Range<usize>, z: &mut Vec<f64>) {
        let (origin, width) = (self.part.origin, self.width(m));
        while !points.is_empty() {
            let (start, next) = (points.start * m - origin, points.end * m - origin);
            let parted = self.break_after(start);
            self.append(m, start..parted.min(next - m + width), z);
            if parted > next {
                return;
            }
            z.push(f64::NAN);
            points.start = (origin + parted).div_ceil(m);
        }
    }

    /// Appends the points that lie wholly in `slots`, which start with one. Sums stand for means.
    fn append(&self, m: usize, slots: Range<usize>, z: &mut Vec<f64>) {
        let (values, base) = (self.part.series.values(), self.base);
        if self.part.series.kind() == Kind::Phase {
            append_every(z, &values[slots], m);
        } else if m < 4 * BLOCK {
            append_sums(z, &values[slots], m, base);
        } else {
            z.extend(split(slots, m).filter(|mean| mean.len() == m).map(|mean| {
                let (first, end) = (mean.start.div_ceil(BLOCK), mean.end / BLOCK);
                let blocks = &self.blocks[first - self.first_block..end - self.first_block];
                sum_about(&values[mean.start..first * BLOCK], base)
                    + sum_about(blocks, 0.0)
                    + sum_about(&values[end * BLOCK..mean.end], base)
            }));
        }
    }
}

fn append_sums(z: &mut Vec<f64>, frequency: &[f64], m: usize, base: f64) {
    append_groups(
        z,
        frequency,
        m,
        #[inline(always)]
        |group| match group.len() {
            ..=24 => group.iter().map(|y| y - base).sum(),
            _ => sum_about(group, base),
        },
    );
}
