//! Sums of squared differences: the inner loop of every Allan and Hadamard variance.

use std::ops::{Range, Sub};

use super::lanes::third_difference;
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

impl Order {
    /// The difference of the values that `back` gives for 0, 1, 2 and 3 lags before its end.
    #[inline(always)]
    pub fn difference<T: Copy + Sub<Output = T>>(self, back: impl Fn(usize) -> T) -> T {
        let (last, single) = (back(0), back(1));
        if self == Self::First {
            return last - single;
        }
        let double = back(2);
        let second = (last - single) - (single - double);
        if self == Self::Second {
            second
        } else {
            second - ((single - double) - (double - back(3)))
        }
    }
}

/// The squared differences at one lag.
#[derive(Clone, Copy, Debug, Default)]
pub struct Squares {
    /// Their sum.
    pub sum: f64,
    /// How many were left out for touching a gap.
    pub missing: usize,
}

/// The squared differences whose last sample is in `ends`, at `LAGS` lags that double from `lag`.
///
/// Each lag shares samples with the one before, so several cost much less together than apart.
/// Without `GAPS`, a term that touches a gap makes its sum NaN.
pub fn squared_differences<const LAGS: usize, const GAPS: bool>(
    x: &[f64],
    order: Order,
    lag: usize,
    ends: Range<usize>,
) -> [Squares; LAGS] {
    let back = |samples: usize| &x[ends.start - samples..][..ends.len()];
    // An order that has no use for a tap gets the last samples in its place.
    let doubling = |multiple: usize| {
        let multiple = if multiple <= order as usize { multiple } else { 0 };
        std::array::from_fn::<_, LAGS, _>(|k| back((multiple * lag) << k))
    };
    let taps =
        Taps { last: back(0), single: doubling(1), double: doubling(2), triple: doubling(3) };
    match order {
        Order::First => dispatch(Kernel::<1, LAGS, GAPS>(taps)),
        Order::Second => dispatch(Kernel::<2, LAGS, GAPS>(taps)),
        Order::Third => dispatch(Kernel::<3, LAGS, GAPS>(taps)),
    }
}

/// The terms' last samples, and those one, two and three times each lag before.
#[derive(Clone, Copy)]
struct Taps<T, const LAGS: usize> {
    last: T,
    single: [T; LAGS],
    double: [T; LAGS],
    triple: [T; LAGS],
}

impl<T: Copy, const LAGS: usize> Taps<T, LAGS> {
    /// Converts the taps that differences of `ORDER` use, and fills the rest with the last samples.
    #[inline(always)]
    fn convert<const ORDER: usize, U: Copy>(&self, convert: impl Fn(T) -> U) -> Taps<U, LAGS> {
        let last = convert(self.last);
        let mut taps =
            Taps { last, single: [last; LAGS], double: [last; LAGS], triple: [last; LAGS] };
        for k in 0..LAGS {
            taps.single[k] =
                if ORDER > 1 && k > 0 { taps.double[k - 1] } else { convert(self.single[k]) };
            if ORDER >= 2 {
                taps.double[k] = convert(self.double[k]);
            }
            if ORDER >= 3 {
                taps.triple[k] = convert(self.triple[k]);
            }
        }
        taps
    }
}

/// Samples are subtracted from each other before anything is scaled. Those subtractions are exact
/// for samples that share a large offset or ramp, so neither costs a digit.
#[inline(always)]
fn differences<S: Simd, const ORDER: usize, const LAGS: usize>(
    simd: S,
    x: Taps<S::f64s, LAGS>,
) -> [S::f64s; LAGS] {
    let mut terms = [x.last; LAGS];
    for (k, term) in terms.iter_mut().enumerate() {
        let first = simd.sub_f64s(x.last, x.single[k]);
        *term = match ORDER {
            1 => first,
            2 => simd.mul_add_e_f64s(
                simd.splat_f64s(-2.0),
                first,
                simd.sub_f64s(x.last, x.double[k]),
            ),
            _ => third_difference(simd, [x.last, x.single[k], x.double[k], x.triple[k]]),
        };
    }
    terms
}

struct Kernel<'a, const ORDER: usize, const LAGS: usize, const GAPS: bool>(Taps<&'a [f64], LAGS>);

