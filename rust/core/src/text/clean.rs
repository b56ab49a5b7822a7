//! The commonest file, straight to numbers: a value on each line, perhaps after a time tag.

use memchr::memchr_iter;

use super::{fixed, iso, pieces};
use crate::control::{Control, Interrupted};
use crate::simd;

/// What the lines start with, and how it becomes nanoseconds.
#[derive(Clone, Copy, Debug)]
pub enum Tag<'a> {
    /// A number.
    Count {
        /// The number that stands for 0 ns.
        zero: f64,
        /// Nanoseconds in 1.
        scale: f64,
        /// Whether to round to the nearest nanosecond, which matters only for small numbers.
        rounded: bool,
    },
    /// A date and time in ISO 8601, spelled as this example is.
    Iso(&'a [u8]),
}

/// Whole lines, counted and shared out.
pub struct Lines<'a>(Vec<(&'a [u8], usize)>);

impl<'a> Lines<'a> {
    /// `text` ends with a line feed.
    pub fn of(text: &'a [u8]) -> Self {
        Self(
            pieces(text)
                .into_iter()
                .map(|piece| (piece, memchr_iter(b'\n', piece).count()))
                .collect(),
        )
    }

    /// The number of lines.
    pub fn count(&self) -> usize {
        self.0.iter().map(|(_, count)| count).sum()
    }

    /// Fills `values`, and with a `tag` and its delimiter also `times`, with an item for each line. False if any
    /// line holds something else, or a value as large as `limit`.
    pub fn parse(
        &self,
        control: &Control,
        tag: Option<(Tag, u8)>,
        limit: f64,
        mut times: &mut [i64],
        mut values: &mut [f64],
    ) -> Result<bool, Interrupted> {
        let tasks: Vec<_> = (self.0.iter())
            .map(|&(piece, count)| {
                let times = times.split_off_mut(..count).unwrap_or_default();
                (piece, times, values.split_off_mut(..count).unwrap_or_default())
            })
            .collect();
        let work = self.0.iter().map(|(piece, _)| piece.len()).sum();
        let parsed = control.map(tasks, work, |(piece, times, values)| {
            parse_piece(piece, tag, limit, times, values)
        })?;
        Ok(parsed.iter().all(Option::is_some))
    }
}

fn parse_piece(
    text: &[u8],
    tag: Option<(Tag, u8)>,
    limit: f64,
    times: &mut [i64],
    values: &mut [f64],
) -> Option<()> {
    let Some((tag, delimiter)) = tag else {
        return parse_rows(text, limit, values, |_, _| Some(()));
    };
    let mut keep = |text: &mut &[u8], line: usize, time: i64| {
        *times.get_mut(line)? = time;
        text.strip_prefix(&[delimiter]).map(|rest| *text = rest)
    };
    match tag {
        Tag::Count { zero, scale, rounded } => {
            let mut reader = fixed::Reader::default();
            parse_rows(text, limit, values, |text, line| {
                let count = reader.take(text)?;
                keep(text, line, count.to_bits().cast_signed())
            })?;
            to_nanoseconds(times, zero, scale, rounded)
        }
        Tag::Iso(example) => {
            let mut reader = iso::Reader::like(example);
            parse_rows(text, limit, values, |text, line| {
                let time = reader.take(text)?;
                keep(text, line, time)
            })
        }
    }
}

/// `take_tag` gets the text from the start of each line, and the line's number.
fn parse_rows(
    mut text: &[u8],
    limit: f64,
    values: &mut [f64],
    mut take_tag: impl FnMut(&mut &[u8], usize) -> Option<()>,
) -> Option<()> {
    let mut reader = fixed::Reader::default();
    for (line, value) in values.iter_mut().enumerate() {
        take_tag(&mut text, line)?;
        *value = reader.take(&mut text).filter(|value| value.abs() < limit)?;
        let ([b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..]) = text else { return None };
        text = rest;
    }
    text.is_empty().then_some(())
}

/// `times` hold the bits of the counts. A pass of its own does not wait for each count's division.
fn to_nanoseconds(times: &mut [i64], zero: f64, scale: f64, rounded: bool) -> Option<()> {
    simd::widen(
        #[inline(always)]
        || {
            let mut in_range = true;
            for place in times {
                let time = (f64::from_bits(place.cast_unsigned()) - zero) * scale;
                in_range &= time.abs() < i64::MAX as f64;
                *place = if rounded { time.round_ties_even() } else { time } as i64;
            }
            in_range.then_some(())
        },
    )
}
