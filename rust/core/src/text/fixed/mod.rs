//! A column of numbers that one `printf` format wrote, read several times faster than one by one.
//!
//! The first number shows where the digits lie. Those of a batch of lines are gathered as words of
//! eight, and then checked and converted side by side. The bits are those of the general parser.

use crate::simd;

/// The most numbers in a batch.
pub(super) const BATCH: usize = 128;
/// Words of eight digits.
const MOST_GROUPS: usize = 3;
/// Bytes that hold the longest number of a known shape, and a word from any place in it.
const WINDOW: usize = 40;
const EACH_BYTE: u64 = 0x0101_0101_0101_0101;

/// The powers of ten that a double holds exactly.
const POWERS: [f64; 23] = {
    let (mut powers, mut exponent) = ([1.0; 23], 1);
    while exponent < powers.len() {
        powers[exponent] = 10.0 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// Where the parts of a number lie, after its sign. Places are below 32.
#[derive(Clone, Copy, Default)]
struct Shape {
    digits: usize,
    decimals: usize,
    /// For each group of digits, a mask of those before the decimal point.
    before_point: [u64; MOST_GROUPS],
    /// The place of the point, and the point; without one, the byte that stands there.
    point: (u8, u8),
    /// The place after the last decimal.
    tail: u8,
    /// The bytes from there that never change, and a mask of them: the letter of an exponent, and
    /// a zero before its two digits.
    steady: (u64, u64),
    length: u8,
}

impl Shape {
    /// The shape of the number that `text` starts with, unless it is an unusual one.
    fn of(text: &[u8]) -> Option<Self> {
        let text = &text[usize::from(is_sign(*text.first()?))..];
        let window = text.first_chunk::<WINDOW>()?;
        let (_, length) = fast_float2::parse_partial::<f64, _>(window).ok()?;
        let digits_from = |start| window[start..length].iter().take_while(|b| b.is_ascii_digit());
        let whole = digits_from(0).count();
        let after_point = whole + usize::from(whole < length && window[whole] == b'.');
        let decimals = digits_from(after_point).count();
        let (digits, tail) = (whole + decimals, after_point + decimals);
        let mask = match window[tail..length] {
            [] => 0,
            [_, b'+' | b'-', _, _] => 0xff,
            [_, b'+' | b'-', b'0', _, _] => 0xff_00ff,
            _ => return None,
        };
        (1..=8 * MOST_GROUPS).contains(&digits).then(|| Self {
            digits,
            decimals,
            before_point: std::array::from_fn(|group| first_bytes(whole.saturating_sub(8 * group))),
            point: (whole as u8, window[whole]),
            tail: tail as u8,
            steady: (word_at(window, tail as u8) & mask, mask),
            length: length as u8,
        })
    }
}

/// The numbers of one column in a batch of lines.
///
/// Unless they may be `SIGNED`, the end of each is known before its first byte is read.
pub(super) struct Column<const SIGNED: bool> {
    shape: Shape,
    groups: [[u64; BATCH]; MOST_GROUPS],
    tails: [u64; BATCH],
    signs: [u8; BATCH],
}

impl<const SIGNED: bool> Column<SIGNED> {
    pub(super) fn new() -> Self {
        let (groups, tails, signs) = ([[0; BATCH]; MOST_GROUPS], [0; BATCH], [0; BATCH]);
        Self { shape: Shape::default(), groups, tails, signs }
    }

    /// Takes from `text` what would be a number shaped as that of line 0. The caller must check
    /// that a delimiter follows.
    #[inline(always)]
    pub(super) fn gather(&mut self, text: &mut &[u8], line: usize) -> Option<()> {
        if line == 0 {
            self.shape = Shape::of(text).filter(|_| SIGNED || !is_sign(text[0]))?;
        }
        let (shape, line, first) = (&self.shape, line % BATCH, *text.first()?);
        let unsigned = &text[usize::from(SIGNED && is_sign(first))..];
        let window = unsigned.first_chunk()?;
        for (group, before_point) in shape.before_point.into_iter().enumerate() {
            let [here, next] = [0, 1].map(|shift| word_at(window, 8 * group as u8 + shift));
            self.groups[group][line] = (here & before_point) | (next & !before_point);
        }
        (self.tails[line], self.signs[line]) = (word_at(window, shape.tail), first);
        *text = &unsigned[usize::from(shape.length % 32)..];
        (word_at(window, shape.point.0) as u8 == shape.point.1).then_some(())
    }

    /// Fills `numbers` with what was gathered, if all of it has the shape and can be rounded here.
    pub(super) fn convert(&self, numbers: &mut [f64]) -> Option<()> {
        simd::widen(
            #[inline(always)]
            || {
                self.add_up_digits(numbers)?;
                // One operation on two exact doubles rounds correctly (Clinger, "How to read
                // floating point numbers accurately", 1990).
                if self.shape.length == self.shape.tail {
                    let scale = POWERS.get(self.shape.decimals)?;
                    numbers.iter_mut().for_each(|number| *number /= scale);
                } else {
                    self.apply_exponents(numbers)?;
                }
                for (number, &sign) in numbers.iter_mut().zip(&self.signs) {
                    *number = if sign == b'-' { -*number } else { *number };
                }
                Some(())
            },
        )
    }

    /// The digits as whole numbers, if doubles hold them exactly.
    #[inline(always)]
    fn add_up_digits(&self, numbers: &mut [f64]) -> Option<()> {
        let mut strays = 0;
        numbers.fill(0.0);
        for (words, first) in self.groups.iter().zip((0..self.shape.digits).step_by(8)) {
            let count = (self.shape.digits - first).min(8);
            for (number, word) in numbers.iter_mut().zip(words) {
                let digits = (word ^ (EACH_BYTE * u64::from(b'0'))) << (64 - 8 * count);
                // Adding 0x76 sets the top bit of a byte above 9.
                strays |= digits | digits.wrapping_add(EACH_BYTE * 0x76);
                // Each lane, times its place value, is added to the lane after it.
                let pairs =
                    digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
                let fours = (100 * pairs + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
                let eight = 10_000 * (fours & 0xffff) + (fours >> 32);
                *number = *number * POWERS[count] + as_double(eight);
            }
        }
        let exact = numbers.iter().fold(true, |all, &number| all & (number < (1_u64 << 53) as f64));
        (exact && strays & (EACH_BYTE * 0x80) == 0).then_some(())
    }

    #[inline(always)]
    fn apply_exponents(&self, numbers: &mut [f64]) -> Option<()> {
        let Shape { steady: (steady, mask), decimals, length, tail, .. } = self.shape;
        let (mut sound, last_two) = (true, 8 * (length - tail - 2));
        let mut powers = [0; BATCH];
        for (power, word) in powers.iter_mut().zip(&self.tails[..numbers.len()]) {
            let (sign, digits) = ((word >> 8) & 0xff, (word >> last_two) ^ 0x3030);
            let (tens, units) = (digits & 0xff, (digits >> 8) & 0xff);
            sound &= (word & mask == steady) & is_sign(sign as u8) & (tens < 10) & (units < 10);
            let exponent = (10 * tens + units) as i64;
            *power = if sign == u64::from(b'-') { -exponent } else { exponent } - decimals as i64;
            sound &= power.abs() < POWERS.len() as i64;
        }
        sound.then_some(())?;
        let scales = powers.map(|power| POWERS[power.unsigned_abs() as usize]);
        for ((number, &power), &scale) in numbers.iter_mut().zip(&powers).zip(&scales) {
            *number = if power < 0 { *number / scale } else { *number * scale };
        }
        Some(())
    }
}

/// The eight bytes from `place` on, the first one lowest.
#[inline(always)]
fn word_at(window: &[u8; WINDOW], place: u8) -> u64 {
    window[usize::from(place % 32)..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}

/// A mask of the first `count` bytes of a word.
fn first_bytes(count: usize) -> u64 {
    1_u64.checked_shl(8 * count as u32).unwrap_or(0).wrapping_sub(1)
}

/// For a number below 2^52. Vectors before AVX-512 have no instruction for it.
#[inline(always)]
fn as_double(whole: u64) -> f64 {
    let shift = (1_u64 << 52) as f64;
    f64::from_bits(shift.to_bits() | whole) - shift
}

#[inline(always)]
fn is_sign(byte: u8) -> bool {
    (byte == b'-') | (byte == b'+')
}

#[cfg(test)]
mod tests;
