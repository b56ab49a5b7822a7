//! Sums of squared differences: the inner loop of the Allan and Hadamard variances.

use std::ops::Range;

use super::lanes::{Differences, taps};
use super::{Simd, WithSimd, dispatch};

/// How many times the phase is differenced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Time interval error.
    First = 1,
    /// The Allan family.
    Second = 2,
    /// The Hadamard family.
    Third = 3,
}

/// Separate sums, so that an addition need not wait for the one before.
const CHAINS: usize = 4;

/// The sum of the squared differences at `lag` whose last sample is in `ends`; NaN after a gap.
pub fn squared_differences(x: &[f64], order: Order, lag: usize, ends: Range<usize>) -> f64 {
    of_order::<false>(x, order, lag, ends).0
}

/// As [`squared_differences`], without the terms that touch a gap. Also says how many those are.
pub fn squared_differences_with_gaps(
    x: &[f64],
    order: Order,
    lag: usize,
    ends: Range<usize>,
) -> (f64, usize) {
    of_order::<true>(x, order, lag, ends)
}

#[inline(always)]
fn of_order<const GAPS: bool>(
    x: &[f64],
    order: Order,
    lag: usize,
    ends: Range<usize>,
) -> (f64, usize) {
    match order {
        Order::First => dispatch(Squares::<2, GAPS>(taps(x, lag, ends))),
        Order::Second => dispatch(Squares::<3, GAPS>(taps(x, lag, ends))),
        Order::Third => dispatch(Squares::<4, GAPS>(taps(x, lag, ends))),
    }
}

struct Squares<'a, const TAPS: usize, const GAPS: bool>([&'a [f64]; TAPS]);

impl<const TAPS: usize, const GAPS: bool> WithSimd for Squares<'_, TAPS, GAPS> {
    type Output = (f64, usize);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> (f64, usize) {
        // Loads that straddle cache lines are slower, so the first few terms are set apart. They
        // take the last lanes of the last chain: every term then meets the same partners in the
        // same order wherever the array lies in memory, and the result keeps every bit.
        let lead = self.0[0].as_ptr().align_offset(size_of::<S::f64s>()).min(self.0[0].len());
        let (mut head, mut body) = (self.0, self.0);
        for tap in 0..TAPS {
            (head[tap], body[tap]) = self.0[tap].split_at(lead);
        }
        let mut chains = [Chain::<S, GAPS>::new(simd); CHAINS];
        if lead > 0 {
            chains[CHAINS - 1]
                .add(simd.rotate_left_f64s(Differences::new(simd, head).rest(), lead));
        }

        let body = Differences::new(simd, body);
        let groups = body.len() / CHAINS;
        for group in 0..groups {
            let differences = body.group::<CHAINS>(group);
            for chain in 0..CHAINS {
                chains[chain].add(differences[chain]);
            }
        }
        for (offset, chain) in chains.iter_mut().enumerate() {
            let index = groups * CHAINS + offset;
            if index < body.len() {
                chain.add(body.at(index));
            } else if index == body.len() && body.rest_len() > 0 {
                chain.add(body.rest());
            }
        }

        let [a, b, c, d] = chains;
        let total = a.merged(c).merged(b.merged(d));
        let missing = if GAPS { simd.reduce_sum_f64s(total.missing) as usize } else { 0 };
        (simd.reduce_sum_f64s(total.squares), missing)
    }
}

#[derive(Clone, Copy)]
struct Chain<S: Simd, const GAPS: bool> {
    simd: S,
    squares: S::f64s,
    missing: S::f64s,
}

impl<S: Simd, const GAPS: bool> Chain<S, GAPS> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self { simd, squares: simd.splat_f64s(0.0), missing: simd.splat_f64s(0.0) }
    }

    #[inline(always)]
    fn add(&mut self, terms: S::f64s) {
        let simd = self.simd;
        let squares = simd.mul_add_e_f64s(terms, terms, self.squares);
        if GAPS {
            let present = simd.equal_f64s(terms, terms);
            let one_more = simd.add_f64s(self.missing, simd.splat_f64s(1.0));
            self.squares = simd.select_f64s(present, squares, self.squares);
            self.missing = simd.select_f64s(present, self.missing, one_more);
        } else {
            self.squares = squares;
        }
    }

    #[inline(always)]
    fn merged(self, other: Self) -> Self {
        let simd = self.simd;
        let squares = simd.add_f64s(self.squares, other.squares);
        Self { simd, squares, missing: simd.add_f64s(self.missing, other.missing) }
    }
}
