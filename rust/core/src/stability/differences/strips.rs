//! Long lags: the record folded into rows, and taken a strip of columns at a time.
//!
//! When every long lag is a whole number of rows, as in the octave and decade lists, the samples
//! of a term all lie in one column. A strip of columns, copied row after row, is then a short
//! record with short lags.

use std::ops::Range;

use super::term::add_all;
use super::tile::{self, Request};
use super::trend::Trend;
use super::{Order, Sum, Term};
use crate::buffer::aligned;
use crate::compensated::Compensated;
use crate::control::{Control, Interrupted, split};
use crate::simd;

/// Samples in a strip: half of a typical L2 cache.
const STRIP: usize = 1 << 16;
/// Memory delivers shorter pieces of a row much more slowly.
const LEAST_WIDTH: usize = 64;
/// Tasks into which the columns are divided.
const SECTIONS: usize = 16;
/// How far ahead of the copy its samples are asked for.
const PREFETCH: usize = 256;

/// A record of `points` points, folded for the lags of one request.
pub struct Fold {
    points: usize,
    first_end: usize,
    order: Order,
    /// Points in a row.
    row: usize,
    /// The lags, in rows.
    lags: Vec<usize>,
    /// The columns of each task, cut so that the terms start and end with whole rows of each.
    sections: Vec<Range<usize>>,
}

impl Fold {
    /// None unless the terms overlap and every lag is a multiple of the first.
    pub fn new(points: usize, request: Request) -> Option<Self> {
        let Request { term: Term::Overlapping(order), lags, first_end } = request else {
            return None;
        };
        let row = *lags.first().filter(|&row| lags.iter().all(|lag| lag % row == 0))?;
        let section = row.div_ceil(SECTIONS).next_multiple_of(LEAST_WIDTH);
        let mut cuts: Vec<_> =
            (0..row).step_by(section).chain([first_end % row, points % row, row]).collect();
        cuts.sort_unstable();
        cuts.dedup();
        let sections = cuts.windows(2).map(|cut| cut[0]..cut[1]).collect();
        let lags = lags.iter().map(|lag| lag / row).collect();
        Some(Self { points, first_end, order, row, lags, sections })
    }

    /// Gathering reads every point once, where bands read the new ones once for each lag.
    pub fn pays(&self) -> bool {
        (self.points - self.first_end).saturating_mul(self.lags.len()) >= 2 * self.points
    }

    /// The sums over the points `x`.
    pub fn sums(&self, x: &[f64], control: &Control) -> Result<Vec<Sum>, Interrupted> {
        self.total(control, |section, strip| {
            self.section_sums(section, x, strip, |_, points, out| out.copy_from_slice(&x[points]))
        })
    }

    /// The sums over the integral of the gap-free `rates`.
    ///
    /// Each row of a section is integrated from zero, which keeps it small. What the rows really
    /// start from adds the same amount to all terms of a row, and is put in afterwards from sums
    /// of twice the precision.
    pub fn integrated_sums(
        &self,
        rates: &[f64],
        control: &Control,
    ) -> Result<Vec<Sum>, Interrupted> {
        let trend = Trend::of(rates, self.order, self.row);
        let starts = self.starts(rates, trend, control)?;
        self.total(control, |section, strip| {
            let rows = self.rows(section);
            let (mut reached, mut row_sums) = (vec![0.0; rows.end], vec![0.0; rows.end]);
            let mut sums = self.section_sums(section, rates, strip, |row, points, out| {
                let steps = steps_to(points);
                let (origin, rest) = out.split_at_mut(out.len() - steps.len());
                origin.fill(0.0);
                let integral = trend.integral(steps.start, reached[row]);
                row_sums[row] += simd::integrate(&rates[steps], integral, rest);
                reached[row] = out[out.len() - 1];
            });
            let width = self.sections[section].len() as f64;
            for (&lag, sum) in self.lags.iter().zip(&mut sums) {
                for row in rows.start.max(self.order as usize * lag)..rows.end {
                    let start = |back| starts[(row - back * lag) * self.sections.len() + section];
                    let offset = self.order.difference(start).value();
                    let terms = self.order.difference(|back| row_sums[row - back * lag]);
                    sum.squares += offset * (2.0 * terms + width * offset);
                }
                // Terms that are all zero can round to just below it.
                sum.squares = sum.squares.abs();
            }
            sums
        })
    }

    /// The integral just before each section of each row. Before the first point, it follows `trend`.
    fn starts(
        &self,
        rates: &[f64],
        trend: Trend,
        control: &Control,
    ) -> Result<Vec<Compensated>, Interrupted> {
        let rises = control.map(split(0..self.points, self.row), self.points, |row| {
            let within = |column: usize| row.end.min(row.start + column);
            let rise = |columns: &Range<usize>| {
                simd::exact_sum(&rates[steps_to(within(columns.start)..within(columns.end))])
            };
            self.sections.iter().map(rise).collect::<Vec<_>>()
        })?;
        let mut starts = vec![Compensated::default(); 1];
        let mut reached = Compensated::default();
        reached += trend.at(-1.0);
        for rise in rises.into_iter().flatten() {
            reached = reached + rise;
            starts.push(reached);
        }
        Ok(starts)
    }

    fn total(
        &self,
        control: &Control,
        sums_of_section: impl Fn(usize, &mut Vec<f64>) -> Vec<Sum> + Sync,
    ) -> Result<Vec<Sum>, Interrupted> {
        let work = self.points * self.lags.len();
        let parts =
            control.map_with(0..self.sections.len(), work, Vec::new, |strip, section| {
                sums_of_section(section, strip)
            })?;
        let mut totals = vec![Sum::default(); self.lags.len()];
        parts.iter().for_each(|part| add_all(&mut totals, part));
        Ok(totals)
    }

    /// The rows of `section` in which the wanted terms end.
    fn rows(&self, section: usize) -> Range<usize> {
        let before =
            |point: usize| point.saturating_sub(self.sections[section].start).div_ceil(self.row);
        before(self.first_end)..before(self.points)
    }

    /// `fill` is given a row's number and some of its points, and writes their values, for which it
    /// reads `source` at about those places.
    fn section_sums(
        &self,
        section: usize,
        source: &[f64],
        strip: &mut Vec<f64>,
        mut fill: impl FnMut(usize, Range<usize>, &mut [f64]),
    ) -> Vec<Sum> {
        let (rows, section) = (self.rows(section), self.sections[section].clone());
        let strips = section.len().div_ceil((STRIP / rows.end).max(LEAST_WIDTH));
        let mut sums = vec![Sum::default(); self.lags.len()];
        for columns in split(section.clone(), section.len().div_ceil(strips).next_multiple_of(8)) {
            let width = columns.len();
            let points = |row: usize| row * self.row + columns.start..row * self.row + columns.end;
            let strip = aligned(strip, rows.end * width, 0);
            for (row, out) in strip.chunks_exact_mut(width).enumerate() {
                simd::prefetch(source.get(points(row + PREFETCH.div_ceil(width))).unwrap_or(&[]));
                fill(row, points(row), out);
            }
            let lags: Vec<_> = self.lags.iter().map(|rows| rows * width).collect();
            let term = Term::Overlapping(self.order);
            let request = Request { term, lags: &lags, first_end: rows.start * width };
            tile::add_terms(strip, request, &mut [], &mut sums);
        }
        sums
    }
}

/// The rates that lead up to `points` of their integral. None leads to point 0.
fn steps_to(points: Range<usize>) -> Range<usize> {
    points.start.saturating_sub(1)..points.end - 1
}
