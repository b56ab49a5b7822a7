//! The sum behind the modified and Hadamard totals, in linear time.
//!
//! By definition each window of 3m values loses its slope and is continued by its mirror image,
//! and the second differences of m-point sums are squared at all 6m places. With V(t) the sum of
//! a window's first t values, the place that reaches q values into the left image gives
//!
//! ```text
//! V(3m - q) - 3 V(2m - q) + 3 V(m - q) + V(q),    where V(-t) = -V(t),
//! ```
//!
//! and place 3m - q gives the same. For the window that starts at i this has the form
//! a[i + q] + b[i - q] + c[i] + slope[i] p(q), with p a parabola. Its square multiplies out into
//! sums that slide from one window to the next. The right image is the left one in reversed time.

use std::ops::Range;

use super::levelling::integrate;
use super::windows::Windows;
use crate::simd;
use crate::stability::vectors::{fill, squared_sums, sum_about};

/// Up to this many places, squaring each term is faster than sliding sums.
const FEW_PLACES: usize = 64;

/// How to hand out windows of `points` at factor `m`. Multiplying out cancels more digits the
/// longer a block is, compared with a window.
pub fn windows(m: usize, points: usize) -> Windows {
    Windows { points, block: (5 * m).max(128), cost: 64 }
}

/// Working arrays, named as in the module's description.
#[derive(Default)]
pub struct Reflector {
    sums: Vec<f64>,
    slope: Vec<f64>,
    a: Vec<f64>,
    b: Vec<f64>,
    c: Vec<f64>,
    alternate_sums: Vec<f64>,
}

impl Reflector {
    /// The mean square over the 6m places, summed over all windows in `values`.
    pub fn mean_squares(&mut self, values: &[f64], m: usize) -> f64 {
        // No line changes a term. Without this one the running sums are about as small as can be.
        let (n, half) = (values.len() as f64, values.len() / 2);
        let total = |values| sum_about(values, 0.0);
        let rise = total(&values[values.len() - half..]) - total(&values[..half]);
        let (mean, slope) = (total(values) / n, rise / (half as f64 * (n - half as f64)));
        let line = |k: usize| mean + slope * (k as f64 - (n - 1.0) / 2.0);
        integrate(values.iter().enumerate().map(|(k, value)| value - line(k)), &mut self.sums);
        simd::widen(
            #[inline(always)]
            || {
                let mut squares = 0.0;
                for _ in 0..2 {
                    squares += self.left_image(m);
                    self.sums.reverse();
                }
                // Without any noise, rounding can leave the multiplied-out sum just below zero.
                if squares < 0.0 { 0.0 } else { squares / (6 * m) as f64 }
            },
        )
    }

    #[inline(always)]
    fn left_image(&mut self, m: usize) -> f64 {
        let (w, width) = (&self.sums, 3 * m);
        let (half, middle) = (width / 2, width.div_ceil(2));
        let scale = 1.0 / (half as f64 * middle as f64);
        let columns = [&w[width..], &w[middle..], &w[half..], w];
        fill(&mut self.slope, w.len() - width, columns, |[d, c, b, a]| ((d - c) - (b - a)) * scale);
        let mut squares = 0.0;
        for (weight, places) in
            [(1.0, 0..1), (2.0, 1..m + 1), (2.0, m + 1..middle), (1.0, middle..half + 1)]
        {
            if !places.is_empty() {
                squares += weight * self.squares_at(places, m);
            }
        }
        squares
    }

