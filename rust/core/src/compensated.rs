//! Sums that keep the digits which each addition rounds away.

use std::ops::{Add, AddAssign, Neg, Sub};

/// A running sum of about 32 significant digits: `high` and the remainder `low`.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Compensated {
    high: f64,
    low: f64,
}

impl Compensated {
    /// The sum, rounded once.
    #[inline(always)]
    pub fn value(self) -> f64 {
        self.high + self.low
    }
}

impl From<f64> for Compensated {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl AddAssign<f64> for Compensated {
    /// Knuth's error-free two-sum.
    #[inline(always)]
    fn add_assign(&mut self, term: f64) {
        let high = self.high + term;
        let taken = high - self.high;
        self.low += (self.high - (high - taken)) + (term - taken);
        self.high = high;
    }
}

impl Add for Compensated {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        self += other.high;
        self.low += other.low;
        self
    }
}

impl Neg for Compensated {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Compensated {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}
