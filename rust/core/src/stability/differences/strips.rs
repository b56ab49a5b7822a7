//! Long lags: the record folded into rows, and taken a strip of columns at a time.
//!
//! When every long lag is a whole number of rows, as in the octave and decade lists, the samples
//! of a term all lie in one column. A strip of columns, copied row after row, is then a short
//! record with short lags.

use std::ops::Range;

use super::term::add_all;
use super::{LONG_LAG, Sum, Term, tile};
use crate::compensated::Compensated;
use crate::control::{Control, Interrupted, split};
use crate::simd;

/// Samples in a strip: half of a typical L2 cache.
const STRIP: usize = 1 << 16;
/// Memory delivers shorter pieces of a row much more slowly.
const LEAST_WIDTH: usize = 64;
/// Tasks into which the columns are divided.
const SECTIONS: usize = 16;

/// The sums for as many of the last `factors` as strips can take, which may be none, over the
/// terms in `x` that end at `first_end` or later.
pub fn sums(
    x: &[f64],
    term: Term,
    factors: &[usize],
    first_end: usize,
    control: &Control,
) -> Result<Vec<Sum>, Interrupted> {
    let Some(fold) = Fold::plan(x, term, factors, first_end) else { return Ok(Vec::new()) };
    let sections: Vec<_> = split(0..fold.row, fold.section).collect();
    let prefixes = if term == Term::Averaged { fold.prefixes(control)? } else { Vec::new() };
    let work = (x.len() - first_end) * fold.lags.len();
    let parts = control.map_with(sections, work, Vec::new, |strip, columns| match term {
        Term::Averaged => fold.averaged(columns, &prefixes, strip),
        _ => fold.overlapping(columns, term, strip),
    })?;
    let mut totals = vec![Sum::default(); fold.lags.len()];
    parts.iter().for_each(|part| add_all(&mut totals, part));
    Ok(totals)
}

struct Fold<'a> {
    x: &'a [f64],
    first_end: usize,
    /// Samples in a row.
    row: usize,
    /// The lags, in rows.
    lags: Vec<usize>,
    /// Columns in a strip, and in a task.
    width: usize,
    section: usize,
}

impl<'a> Fold<'a> {
    fn plan(x: &'a [f64], term: Term, factors: &[usize], first_end: usize) -> Option<Self> {
        let long = &factors[factors.partition_point(|&factor| factor < LONG_LAG)..];
        let row = *long.first()?;
        // Gathering reads all of `x` once, where bands read the new samples once per lag.
        let pays = (x.len() - first_end).saturating_mul(long.len()) >= 2 * x.len();
        let fits = long.len() <= tile::MOST_LAGS && long.iter().all(|lag| lag % row == 0);
        if matches!(term, Term::Spaced { .. }) || !pays || !fits {
            return None;
        }
        let section = row.div_ceil(SECTIONS).next_multiple_of(LEAST_WIDTH);
        let widest = (STRIP / x.len().div_ceil(row)).max(LEAST_WIDTH);
        let width = section.div_ceil(section.div_ceil(widest)).next_multiple_of(8);
        let lags = long.iter().map(|lag| lag / row).collect();
        Some(Self { x, first_end, row, lags, width, section })
    }

    /// Copies `columns` of every row to `strip`, and returns the first end's place there.
    fn gather(&self, columns: Range<usize>, strip: &mut Vec<f64>) -> usize {
        strip.clear();
        for row in self.x.chunks(self.row) {
            strip.extend_from_slice(&row[columns.start.min(row.len())..columns.end.min(row.len())]);
        }
        let column = (self.first_end % self.row).clamp(columns.start, columns.end);
        self.first_end / self.row * columns.len() + column - columns.start
    }

    fn overlapping(&self, section: Range<usize>, term: Term, strip: &mut Vec<f64>) -> Vec<Sum> {
        let mut sums = vec![Sum::default(); self.lags.len()];
        for columns in split(section, self.width) {
            let lags: Vec<_> = self.lags.iter().map(|rows| rows * columns.len()).collect();
            let first_end = self.gather(columns, strip);
            tile::add_terms(strip, term, &lags, first_end, &mut sums);
        }
        sums
    }

    /// The sum of all samples before each section of each row, and last the sum of all.
    fn prefixes(&self, control: &Control) -> Result<Vec<Compensated>, Interrupted> {
        let rows = control.map(self.x.chunks(self.row), self.x.len(), |row| {
            row.chunks(self.section).map(simd::exact_sum).collect::<Vec<_>>()
        })?;
        let mut prefixes = vec![Compensated::default()];
        for sum in rows.into_iter().flatten() {
            prefixes.push(prefixes[prefixes.len() - 1] + sum);
        }
        Ok(prefixes)
    }

    /// For each row that has one, the averaged term that ends just before `column`. It is the
    /// third difference of the prefix sums, whose extra digits survive the cancellation.
    fn terms_before(&self, column: usize, lag: usize, prefixes: &[Compensated]) -> Vec<f64> {
        let before =
            |row: usize| prefixes[row * self.row.div_ceil(self.section) + column / self.section];
        (3 * lag..=(self.x.len() - column) / self.row)
            .map(|row| {
                let inner = before(row - lag) - before(row - 2 * lag);
                (before(row) - before(row - 3 * lag) - (inner + inner + inner)).value()
            })
            .collect()
    }

    /// An averaged term is a running total along its row, so each row's passes from strip to strip.
    fn averaged(
        &self,
        section: Range<usize>,
        prefixes: &[Compensated],
        strip: &mut Vec<f64>,
    ) -> Vec<Sum> {
        let mut sums = vec![Sum::default(); self.lags.len()];
        let mut latest: Vec<_> =
            self.lags.iter().map(|&lag| self.terms_before(section.start, lag, prefixes)).collect();
        for ((&lag, terms), sum) in self.lags.iter().zip(&latest).zip(&mut sums) {
            // The very first term ends just before a row starts, so no row's total includes it.
            if section.start == 0 && 3 * lag * self.row > self.first_end {
                *sum = Sum { squares: terms[0] * terms[0], count: 1 };
            }
        }
        for columns in split(section, self.width) {
            let width = columns.len();
            let first_end = self.gather(columns, strip);
            for ((&rows, terms), sum) in self.lags.iter().zip(&mut latest).zip(&mut sums) {
                let lag = rows * width;
                let start = first_end.max(3 * lag);
                if start < strip.len() {
                    // In a first row that is only partly wanted, the total still has to keep up.
                    advance(strip, lag, width, start - start % width..start, terms);
                    let squares = advance(strip, lag, width, start..strip.len(), terms);
                    *sum += Sum { squares, count: strip.len() - start };
                }
            }
        }
        sums
    }
}

/// Moves the rows' `terms` on over `ends`, and returns the sum of the squares that they pass.
fn advance(strip: &[f64], lag: usize, width: usize, ends: Range<usize>, terms: &mut [f64]) -> f64 {
    let whole_from = ends.start.next_multiple_of(width).min(ends.end);
    let whole_to = (ends.end - ends.end % width).max(whole_from);
    [ends.start..whole_from, whole_from..whole_to, whole_to..ends.end]
        .into_iter()
        .filter(|part| !part.is_empty())
        .map(|part| {
            let rows = (part.start - 3 * lag) / width..(part.end - 3 * lag).div_ceil(width);
            simd::running_squares(strip, lag, part, &mut terms[rows])
        })
        .sum()
}
