//! Loops that the compiler can vectorise inside [`crate::simd::widen`].

/// Separate totals, since the compiler may not reorder one floating-point sum.
const LANES: usize = 16;

/// The sum of `term` over the items of `columns`, none of which is shorter than the first.
#[inline(always)]
pub fn sum_over<const N: usize>(columns: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    reduce(columns, term, 0.0, |a, b| a + b)
}

/// As [`sum_over`], for the largest term. No term may be NaN.
#[inline(always)]
pub fn largest_over<const N: usize>(columns: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    reduce(columns, term, f64::NEG_INFINITY, larger)
}

/// Sets `items` to `term` of the first `length` items of `columns`.
#[inline(always)]
pub fn fill<const N: usize>(
    items: &mut Vec<f64>,
    length: usize,
    mut columns: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64,
) {
    items.resize(length, 0.0);
    for column in &mut columns {
        *column = &column[..length];
    }
    for (index, item) in items[..length].iter_mut().enumerate() {
        *item = term(row(columns, index));
    }
}

#[inline(always)]
fn row<const N: usize>(columns: [&[f64]; N], index: usize) -> [f64; N] {
    let mut items = [0.0; N];
    for (item, column) in items.iter_mut().zip(columns) {
        *item = column[index];
    }
    items
}

/// One instruction, where `f64::max` takes three to allow for NaN.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// As [`larger`].
#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn reduce<const N: usize>(
    columns: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64,
    mut total: f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let length = columns[0].len();
    let groups = length / LANES;
    if groups > 0 {
        let mut grouped: [&[[f64; LANES]]; N] = [&[]; N];
        for (grouped, column) in grouped.iter_mut().zip(columns) {
            *grouped = &column.as_chunks().0[..groups];
        }
        let mut totals = [total; LANES];
        for group in 0..groups {
            for (lane, total) in totals.iter_mut().enumerate() {
                let mut items = [0.0; N];
                for (item, column) in items.iter_mut().zip(grouped) {
                    *item = column[group][lane];
                }
                *total = join(*total, term(items));
            }
        }
        // Hidden from the optimiser, which would otherwise shape the loop above after this tree
        // and use vectors of two.
        let mut totals = std::hint::black_box(totals);
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                totals[lane] = join(totals[lane], totals[lane + half]);
            }
        }
        total = totals[0];
    }
    for index in groups * LANES..length {
        total = join(total, term(row(columns, index)));
    }
    total
}
