//! Test records, and the sums of squared differences by their definitions.

use std::ops::Range;

use pfcore::control::Control;
use pfcore::stability::differences::{Order, Sum, Term, sums};
use pfcore::stability::{Kind, Series};
use rand::{Rng, SeedableRng};

pub const TERMS: [Term; 6] = [
    Term::Overlapping(Order::First),
    Term::Overlapping(Order::Second),
    Term::Overlapping(Order::Third),
    Term::Spaced { order: Order::Second, origin: 0 },
    Term::Spaced { order: Order::Third, origin: 5 },
    Term::Averaged,
];

/// Whole-numbered samples, so that the definitions can be worked without rounding.
pub struct Clock {
    pub values: Vec<f64>,
    pub kind: Kind,
    pub breaks: Vec<usize>,
}

impl Clock {
    /// White and random-walk noise on a steep ramp and a large offset.
    pub fn new(seed: u64, length: usize, kind: Kind, gaps: usize, breaks: usize) -> Self {
        let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
        let (offset, ramp) = if kind == Kind::Phase { (1e15, 1e9) } else { (1e12, 300.0) };
        let mut walk = 0.0;
        let mut values: Vec<f64> = (0..length)
            .map(|slot| {
                walk += f64::from(random.random_range(-100..=100));
                offset + ramp * slot as f64 + walk + f64::from(random.random_range(-1000..=1000))
            })
            .collect();
        for _ in 0..gaps {
            values[random.random_range(0..length)] = f64::NAN;
        }
        let mut breaks: Vec<_> = (0..breaks).map(|_| random.random_range(0..=length)).collect();
        breaks.sort_unstable();
        breaks.dedup();
        Self { values, kind, breaks }
    }

    pub fn sums(
        &self,
        term: Term,
        factors: &[usize],
        ends: Range<usize>,
        threads: usize,
    ) -> Vec<Sum> {
        let series = Series::new(&self.values, self.kind, &self.breaks).unwrap();
        sums(&series, term, factors, ends, &Control::new(threads)).unwrap()
    }

    fn by_definition(&self, term: Term, factors: &[usize], ends: Range<usize>) -> Vec<Sum> {
        let prefix = |items: &mut dyn Iterator<Item = i128>| {
            items.fold(vec![0], |mut sums, item| {
                sums.push(sums[sums.len() - 1] + item);
                sums
            })
        };
        let whole = self.values.iter().map(|&value| value as i128);
        let extra = usize::from(self.kind == Kind::Frequency);
        let x: Vec<i128> = if extra == 1 { prefix(&mut whole.clone()) } else { whole.collect() };
        let x_before = prefix(&mut x.iter().copied());
        let gaps_before = prefix(&mut self.values.iter().map(|value| i128::from(value.is_nan())));
        let weights = |order| [&[1, -1][..], &[1, -2, 1], &[1, -3, 3, -1]][order as usize - 1];

        let mut sums = vec![Sum::default(); factors.len()];
        for (index, last) in
            (0..factors.len()).flat_map(|k| ends.clone().map(move |last| (k, last)))
        {
            let m = factors[index];
            let end = last + extra;
            let Some(first) = end.checked_sub(term.span(m)) else { continue };
            let any_gap = gaps_before[last + 1] > gaps_before[first];
            let (value, touches_gap): (i128, bool) = match term {
                Term::Spaced { origin, .. } if !(origin + end).is_multiple_of(m) => continue,
                Term::Overlapping(order) | Term::Spaced { order, .. } => {
                    let taps = || weights(order).iter().enumerate().map(|(k, w)| (end - k * m, w));
                    let value = taps().map(|(slot, weight)| weight * x[slot]).sum();
                    let phase_gap = || taps().any(|(slot, _)| self.values[slot].is_nan());
                    (value, if extra == 1 { any_gap } else { phase_gap() })
                }
                Term::Averaged => {
                    let window =
                        |k: usize| x_before[end + 1 - k * m] - x_before[end + 1 - k * m - m];
                    (window(0) - 2 * window(1) + window(2), any_gap)
                }
            };
            if !touches_gap && !self.breaks.iter().any(|&slot| first < slot && slot <= last) {
                sums[index] += Sum { squares: (value as f64).powi(2), count: 1 };
            }
        }
        sums
    }

    pub fn check(&self, term: Term, factors: &[usize], ends: Range<usize>) {
        let wanted = self.by_definition(term, factors, ends.clone());
        for ((m, found), wanted) in
            factors.iter().zip(self.sums(term, factors, ends.clone(), 3)).zip(wanted)
        {
            let case = format!(
                "{term:?} of {:?} at {m} over {ends:?}: {found:?}, not {wanted:?}",
                self.kind
            );
            assert_eq!(found.count, wanted.count, "{case}");
            assert!((found.squares - wanted.squares).abs() <= 1e-11 * wanted.squares, "{case}");
        }
    }
}
