//! The total deviation of NIST SP 1065: the overlapping Allan deviation of phase that is
//! continued past each end by its inverted reflection.

use std::borrow::Cow;
use std::f64::consts::LN_2;

use super::allan::OADEV;
use super::levelling::levelled_phase;
use crate::control::Control;
use crate::samples::count_gaps;
use crate::simd;
use crate::stability::statistic::{Errors, Row, Statistic, Terms};
use crate::stability::vectors::dot;
use crate::stability::{Error, Kind, Part, Series};

pub const TOTDEV: Statistic = Statistic {
    name: "totdev",
    title: "total deviation",
    // As in Stable32, tau goes up to half the record.
    besides: 0,
    needs_whole_record: Some("it reflects the record about its last point, which keeps moving"),
    terms,
    errors: Some(Errors { order: 2, edf, bias: Some(bias) }),
    nanoseconds: |points, factors| factors.iter().map(|&m| 0.2 * points as f64 + m as f64).sum(),
    ..OADEV
};

/// Terms that are formed at a time.
const BATCH: usize = 256;

/// Each stretch between breaks is reflected about its own first and last real point.
fn terms(part: &Part, factors: &[usize], control: &Control) -> Result<Vec<Terms>, Error> {
    let inner = (OADEV.terms)(part, factors, &control.part(0.0..0.5))?;
    let mut stretches = stretches(&part.series, &control.part(0.5..0.5))?;
    stretches.sort_by_key(|phase| std::cmp::Reverse(phase.len()));
    let fewer = usize::from(part.series.kind() == Kind::Frequency);

    let work = factors.iter().fold(0usize, |work, &m| work.saturating_add(m)).saturating_mul(4);
    let rows = factors.iter().zip(inner);
    Ok(control.part(0.5..1.0).map(rows, work, |(&m, mut terms)| {
        let (mut weights, mut weights_per_sample) = (0.0, 0.0);
        for phase in stretches.iter().take_while(|phase| phase.len() / 2 >= m) {
            terms.add(reflected_terms(phase, m));
            weights += (phase.len() - 2) as f64;
            weights_per_sample += (phase.len() - 2) as f64 / (phase.len() - fewer) as f64;
        }
        Terms { stretch: weights / weights_per_sample, ..terms }
    })?)
}

/// The phase between breaks, without gaps at either end.
fn stretches<'a>(series: &Series<'a>, control: &Control) -> Result<Vec<Cow<'a, [f64]>>, Error> {
    let (values, all) = (series.values(), 0..series.values().len());
    Ok(match series.kind() {
        Kind::Phase => {
            let trimmed = |phase: &'a [f64]| {
                let real = |x: &f64| !x.is_nan();
                Some(phase[phase.iter().position(real)?..=phase.iter().rposition(real)?].into())
            };
            series.segments(all).into_iter().filter_map(|slots| trimmed(&values[slots])).collect()
        }
        Kind::Frequency => control.map(series.runs(all, control)?, values.len(), |slots| {
            let mut phase = Vec::new();
            levelled_phase(&values[slots], Kind::Frequency, &mut phase);
            phase.into()
        })?,
    })
}

/// The m - 1 terms at each end that reach into the reflection.
fn reflected_terms(x: &[f64], m: usize) -> Terms {
    let n = x.len();
    let mut terms = beyond_end(x[0], &x[1..m], &x[m + 1..2 * m]);
    terms.add(beyond_end(x[n - 1], &x[n - m..n - 1], &x[n - 2 * m..n - m - 1]));
    terms
}

/// The terms centred on the points `near` the `end`, whose partners are m further in, in `far`.
/// The reflected partner of one near point is the image of its mirror within `near`.
fn beyond_end(end: f64, near: &[f64], far: &[f64]) -> Terms {
    let (mut total, mut batch) = (Terms::default(), [0.0; BATCH]);
    for ((centres, far), mirrors) in
        near.chunks(BATCH).zip(far.chunks(BATCH)).zip(near.rchunks(BATCH))
    {
        let terms = &mut batch[..centres.len()];
        simd::widen(
            #[inline(always)]
            || {
                let points = centres.iter().zip(far).zip(mirrors.iter().rev());
                for (term, ((centre, far), mirror)) in terms.iter_mut().zip(points) {
                    *term = (far - centre) - ((centre - end) + (mirror - end));
                }
            },
        );
        let gaps = count_gaps(terms);
        if gaps > 0 {
            terms.iter_mut().filter(|term| term.is_nan()).for_each(|term| *term = 0.0);
        }
        total.add(Terms::new(dot(terms, terms), terms.len() - gaps));
    }
    total
}

fn bias(alpha: i8, row: &Row) -> f64 {
    let slope = match alpha {
        -1 => 1.0 / (3.0 * LN_2),
        -2 => 0.75,
        _ => 0.0,
    };
    1.0 - slope * row.m() / row.terms.stretch
}

fn edf(alpha: i8, row: &Row) -> f64 {
    let points = row.terms.count as f64 + 2.0;
    let (b, c) = match alpha {
        0 => (1.5, 0.0),
        -1 => (1.17, 0.22),
        -2 => (0.93, 0.36),
        _ => return phase_noise_edf(alpha, row.m(), points),
    };
    let stretches = (row.terms.count as f64 / row.terms.stretch).max(1.0);
    b * (points - 1.0) / row.m() - c * stretches
}

/// For white and flicker phase noise Stable32 adds 2 to the simple formula of NIST SP 1065 for
/// the overlapping Allan variance of `n` points.
pub fn phase_noise_edf(alpha: i8, m: f64, n: f64) -> f64 {
    let n = n.max(2.0 * m + 1.0);
    2.0 + match alpha {
        2 => (n + 1.0) * (n - 2.0 * m) / (2.0 * (n - m)),
        _ => (((n - 1.0) / (2.0 * m)).ln() * ((2.0 * m + 1.0) * (n - 1.0) / 4.0).ln()).sqrt().exp(),
    }
}
