//! Time tags such as `2025-03-04T12:00:00.250Z`, all of one width.

use std::ops::Range;

use time::{Date, Month};

const DATE: usize = "2025-03-04".len();
const TO_SECONDS: usize = "2025-03-04T12:00:00".len();
const SECOND: i64 = 1_000_000_000;

/// Reads tags that differ from an example only in their digits.
pub struct Reader<'a> {
    example: &'a [u8],
    decimals: Range<usize>,
    /// The latest date, and the nanoseconds from 1970 to its midnight.
    day: ([u8; DATE], i64),
}

impl<'a> Reader<'a> {
    /// `example` is a date, a time to the second with up to nine decimals, and perhaps a `Z`.
    pub fn like(example: &'a [u8]) -> Self {
        let count = example.iter().skip(TO_SECONDS + 1).take_while(|b| b.is_ascii_digit()).count();
        let first = TO_SECONDS + usize::from(count > 0);
        Self { example, decimals: first..first + count, day: ([0; DATE], 0) }
    }

    /// Takes a tag off `text`, and gives nanoseconds since 1970. None for a leap second too.
    #[inline(always)]
    pub fn take(&mut self, text: &mut &[u8]) -> Option<i64> {
        let tag = text.split_off(..self.example.len())?;
        let fits = |(&byte, &like): (&u8, &u8)| {
            (byte == like) | (byte.is_ascii_digit() & like.is_ascii_digit())
        };
        if !tag.iter().zip(self.example).fold(true, |all, pair| all & fits(pair)) {
            return None;
        }
        let number =
            |digits: &[u8]| digits.iter().fold(0, |sum, digit| 10 * sum + i64::from(digit & 15));
        let (date, clock) = tag.get(..TO_SECONDS)?.split_first_chunk::<DATE>()?;
        if *date != self.day.0 {
            self.day = (*date, midnight([0..4, 5..7, 8..10].map(|part| number(&date[part])))?);
        }
        let (hour, minute, second) =
            (number(&clock[1..3]), number(&clock[4..6]), number(&clock[7..9]));
        let unit = 10_i64.pow(9_u32.checked_sub(self.decimals.len() as u32)?);
        let since = ((60 * hour + minute) * 60 + second) * SECOND
            + number(&tag[self.decimals.clone()]) * unit;
        self.day.1.checked_add(since).filter(|_| hour < 24 && minute < 60 && second < 60)
    }
}

fn midnight([year, month, day]: [i64; 3]) -> Option<i64> {
    let date = Date::from_calendar_date(year as i32, Month::try_from(month as u8).ok()?, day as u8)
        .ok()?;
    date.midnight().as_utc().unix_timestamp().checked_mul(SECOND)
}
