//! Walking a record's slots.

use std::ops::Range;

use crate::control::{Control, Interrupted};

/// Samples that one task visits.
pub const TASK: usize = 1 << 16;

/// Sets each item of `output` to `value` of its index; `cost` is the samples that one item visits.
pub fn fill<T: Send>(
    output: &mut [T],
    cost: usize,
    control: &Control,
    value: impl Fn(usize) -> T + Sync,
) -> Result<(), Interrupted> {
    let (size, work) = (TASK.div_ceil(cost.max(1)), output.len().saturating_mul(cost));
    let fill_part = |(part, items): (usize, &mut [T])| {
        items.iter_mut().zip(part * size..).for_each(|(item, index)| *item = value(index));
    };
    control.map(output.chunks_mut(size).enumerate(), work, fill_part).map(drop)
}

/// The breaks that part two of `slots`.
pub fn breaks_within<'a>(breaks: &'a [usize], slots: &Range<usize>) -> &'a [usize] {
    let later = &breaks[breaks.partition_point(|&slot| slot <= slots.start)..];
    &later[..later.partition_point(|&slot| slot < slots.end)]
}

/// `slots` cut at each of `breaks` that parts two of them.
pub fn segments_within(
    breaks: &[usize],
    slots: Range<usize>,
) -> impl Iterator<Item = Range<usize>> {
    let cuts = breaks_within(breaks, &slots).iter().copied();
    let starts = std::iter::once(slots.start).chain(cuts.clone());
    starts.zip(cuts.chain([slots.end])).map(|(start, end)| start..end)
}

/// `slots` without the gaps at either end, unless nothing is left.
pub fn trimmed(values: &[f64], slots: Range<usize>) -> Option<Range<usize>> {
    let is_real = |&slot: &usize| !values[slot].is_nan();
    Some(slots.clone().find(is_real)?..slots.rev().find(is_real)? + 1)
}
