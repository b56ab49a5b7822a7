//! The content of data pages, after `Encodings.md` of the Parquet format.

use std::borrow::Cow;

use bytemuck::NoUninit;

use super::thrift::{append_signed, append_unsigned};
use crate::samples::count_gaps;

/// `Encoding` in `parquet.thrift`.
#[derive(Clone, Copy)]
pub enum Encoding {
    Plain = 0,
    RunLength = 3,
    Delta = 5,
}

/// A column's rows in one row group. Nothing is compressed, since noise does not shrink.
pub struct Page<'a> {
    pub encoding: Encoding,
    pub nulls: usize,
    /// Which rows are null.
    pub levels: Vec<u8>,
    pub values: Cow<'a, [u8]>,
    /// The least and the greatest value, by which a reader can pass over the page.
    pub bounds: Option<[[u8; 8]; 2]>,
}

impl<'a> Page<'a> {
    /// Whole numbers a `step` apart. They take under a thirtieth of a byte each.
    pub fn of_steps(first: i64, step: i64, rows: usize) -> Self {
        const BLOCK: usize = 256;
        // Each part of a block says how many bits its steps need above the least one.
        const WIDTHS: [u8; 4] = [0; 4];
        let (mut values, mut block) = (Vec::new(), Vec::new());
        for number in [BLOCK, WIDTHS.len(), rows] {
            append_unsigned(number as u64, &mut values);
        }
        append_signed(first, &mut values);
        append_signed(step, &mut block);
        block.extend(WIDTHS);
        values.extend(block.repeat((rows - 1).div_ceil(BLOCK)));
        Self {
            encoding: Encoding::Delta,
            nulls: 0,
            levels: levels([(rows, true)]),
            values: values.into(),
            bounds: Some([first, first + step * (rows as i64 - 1)].map(i64::to_le_bytes)),
        }
    }

    /// Numbers that never fall, and of which none is null.
    pub fn of_rising<T: NoUninit>(numbers: &'a [T], spell: fn(T) -> [u8; 8]) -> Self {
        let bounds = Some([numbers[0], numbers[numbers.len() - 1]].map(spell));
        Self { bounds, ..Self::of_all(numbers, spell) }
    }

    /// With null for each gap.
    pub fn of_samples(samples: &'a [f64]) -> Self {
        let nulls = count_gaps(samples);
        if nulls == 0 {
            return Self::of_all(samples, f64::to_le_bytes);
        }
        let mut values = Vec::with_capacity(8 * (samples.len() - nulls));
        let runs = samples.chunk_by(|one, next| one.is_nan() == next.is_nan()).map(|run| {
            let is_present = !run[0].is_nan();
            if is_present {
                values.extend_from_slice(&little_endian(run, f64::to_le_bytes));
            }
            (run.len(), is_present)
        });
        let levels = levels(runs);
        Self { encoding: Encoding::Plain, nulls, levels, values: values.into(), bounds: None }
    }

    fn of_all<T: NoUninit>(numbers: &'a [T], spell: fn(T) -> [u8; 8]) -> Self {
        let (levels, values) = (levels([(numbers.len(), true)]), little_endian(numbers, spell));
        Self { encoding: Encoding::Plain, nulls: 0, levels, values, bounds: None }
    }
}

fn little_endian<T: NoUninit>(numbers: &[T], spell: fn(T) -> [u8; 8]) -> Cow<'_, [u8]> {
    if cfg!(target_endian = "little") {
        return bytemuck::cast_slice(numbers).into();
    }
    numbers.iter().copied().flat_map(spell).collect()
}

/// Definition levels for runs of rows that have a value or lack it, after their size in bytes.
fn levels(runs: impl IntoIterator<Item = (usize, bool)>) -> Vec<u8> {
    let mut encoded = Vec::new();
    for (rows, is_present) in runs {
        append_unsigned(2 * rows as u64, &mut encoded);
        encoded.push(is_present.into());
    }
    [&(encoded.len() as u32).to_le_bytes()[..], &encoded].concat()
}
