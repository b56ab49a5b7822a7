//! Packed readings come back bit for bit, and decimals take few bytes.

use pfcore::decimals::{Damaged, pack, unpack};
use pfcore::simd::Level;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

const ODD: [f64; 10] = [
    f64::NAN,
    f64::from_bits(0xfff8_0000_0000_0123),
    f64::INFINITY,
    f64::NEG_INFINITY,
    0.0,
    -0.0,
    f64::MAX,
    f64::MIN,
    5e-324,
    1.0 / 3.0,
];

fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap()
}

/// The size of the packed values.
fn round_trip(values: &[f64]) -> usize {
    let (packed, mut back) = (pack(values), vec![1.5; values.len()]);
    unpack(&packed, &mut back).unwrap();
    assert!(back.iter().zip(values).all(|(a, b)| a.to_bits() == b.to_bits()), "{values:?}");
    packed.len()
}

#[test]
fn any_values_come_back_at_every_level() {
    let mut rng = Pcg64::seed_from_u64(1);
    for level in Level::available() {
        level.set_as_limit();
        for _ in 0..1500 {
            let least = rng.random_range(-1 << 62..1 << 62) >> rng.random_range(0..63);
            let (spread, exponent) = (1 << rng.random_range(0..35), rng.random_range(-25..5));
            let mut values: Vec<_> = (0..rng.random_range(0..900))
                .map(|_| decimal(least + rng.random_range(0..spread), exponent))
                .collect();
            for _ in 0..rng.random_range(0..3).min(values.len()) {
                let place = rng.random_range(0..values.len());
                values[place] = ODD[rng.random_range(0..ODD.len())];
            }
            round_trip(&values);
        }
        for (most, one) in ODD.into_iter().flat_map(|most| ODD.map(|one| (most, one))) {
            let mut values = [most; 256];
            values[100] = one;
            round_trip(&values);
        }
    }
}

#[test]
fn a_block_takes_ten_bytes_and_the_bits_of_its_spread() {
    for (least, exponent) in [(0, 0), (-500, -12), (10_000_000_000_001, -6), (7, -22)] {
        for bits in 0..=32 {
            let mut values = [decimal(least, exponent); 256];
            values[200] = decimal(least + (1 << bits) - 1, exponent);
            assert_eq!(round_trip(&values), 10 + 256 * bits / 8, "{least}e{exponent}");
        }
    }
    let mut too_far = [0.0; 256];
    too_far[9] = decimal(1 << 32, 0);
    assert_eq!(round_trip(&too_far), 1 + size_of_val(&too_far));
}

#[test]
fn bytes_that_do_not_fit_the_values_are_refused() {
    let mut values: Vec<_> = (0..600).map(|count| decimal(count, -9)).collect();
    values[300] = f64::NAN;
    let packed = pack(&values);
    for size in 0..packed.len() {
        assert_eq!(unpack(&packed[..size], &mut values), Err(Damaged));
    }
    assert_eq!(unpack(&packed, &mut values[1..]), Err(Damaged));
    for (place, beyond) in [(0, 23), (1, 33)] {
        let mut damaged = packed.clone();
        damaged[place] = beyond;
        assert_eq!(unpack(&damaged, &mut values), Err(Damaged));
    }
}
