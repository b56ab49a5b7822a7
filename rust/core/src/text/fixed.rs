//! A column of numbers that one `printf` format wrote, read several times faster than one by one.
//!
//! Where the digits lie is known from an earlier number, so eight are checked and converted at
//! once, and the processor need not finish a number to find the next. Any number of another shape
//! goes to the general parser, and both give the same bits.

/// Numbers after which the shape is learnt again.
const RUN: u32 = 128;
/// So many digits always fit 64 bits.
const MOST_DIGITS: usize = 19;
/// Bytes that hold the longest number of a known shape, and a word from its last group on.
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

/// Reads the numbers of one column, in order.
#[derive(Default)]
pub(super) struct Reader {
    shape: Option<Shape>,
    until_learning: u32,
}

impl Reader {
    /// Takes the number from the start of `text`.
    #[inline(always)]
    pub(super) fn take(&mut self, text: &mut &[u8]) -> Option<f64> {
        if let Some(shape) = &self.shape
            && let Some((number, rest)) = shape.read(text)
        {
            *text = rest;
            return Some(number);
        }
        let (number, length) = self.read_any(text)?;
        *text = &text[length..];
        Some(number)
    }

    /// Numbers that keep changing their shape pay for only one attempt in a run.
    #[inline(never)]
    fn read_any(&mut self, text: &[u8]) -> Option<(f64, usize)> {
        let (number, length) = fast_float2::parse_partial(text).ok()?;
        self.shape = None;
        if self.until_learning == 0 {
            (self.shape, self.until_learning) = (Shape::of(text, length), RUN);
        }
        self.until_learning -= 1;
        Some((number, length))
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

/// Up to eight digits, perhaps with the decimal point among them.
#[derive(Clone, Copy, Default)]
struct Group {
    before_point: u64,
    scale: u32,
    start: u8,
    unused_bits: u8,
}

impl Group {
    /// From digit `first` on, of a number with `whole` digits before its point and `all` in all.
    fn new(first: usize, whole: usize, all: usize) -> Self {
        let digits = (all - first).min(8);
        Self {
            before_point: first_bytes(whole.saturating_sub(first)),
            scale: 10_u32.pow(digits as u32),
            start: first as u8,
            unused_bits: 64 - 8 * digits as u8,
        }
    }

    #[inline(always)]
    fn read(&self, window: &[u8; WINDOW]) -> Option<u64> {
        let word = (word_at(window, self.start) & self.before_point)
            | (word_at(window, self.start + 1) & !self.before_point);
        let digits = (word ^ (EACH_BYTE * u64::from(b'0'))) << self.unused_bits;
        // Adding 0x76 sets the top bit of a byte above 9.
        if (digits | digits.wrapping_add(EACH_BYTE * 0x76)) & (EACH_BYTE * 0x80) != 0 {
            return None;
        }
        // Each product adds a lane, times its place value, to the lane after it.
        let pairs = (digits.wrapping_mul((10 << 8) + 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul((100 << 16) + 1) >> 16) & 0x0000_ffff_0000_ffff;
        Some(fours.wrapping_mul((10_000 << 32) + 1) >> 32)
    }
}

/// Where the parts of a number lie, after its sign.
struct Shape {
    groups: [Group; MOST_DIGITS.div_ceil(8)],
    group_count: usize,
    decimals: i64,
    /// The place after the whole part, and the decimal point or whatever else stands there.
    point: (u8, u8),
    /// The place after the last decimal.
    tail: u8,
    /// The bytes from there that never change, and a mask of them: the letter of an exponent, a
    /// zero before its two digits, and the byte after the number.
    steady: (u64, u64),
    length: u8,
}

impl Shape {
    /// The shape of the valid number in the first `length` bytes, unless it is an unusual one.
    fn of(text: &[u8], length: usize) -> Option<Self> {
        let signs = usize::from(matches!(text[0], b'+' | b'-'));
        let (window, length) = (text[signs..].first_chunk::<WINDOW>()?, length - signs);
        let (&end, number) = window.get(..=length)?.split_last()?;
        let digits_from = |start: usize| number[start..].iter().take_while(|b| b.is_ascii_digit());
        let whole = digits_from(0).count();
        let after_point = whole + usize::from(number.get(whole) == Some(&b'.'));
        let decimals = digits_from(after_point).count();
        let (all, tail) = (whole + decimals, after_point + decimals);
        if !b" \t,;|\r\n".contains(&end) || !(1..=MOST_DIGITS).contains(&all) {
            return None;
        }
        let mask = match number[tail..] {
            [] => 0xff,
            [_, b'+' | b'-', _, _] => 0x00ff_0000_00ff,
            [_, b'+' | b'-', b'0', _, _] => 0xff00_00ff_00ff,
            _ => return None,
        };
        let mut groups = [Group::default(); MOST_DIGITS.div_ceil(8)];
        for (group, first) in groups.iter_mut().zip((0..all).step_by(8)) {
            *group = Group::new(first, whole, all);
        }
        Some(Self {
            groups,
            group_count: all.div_ceil(8),
            decimals: decimals as i64,
            point: (whole as u8, window[whole]),
            tail: tail as u8,
            steady: (word_at(window, tail as u8) & mask, mask),
            length: length as u8,
        })
    }

    /// The number at the start of `text` and what follows it, if it has this shape.
    #[inline(always)]
    fn read<'a>(&self, text: &'a [u8]) -> Option<(f64, &'a [u8])> {
        let first = *text.first()?;
        let text = &text[usize::from(is_sign(first))..];
        let window = text.first_chunk()?;
        let tail = word_at(window, self.tail);
        if word_at(window, self.point.0) as u8 != self.point.1
            || tail & self.steady.1 != self.steady.0
        {
            return None;
        }
        let mut digits = self.groups[0].read(window)?;
        for group in &self.groups[1..self.group_count] {
            digits = digits * u64::from(group.scale) + group.read(window)?;
        }
        let mut power = -self.decimals;
        if self.length > self.tail {
            let (sign, last) = ((tail >> 8) as u8, word_at(window, self.length - 2));
            let [tens, units] = [last as u8 ^ b'0', (last >> 8) as u8 ^ b'0'].map(i64::from);
            if !is_sign(sign) || tens > 9 || units > 9 {
                return None;
            }
            power += if sign == b'-' { -1 } else { 1 } * (10 * tens + units);
        }
        // One operation on two exact doubles rounds correctly (Clinger, "How to read floating
        // point numbers accurately", 1990).
        let scale = POWERS.get(power.unsigned_abs() as usize).filter(|_| digits <= 1 << 53)?;
        let digits = digits as i64 as f64;
        let size = if power < 0 { digits / scale } else { digits * scale };
        let number = f64::from_bits(size.to_bits() | (u64::from(first == b'-') << 63));
        Some((number, &text[usize::from(self.length % 32)..]))
    }
}

#[inline(always)]
fn is_sign(byte: u8) -> bool {
    (byte == b'-') | (byte == b'+')
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXAMPLES: [&str; 14] = [
        "7 ",
        "12345678\n",
        "1700000000.123456,",
        "57023.00001157 ",
        "-1.234500e-08\n",
        "+1.23456789012345E-008\r",
        "0.000000012345678901\n",
        "9007199254740992\t",
        "12345678.1;",
        "1234567.12|",
        ".5e+21\n",
        "5.e+03\n",
        "25e-22\n",
        "-0.0\n",
    ];

    fn padded(number: &[u8]) -> Vec<u8> {
        [number, &[b'1'; WINDOW]].concat()
    }

    fn shape_of(example: &str) -> Shape {
        Shape::of(&padded(example.as_bytes()), example.len() - 1).unwrap()
    }

    /// Whether `shape` takes `text`. If so, the standard library must get the same bits.
    fn takes(shape: &Shape, text: &[u8]) -> bool {
        let Some((number, rest)) = shape.read(text) else { return false };
        let spelled = String::from_utf8_lossy(&text[..text.len() - rest.len()]);
        assert_eq!(spelled.parse().map(f64::to_bits), Ok(number.to_bits()), "{spelled}");
        assert_eq!(fast_float2::parse_partial::<f64, _>(text).unwrap().1, spelled.len());
        true
    }

    #[test]
    fn any_one_or_two_changed_bytes_are_read_rightly_or_refused() {
        for example in EXAMPLES {
            let (shape, text) = (shape_of(example), padded(example.as_bytes()));
            assert!(takes(&shape, &text), "{example}");
            for (place, byte) in (0..example.len()).flat_map(|k| (0..=255).map(move |b| (k, b))) {
                let mut changed = text.clone();
                changed[place] = byte;
                takes(&shape, &changed);
                for other in 0..example.len() {
                    let kept = changed[other];
                    for &second in b"09.+-e \n" {
                        changed[other] = second;
                        takes(&shape, &changed);
                    }
                    changed[other] = kept;
                }
            }
        }
    }

    #[test]
    fn other_digits_give_the_bits_of_the_standard_library() {
        let mut state = 1065_u64;
        for example in EXAMPLES {
            let shape = shape_of(example);
            let mut redraw = |byte: u8| {
                state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                if (b'1'..=b'9').contains(&byte) { b'0' + ((state >> 33) % 10) as u8 } else { byte }
            };
            let texts = (0..20_000).map(|_| example.bytes().map(&mut redraw).collect::<Vec<_>>());
            assert!(texts.filter(|text| takes(&shape, &padded(text))).count() > 2000, "{example}");
        }
    }

    #[test]
    fn numbers_that_one_operation_cannot_round_are_left_to_the_general_parser() {
        assert!(!takes(&shape_of("9007199254740992\t"), &padded(b"9007199254740993\t")));
        assert!(!takes(&shape_of("25e-22\n"), &padded(b"25e-23\n")));
    }

    #[test]
    fn a_column_may_change_its_shape_anywhere() {
        let odd = ["inf\n", "1e5\n", "1.5e-300\n", "0.1234567890123456789012345678901234567890\n"];
        let cells: Vec<_> = (EXAMPLES.iter().chain(&odd).cycle().zip(1..300))
            .flat_map(|(&cell, times)| std::iter::repeat_n(cell, times))
            .collect();
        let (all, mut reader) = (cells.concat(), Reader::default());
        let mut text = all.as_bytes();
        for cell in cells {
            let expected = cell[..cell.len() - 1].parse().map(f64::to_bits).ok();
            assert_eq!(reader.take(&mut text).map(f64::to_bits), expected, "{cell}");
            text = &text[1..];
        }
        assert!(text.is_empty());
    }
}
