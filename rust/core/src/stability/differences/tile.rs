//! Several lags over one stretch of phase, a block at a time.

use std::ops::Range;

use super::{Order, Sum, Term};
use crate::control::split;
use crate::simd;

/// The most lags that one call takes.
pub const MOST_LAGS: usize = 32;

/// Terms per block. One lag leaves two of the three blocks that the next needs in the L1 cache.
const OVERLAPPING_BLOCK: usize = 1024;
/// The other terms are bound by arithmetic, and gain more from long loops.
const LONG_BLOCK: usize = 8192;

/// Adds the terms that fit in `x` and end at `first_end` or later. Only a [`Term::Averaged`]
/// needs `x` to be free of gaps.
pub fn add_terms(x: &[f64], term: Term, lags: &[usize], first_end: usize, sums: &mut [Sum]) {
    let ends = first_end..x.len();
    match term {
        Term::Overlapping(order) => {
            let mut gaps_expected = false;
            for_each_block(term, lags, ends, OVERLAPPING_BLOCK, |index, ends| {
                sums[index] += overlapping(x, order, lags[index], ends, &mut gaps_expected);
            });
        }
        Term::Spaced { order, origin } => {
            for_each_block(term, lags, ends, LONG_BLOCK, |index, ends| {
                sums[index] += match lags[index] {
                    1 => overlapping(x, order, 1, ends, &mut true),
                    lag => spaced(x, order, lag, origin, ends),
                };
            });
        }
        Term::Averaged => {
            let mut latest = [None; MOST_LAGS];
            for_each_block(term, lags, ends, LONG_BLOCK, |index, ends| {
                sums[index] += averaged(x, lags[index], ends, &mut latest[index]);
            });
        }
    }
}

/// Visits each block of `ends` with the index of each lag that has terms there, and their ends.
fn for_each_block(
    term: Term,
    lags: &[usize],
    ends: Range<usize>,
    size: usize,
    mut visit: impl FnMut(usize, Range<usize>),
) {
    for block in split(ends, size) {
        for (index, &lag) in lags.iter().enumerate() {
            let start = block.start.max(term.span(lag));
            if start >= block.end {
                break;
            }
            visit(index, start..block.end);
        }
    }
}

/// Tries the faster loop, which a gap spoils, unless the previous call met a gap.
fn overlapping(
    x: &[f64],
    order: Order,
    lag: usize,
    ends: Range<usize>,
    gaps_expected: &mut bool,
) -> Sum {
    if !*gaps_expected {
        let squares = simd::squared_differences(x, order, lag, ends.clone());
        if !squares.is_nan() {
            return Sum { squares, count: ends.len() };
        }
    }
    let (squares, missing) = simd::squared_differences_with_gaps(x, order, lag, ends.clone());
    *gaps_expected = missing > 0;
    Sum { squares, count: ends.len() - missing }
}

fn spaced(x: &[f64], order: Order, lag: usize, origin: usize, ends: Range<usize>) -> Sum {
    let first = (origin + ends.start).next_multiple_of(lag) - origin;
    let mut sum = Sum::default();
    for end in (first..ends.end).step_by(lag) {
        let back = |lags: usize| x[end - lags * lag];
        let difference = match order {
            Order::First => back(0) - back(1),
            Order::Second => (back(0) - back(1)) - (back(1) - back(2)),
            Order::Third => (back(0) - back(3)) - 3.0 * (back(1) - back(2)),
        };
        if !difference.is_nan() {
            sum += Sum { squares: difference * difference, count: 1 };
        }
    }
    sum
}

/// Each term is the one before plus a third difference; only the first is summed in full.
fn averaged(x: &[f64], lag: usize, mut ends: Range<usize>, latest: &mut Option<f64>) -> Sum {
    let mut sum = Sum { squares: 0.0, count: ends.len() };
    let term = latest.get_or_insert_with(|| {
        ends.start += 1;
        let first = simd::sum_of_second_differences(x, lag, ends.start - lag..ends.start);
        sum.squares = first * first;
        first
    });
    sum.squares += simd::running_squares(x, lag, ends, std::slice::from_mut(term));
    sum
}
