//! Sums over every window of successive phase points that holds neither gap nor break.

use std::ops::Range;

use crate::control::{Control, split};
use crate::stability::statistic::Terms;
use crate::stability::{Error, Kind, Part};

/// Roughly the operations in one task.
const TASK: usize = 1 << 22;

/// The windows at one factor.
#[derive(Clone, Copy)]
pub struct Windows {
    /// Phase points in each.
    pub points: usize,
    /// How many are handed to the kernel at most.
    pub block: usize,
    /// Roughly the operations that each takes.
    pub cost: usize,
}

/// The gap-free runs of a part, as far back as its windows reach.
pub struct Runs {
    pub slots: Vec<Range<usize>>,
    /// The samples in a window are its phase points less these.
    fewer: usize,
    longest: usize,
}

impl Runs {
    /// For windows of up to `points` phase points.
    pub fn of(part: &Part, points: usize, control: &Control) -> Result<Self, Error> {
        let within = part.ends.start.saturating_sub(points)..part.ends.end;
        let slots = part.series.runs(within, &control.part(0.0..0.0))?;
        let longest = slots.iter().map(Range::len).max().unwrap_or(0);
        Ok(Self { slots, fewer: usize::from(part.series.kind() == Kind::Frequency), longest })
    }

    /// The phase points in the longest run.
    pub fn longest(&self) -> usize {
        self.longest + self.fewer
    }

    /// Run by run, the last samples of those windows of `points` that end in `ends`.
    pub fn last_samples(
        &self,
        points: usize,
        ends: Range<usize>,
    ) -> impl Iterator<Item = Range<usize>> {
        let fitting = if points <= self.longest() { &self.slots[..] } else { &[] };
        let before = points - self.fewer - 1;
        fitting[fitting.partition_point(|run| run.end <= ends.start)..]
            .iter()
            .take_while(move |run| run.start < ends.end)
            .map(move |run| (run.start + before).max(ends.start)..run.end.min(ends.end))
            .filter(|last| !last.is_empty())
    }

    /// The number of windows of `points` that end in `ends`.
    pub fn count(&self, points: usize, ends: Range<usize>) -> usize {
        self.last_samples(points, ends).map(|last| last.len()).sum()
    }
}

/// For each factor, adds up `kernel` over blocks of windows. The kernel gets a scratch value, the
/// factor and the samples that a block covers, and sums over every window that fits in them.
pub fn sum<S: Default>(
    part: &Part,
    factors: &[usize],
    control: &Control,
    windows: impl Fn(usize) -> Windows + Sync,
    kernel: impl Fn(&mut S, usize, &[f64]) -> f64 + Sync,
) -> Result<Vec<Terms>, Error> {
    let runs = Runs::of(part, factors.last().map_or(0, |&m| windows(m).points), control)?;
    let (mut tasks, mut work) = (Vec::new(), 0usize);
    for (index, &m) in factors.iter().enumerate() {
        let Windows { points, block, cost } = windows(m);
        if points <= runs.longest() {
            let ends = part.ends.start.max(points - runs.fewer - 1)..part.ends.end;
            work = work.saturating_add(ends.len().saturating_mul(cost));
            tasks.extend(
                split(ends, (TASK / cost).max(1).next_multiple_of(block)).map(|ends| (index, ends)),
            );
        }
    }
    let sums = control.map_with(&tasks, work, S::default, |scratch, (index, ends)| {
        let (m, mut terms) = (factors[*index], Terms::default());
        let Windows { points, block, .. } = windows(m);
        for last in runs.last_samples(points, ends.clone()).flat_map(|last| split(last, block)) {
            let samples = &part.series.values()[last.start + 1 + runs.fewer - points..last.end];
            terms.add(Terms::new(kernel(scratch, m, samples), last.len()));
        }
        terms
    })?;
    let mut totals = vec![Terms::default(); factors.len()];
    tasks.iter().zip(sums).for_each(|((index, _), terms)| totals[*index].add(terms));
    Ok(totals)
}
