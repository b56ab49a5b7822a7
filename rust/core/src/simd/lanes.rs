//! Operations across the lanes of a vector, which `pulp` lacks.

use bytemuck::{cast_slice, cast_slice_mut};

use super::Simd;

/// The lanes of `vector`.
#[inline(always)]
pub fn lanes<S: Simd>(vector: &S::f64s) -> &[f64] {
    cast_slice(std::slice::from_ref(vector))
}

/// The vector that starts `by` lanes before `later` when `earlier` precedes it. With `by` a
/// constant, the compiler makes this one shuffle.
#[inline(always)]
fn delayed<S: Simd>(earlier: S::f64s, later: S::f64s, by: usize) -> S::f64s {
    let (before, after) = (lanes::<S>(&earlier), lanes::<S>(&later));
    let mut result = [later];
    for (lane, value) in cast_slice_mut::<_, f64>(&mut result).iter_mut().enumerate() {
        *value = if lane < by { before[S::F64_LANES + lane - by] } else { after[lane - by] };
    }
    result[0]
}

/// A cumulative sum, a vector at a time.
///
/// Each lane adds the sum of the latest vector's worth of terms to its own previous total. Those
/// window sums come from doubling (2, 4, then 8 terms), so no step waits for the one before.
pub struct Cumulative<S: Simd> {
    simd: S,
    windows: [S::f64s; 3],
    totals: S::f64s,
}

impl<S: Simd> Cumulative<S> {
    #[inline(always)]
    pub fn starting_at(simd: S, total: f64) -> Self {
        const { assert!(S::F64_LANES <= 8) };
        Self { simd, windows: [simd.splat_f64s(0.0); 3], totals: simd.splat_f64s(total) }
    }

    /// The totals after each of `terms`.
    #[inline(always)]
    pub fn add(&mut self, terms: S::f64s) -> S::f64s {
        let pairs = self.doubled::<0>(terms);
        let fours = self.doubled::<1>(pairs);
        let eights = self.doubled::<2>(fours);
        self.totals = self.simd.add_f64s(self.totals, eights);
        self.totals
    }

    /// The total after all terms so far.
    #[inline(always)]
    pub fn total(&self) -> f64 {
        lanes::<S>(&self.totals)[S::F64_LANES - 1]
    }

    #[inline(always)]
    fn doubled<const STEP: usize>(&mut self, windows: S::f64s) -> S::f64s {
        if 1 << STEP >= S::F64_LANES {
            return windows;
        }
        let earlier = std::mem::replace(&mut self.windows[STEP], windows);
        self.simd.add_f64s(windows, delayed::<S>(earlier, windows, 1 << STEP))
    }
}

/// The samples that the terms ending at `ends` take at each of `TAPS` lags, latest first.
#[inline(always)]
pub fn taps<const TAPS: usize>(
    x: &[f64],
    lag: usize,
    ends: std::ops::Range<usize>,
) -> [&[f64]; TAPS] {
    let mut taps = [&x[ends.clone()]; TAPS];
    for (back, tap) in taps.iter_mut().enumerate() {
        *tap = &x[ends.start - back * lag..][..ends.len()];
    }
    taps
}

/// The difference of order `TAPS - 1`.
///
/// Samples are subtracted from each other before anything is scaled. Those subtractions are exact
/// for samples that share a large offset or ramp, so neither costs a digit.
#[inline(always)]
pub fn difference<S: Simd, const TAPS: usize>(simd: S, x: [S::f64s; TAPS]) -> S::f64s {
    match x[..] {
        [a, b] => simd.sub_f64s(a, b),
        [a, b, c] => simd.sub_f64s(simd.sub_f64s(a, b), simd.sub_f64s(b, c)),
        [a, b, c, d] => {
            simd.mul_add_e_f64s(simd.splat_f64s(-3.0), simd.sub_f64s(b, c), simd.sub_f64s(a, d))
        }
        _ => unreachable!("differences of order 1 to 3 only"),
    }
}

/// The differences over equally long `taps`, a vector at a time.
#[derive(Clone, Copy)]
pub struct Differences<'a, S: Simd, const TAPS: usize> {
    simd: S,
    whole: [&'a [S::f64s]; TAPS],
    rest: [&'a [f64]; TAPS],
}

impl<'a, S: Simd, const TAPS: usize> Differences<'a, S, TAPS> {
    #[inline(always)]
    pub fn new(simd: S, taps: [&'a [f64]; TAPS]) -> Self {
        let (mut whole, mut rest) = ([&[][..]; TAPS], taps);
        for tap in 0..TAPS {
            (whole[tap], rest[tap]) = S::as_simd_f64s(&taps[tap][..taps[0].len()]);
        }
        Self { simd, whole, rest }
    }

    /// The number of whole vectors.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.whole[0].len()
    }

    /// The differences in whole vector number `index`.
    #[inline(always)]
    pub fn at(&self, index: usize) -> S::f64s {
        let mut x = [self.whole[0][index]; TAPS];
        for (value, tap) in x.iter_mut().zip(&self.whole) {
            *value = tap[index];
        }
        difference(self.simd, x)
    }

    /// The differences in whole vectors `N * group` to `N * group + N`.
    #[inline(always)]
    pub fn group<const N: usize>(&self, group: usize) -> [S::f64s; N] {
        let mut part = *self;
        for (tap, whole) in part.whole.iter_mut().zip(&self.whole) {
            *tap = &whole.as_chunks::<N>().0[group];
        }
        let mut differences = [self.simd.splat_f64s(0.0); N];
        for (index, difference) in differences.iter_mut().enumerate() {
            *difference = part.at(index);
        }
        differences
    }

    /// How many differences are left after the whole vectors.
    #[inline(always)]
    pub fn rest_len(&self) -> usize {
        self.rest[0].len()
    }

    /// The differences left after the whole vectors, and zeros in the other lanes.
    #[inline(always)]
    pub fn rest(&self) -> S::f64s {
        let mut x = [self.simd.splat_f64s(0.0); TAPS];
        for (value, tap) in x.iter_mut().zip(&self.rest) {
            *value = self.simd.partial_load_f64s(tap);
        }
        difference(self.simd, x)
    }
}
