//! Sums of squared phase differences: ADEV, OADEV, MDEV, TDEV, HDEV, OHDEV and TIE rms.
//!
//! A term costs less than fetching its samples from memory, so the work is ordered to fetch each
//! sample about twice, however many lags there are:
//!
//! - [`bands`] takes every short lag over one cache-sized block before moving on.
//! - [`strips`] folds the record into rows, so that a long lag is a few rows, and gathers a
//!   cache-sized strip of columns. In the strip the lag is short again.
//!
//! Both hand their tiles to the same vector loops. Frequency is integrated as it is needed.

mod bands;
mod frequency;
mod strips;
mod term;
mod tile;

use std::ops::Range;

pub use term::{Sum, Term};

use super::{Error, Kind, Series};
use crate::control::Control;
pub use crate::simd::Order;

/// Lags from here up reach beyond a core's own cache.
const LONG_LAG: usize = 20_000;

/// Phase points among which any term may be formed, and what is left for the bands to do there.
struct Stretch {
    points: Range<usize>,
    /// How many of the factors, from the first.
    short_lags: usize,
}

/// For each of the rising `factors`, the sum over the terms whose last sample is in `ends`.
///
/// Sums over adjoining `ends` add up to the sum over both. Terms that touch a gap or span a break
/// are left out. Frequency is integrated in steps of 1, so its terms lack a factor of tau0.
pub fn sums(
    series: &Series,
    term: Term,
    factors: &[usize],
    ends: Range<usize>,
    control: &Control,
) -> Result<Vec<Sum>, Error> {
    check_factors(factors)?;
    let (values, kind) = (series.values(), series.kind());
    let ends = ends.start.min(values.len())..ends.end.min(values.len());
    let reach = factors.last().map_or(0, |&factor| term.span(factor));
    let window = ends.start.saturating_sub(reach)..ends.end;
    let gap_free = kind == Kind::Frequency || term == Term::Averaged;
    let samples = if gap_free { series.runs(window, control)? } else { series.segments(window) };

    // From here on indices count phase points, of which frequency sample k leads up to k + 1.
    let extra = usize::from(kind == Kind::Frequency);
    let ends = ends.start + extra..ends.end + extra;
    let mut totals = vec![Sum::default(); factors.len()];
    let mut stretches = Vec::with_capacity(samples.len());
    for Range { start, end } in samples {
        let points = start..end + extra;
        if points.end <= ends.start {
            continue;
        }
        let fitting = &factors[..factors.partition_point(|&m| term.span(m) < points.len())];
        let first_end = ends.start.saturating_sub(start);
        let long_sums = match kind {
            Kind::Phase => strips::sums(&values[start..end], term, fitting, first_end, control)?,
            Kind::Frequency => {
                let term = term.starting_at(start);
                frequency::long_sums(&values[start..end], term, fitting, first_end, control)?
            }
        };
        let short_lags = fitting.len() - long_sums.len();
        term::add_all(&mut totals[short_lags..], &long_sums);
        stretches.push(Stretch { points, short_lags });
    }
    let job = bands::Job { values, kind, term, stretches: &stretches, checked: gap_free };
    job.add_sums(factors, ends, &mut totals, control)?;
    Ok(totals)
}

/// Refuses factors that do not rise from 1 or more.
pub fn check_factors(factors: &[usize]) -> Result<(), Error> {
    let mut previous = 0;
    for &factor in factors {
        if factor <= previous {
            return Err(Error::FactorsUnordered { previous, factor });
        }
        previous = factor;
    }
    Ok(())
}