impl<const ORDER: usize, const LAGS: usize, const GAPS: bool> WithSimd
    for Kernel<'_, ORDER, LAGS, GAPS>
{
    type Output = [Squares; LAGS];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(x) = self;
        let count = x.last.len();
        // A lone lag alternates between two sums, so that an addition need not wait for the last.
        let mut sums = [Sums::<S, LAGS, GAPS>::new(simd); 2];
        let turns = if LAGS == 1 { 2 } else { 1 };

        // Loads that straddle cache lines are slower, so the first few terms are set apart. They
        // take the last lanes of the last sum: every term then meets the same partners in the same
        // order wherever the array lies in memory, and the result keeps every bit.
        let lead = x.last.as_ptr().align_offset(size_of::<S::f64s>()).min(count);
        if lead > 0 {
            let head = x.convert::<ORDER, _>(
                #[inline(always)]
                |tap| simd.partial_load_f64s(&tap[..lead]),
            );
            let mut terms = differences::<S, ORDER, LAGS>(simd, head);
            for term in &mut terms {
                *term = simd.rotate_left_f64s(*term, lead);
            }
            sums[turns - 1].add(terms);
        }

        let vectors = (count - lead) / S::F64_LANES;
        let body = x.convert::<ORDER, _>(|tap| &S::as_simd_f64s(&tap[lead..]).0[..vectors]);
        for index in 0..vectors {
            sums[0].add(differences::<S, ORDER, LAGS>(
                simd,
                body.convert::<ORDER, _>(|tap| tap[index]),
            ));
            sums[..turns].reverse();
        }

        let done = lead + vectors * S::F64_LANES;
        if done < count {
            let tail = x.convert::<ORDER, _>(
                #[inline(always)]
                |tap| simd.partial_load_f64s(&tap[done..count]),
            );
            sums[0].add(differences::<S, ORDER, LAGS>(simd, tail));
        }
        sums[0].reduced_with(sums[1])
    }
}

#[derive(Clone, Copy)]
struct Sums<S: Simd, const LAGS: usize, const GAPS: bool> {
    simd: S,
    squares: [S::f64s; LAGS],
    /// The lanes that were added, and at each lag those of them that touched no gap.
    lanes: usize,
    present: [S::f64s; LAGS],
}

impl<S: Simd, const LAGS: usize, const GAPS: bool> Sums<S, LAGS, GAPS> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let zeros = [simd.splat_f64s(0.0); LAGS];
        Self { simd, squares: zeros, lanes: 0, present: zeros }
    }

    #[inline(always)]
    fn add(&mut self, terms: [S::f64s; LAGS]) {
        let simd = self.simd;
        let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
        self.lanes += S::F64_LANES;
        for (k, term) in terms.into_iter().enumerate() {
            let (squares, present) = (&mut self.squares[k], &mut self.present[k]);
            let real = simd.equal_f64s(term, term);
            if !GAPS {
                *squares = simd.mul_add_e_f64s(term, term, *squares);
            } else if S::F64_LANES == 8 {
                // AVX-512 keeps the old lanes of a result for free. Elsewhere zeroing costs less.
                *squares =
                    simd.select_f64s(real, simd.mul_add_e_f64s(term, term, *squares), *squares);
                *present = simd.select_f64s(real, simd.add_f64s(*present, one), *present);
            } else {
                let term = simd.select_f64s(real, term, zero);
                *squares = simd.mul_add_e_f64s(term, term, *squares);
                *present = simd.add_f64s(*present, simd.select_f64s(real, one, zero));
            }
        }
    }

    #[inline(always)]
    fn reduced_with(self, other: Self) -> [Squares; LAGS] {
        let simd = self.simd;
        let mut totals = [Squares::default(); LAGS];
        for (k, total) in totals.iter_mut().enumerate() {
            total.sum = simd.reduce_sum_f64s(simd.add_f64s(self.squares[k], other.squares[k]));
            if GAPS {
                let present = simd.add_f64s(self.present[k], other.present[k]);
                total.missing = self.lanes + other.lanes - simd.reduce_sum_f64s(present) as usize;
            }
        }
        totals
    }
}
