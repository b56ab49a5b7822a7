//! Packs readings without loss, for the cache of `reprocess`.
//!
//! A counter gives decimals, and near readings differ in their last few digits. So a block is kept
//! as multiples of its last decimal place, counted from its least, in as few bits as they need. A
//! block that would not come back bit for bit is kept as it is.
//!
//! The idea is that of Afroozeh, Kuffo and Boncz, "ALP: Adaptive Lossless floating-Point
//! Compression" (2023). The `alp` crate needs a newer Rust, and `pco` takes longer than parsing.

use bitpacking::{BitPacker, BitPacker8x};

use crate::simd::widen;

const BLOCK: usize = BitPacker8x::BLOCK_LEN;
/// Stands for the places of a block that is kept as it is.
const PLAIN: u8 = u8::MAX;

/// The powers of ten that a double holds exactly.
pub(crate) const POWERS: [f64; 23] = {
    let (mut powers, mut exponent) = ([1.0; 23], 1);
    while exponent < powers.len() {
        powers[exponent] = 10.0 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// The bytes are not those that [`pack`] made of so many values.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("the packed readings are damaged")]
pub struct Damaged;

/// Each whole block is its places, its bits, its least number and its offsets; or [`PLAIN`] and its
/// values. The remaining values follow as they are.
pub fn pack(values: &[f64]) -> Vec<u8> {
    let (blocks, rest) = values.as_chunks::<BLOCK>();
    let (packer, mut bytes) = (BitPacker8x::new(), Vec::with_capacity(2 * values.len()));
    let (mut offsets, mut packed) = ([0; BLOCK], [0; 4 * BLOCK]);
    for block in blocks {
        let counted = widen(
            #[inline(always)]
            || count_from_least(block, &mut offsets),
        );
        if let Some((places, least)) = counted {
            let bits = packer.num_bits(&offsets);
            let size = packer.compress(&offsets, &mut packed, bits);
            bytes.extend([places, bits]);
            bytes.extend(least.to_le_bytes());
            bytes.extend(&packed[..size]);
        } else {
            bytes.push(PLAIN);
            bytes.extend(block.iter().flat_map(|value| value.to_le_bytes()));
        }
    }
    bytes.extend(rest.iter().flat_map(|value| value.to_le_bytes()));
    bytes
}

/// Fills `values` with those that [`pack`] was given.
pub fn unpack(mut bytes: &[u8], values: &mut [f64]) -> Result<(), Damaged> {
    let mut take = |size| bytes.split_off(..size).ok_or(Damaged);
    let (blocks, rest) = values.as_chunks_mut::<BLOCK>();
    let (packer, mut offsets, mut least) = (BitPacker8x::new(), [0; BLOCK], [0.0]);
    for block in blocks {
        let places = take(1)?[0];
        if places == PLAIN {
            copy(take(size_of_val(block))?, block);
            continue;
        }
        let bits = take(1)?[0];
        if usize::from(places) >= POWERS.len() || u32::from(bits) > u32::BITS {
            return Err(Damaged);
        }
        copy(take(size_of::<f64>())?, &mut least);
        packer.decompress(take(BitPacker8x::compressed_block_size(bits))?, &mut offsets, bits);
        let scale = POWERS[usize::from(places)];
        widen(
            #[inline(always)]
            || {
                for (value, &offset) in block.iter_mut().zip(&offsets) {
                    *value = (least[0] + f64::from(offset)) / scale;
                }
            },
        );
    }
    copy(take(size_of_val(rest))?, rest);
    bytes.is_empty().then_some(()).ok_or(Damaged)
}

/// Fills `offsets`, and gives the block's places and its least whole number.
#[inline(always)]
fn count_from_least(block: &[f64; BLOCK], offsets: &mut [u32; BLOCK]) -> Option<(u8, f64)> {
    // Added to a whole number below it, this leaves that number in the low bits.
    const SHIFT: f64 = (1u64 << 52) as f64;
    let places = places_of(block)?;
    let scale = POWERS[usize::from(places)];
    let least = whole(least_of(block), scale);
    let mut are_near = true;
    for (offset, &value) in offsets.iter_mut().zip(block) {
        let difference = whole(value, scale) - least;
        // NaN and the infinities fail here.
        are_near &= difference <= f64::from(u32::MAX);
        *offset = (difference + SHIFT).to_bits() as u32;
    }
    are_near.then_some((places, least))
}

/// The fewest that hold all values. The loops are plain, since an adaptor might not be inlined.
#[inline(always)]
fn places_of(block: &[f64; BLOCK]) -> Option<u8> {
    for (places, scale) in (0..).zip(POWERS) {
        // A few values rule out most scales, so the test of all needs no early exit.
        if all_fit(&block[..4], scale) && all_fit(block, scale) {
            return Some(places);
        }
    }
    None
}

#[inline(always)]
fn least_of(block: &[f64; BLOCK]) -> f64 {
    let mut lanes = [f64::INFINITY; 16];
    for group in block.as_chunks::<16>().0 {
        for (lane, &value) in lanes.iter_mut().zip(group) {
            *lane = if value < *lane { value } else { *lane };
        }
    }
    lanes.into_iter().fold(f64::INFINITY, f64::min)
}

#[inline(always)]
fn all_fit(values: &[f64], scale: f64) -> bool {
    let mut wrong_bits = 0;
    for &value in values {
        wrong_bits |= (whole(value, scale) / scale).to_bits() ^ value.to_bits();
    }
    wrong_bits == 0
}

/// Never -0, which no offset could bring back.
#[inline(always)]
fn whole(value: f64, scale: f64) -> f64 {
    (value * scale).round_ties_even() + 0.0
}

fn copy(bytes: &[u8], values: &mut [f64]) {
    for (value, &bytes) in values.iter_mut().zip(bytes.as_chunks().0) {
        *value = f64::from_le_bytes(bytes);
    }
}