    /// Sums over all windows and `places`, which lie all up to m or all beyond.
    #[inline(always)]
    fn squares_at(&mut self, places: Range<usize>, m: usize) -> f64 {
        let (w, windows, count) = (&self.sums, self.slope.len(), places.len());
        let (first, last, length) = (places.start, places.end - 1, windows + count - 1);
        let (far, near) = (&w[3 * m - last..], &w[2 * m - last..]);
        // Each parabola is what the slope's share of V, -t (t - 3m) / 2, adds to the term.
        let (q, size) = (first as f64, m as f64);
        let parabola = if last <= m {
            fill(&mut self.a, length, [&w[first..]], |[x]| x);
            fill(&mut self.b, length, [far, near, &w[m - last..]], |[x, y, z]| x - 3.0 * (y - z));
            fill(&mut self.c, windows, [w], |[x]| -2.0 * x);
            [-q * q, -2.0 * q, -1.0]
        } else {
            fill(&mut self.a, length, [&w[first..], &w[first - m..]], |[x, y]| x - 3.0 * y);
            fill(&mut self.b, length, [far, near], |[x, y]| x - 3.0 * y);
            fill(&mut self.c, windows, [w], |[x]| 4.0 * x);
            [2.0 * q * q - 6.0 * size * q + 3.0 * size * size, 4.0 * q - 6.0 * size, 2.0]
        };
        if count > FEW_PLACES {
            return self.sliding_squares(count, parabola);
        }
        let mut squares = 0.0;
        for j in 0..count {
            let p = at(parabola, j as f64);
            let columns = [&self.slope[..], &self.c, &self.a[j..], &self.b[count - 1 - j..]];
            squares += squared_sums(p, columns);
        }
        squares
    }

    /// The squares of a[i + j] + b[i + count - 1 - j] + c[i] + slope[i] p(j), for j below `count`.
    #[inline(always)]
    fn sliding_squares(&mut self, count: usize, p: [f64; 3]) -> f64 {
        let Self { a, b, c, slope, alternate_sums, .. } = self;
        let (windows, last) = (c.len(), count - 1);

        // a[u] meets every second value of b over a range, once for each j that reaches it.
        alternate_sums.resize(b.len() + 2, 0.0);
        let (mut this, mut other) = (0.0, 0.0);
        for (sum, value) in alternate_sums[2..].iter_mut().zip(b.iter()) {
            (this, other) = (other + value, this);
            *sum = this;
        }
        let mut squares = 0.0;
        for (u, (a, b)) in a.iter().zip(b.iter()).enumerate() {
            let (least, most) = ((u + 1).saturating_sub(windows), u.min(last));
            let met =
                alternate_sums[u + last + 2 - 2 * least] - alternate_sums[u + last - 2 * most];
            squares += (most + 1 - least) as f64 * (a * a + b * b) + 2.0 * a * met;
        }

        let (n, end) = (count as f64, last as f64);
        let backwards = [at(p, end), -p[1] - 2.0 * p[2] * end, p[2]];
        let values = (0..count).map(|j| at(p, j as f64));
        let (p_sum, p_squares) = values.fold((0.0, 0.0), |(s, ss), p| (s + p, ss + p * p));
        let (mut of_a, mut of_b) = (Sliding::over(&a[..count]), Sliding::over(&b[..count]));
        for (i, (c, slope)) in c.iter().zip(slope.iter()).enumerate() {
            if i > 0 {
                of_a.advance(a[i - 1], a[i + last], n);
                of_b.advance(b[i - 1], b[i + last], n);
            }
            let weighted = of_a.weighted(p) + of_b.weighted(backwards);
            squares += c * (n * c + 2.0 * (of_a.0[0] + of_b.0[0] + slope * p_sum))
                + slope * (slope * p_squares + 2.0 * weighted);
        }
        squares
    }
}

/// The sums of x[j], j x[j] and j^2 x[j] over a window that moves.
struct Sliding([f64; 3]);

impl Sliding {
    #[inline(always)]
    fn over(window: &[f64]) -> Self {
        Self(window.iter().enumerate().fold([0.0; 3], |[m0, m1, m2], (j, x)| {
            [m0 + x, m1 + j as f64 * x, m2 + (j as f64).powi(2) * x]
        }))
    }

    #[inline(always)]
    fn advance(&mut self, leaving: f64, entering: f64, length: f64) {
        let [m0, m1, m2] = &mut self.0;
        *m0 += entering - leaving;
        *m1 += length * entering - *m0;
        *m2 += length * length * entering - (2.0 * *m1 + *m0);
    }

    #[inline(always)]
    fn weighted(&self, parabola: [f64; 3]) -> f64 {
        parabola[0] * self.0[0] + parabola[1] * self.0[1] + parabola[2] * self.0[2]
    }
}

#[inline(always)]
fn at(parabola: [f64; 3], j: f64) -> f64 {
    parabola[0] + j * (parabola[1] + j * parabola[2])
}
