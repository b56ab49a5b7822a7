//! The statistics, and how each follows from its sum of squares.

use serde::{Deserialize, Serialize};

use super::differences::{self, Order, Sum, Term};
use super::{Error, Kind, Series};
use crate::control::Control;

/// A measure of stability, as defined in NIST SP 1065.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Statistic {
    /// Allan deviation, from terms that do not overlap.
    Adev,
    /// Overlapping Allan deviation.
    Oadev,
    /// Modified Allan deviation.
    Mdev,
    /// Time deviation.
    Tdev,
    /// Hadamard deviation, from terms that do not overlap.
    Hdev,
    /// Overlapping Hadamard deviation.
    Ohdev,
    /// Root mean square time interval error.
    Tierms,
}

/// A statistic at one averaging factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The averaging factor m.
    pub factor: usize,
    /// The deviation; NaN without a term.
    pub deviation: f64,
    /// The number of terms.
    pub count: usize,
}

impl Statistic {
    /// The statistic whose name in lower case is `name`.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "adev" => Self::Adev,
            "oadev" => Self::Oadev,
            "mdev" => Self::Mdev,
            "tdev" => Self::Tdev,
            "hdev" => Self::Hdev,
            "ohdev" => Self::Ohdev,
            "tierms" => Self::Tierms,
            _ => return None,
        })
    }

    /// What the statistic squares and sums.
    pub fn term(self) -> Term {
        match self {
            Self::Adev => Term::Spaced { order: Order::Second, origin: 0 },
            Self::Hdev => Term::Spaced { order: Order::Third, origin: 0 },
            Self::Oadev => Term::Overlapping(Order::Second),
            Self::Ohdev => Term::Overlapping(Order::Third),
            Self::Tierms => Term::Overlapping(Order::First),
            Self::Mdev | Self::Tdev => Term::Averaged,
        }
    }

    /// The estimate at each of the rising `factors`.
    pub fn estimate(
        self,
        series: &Series,
        tau0: f64,
        factors: &[usize],
        control: &Control,
    ) -> Result<Vec<Estimate>, Error> {
        let all = 0..series.values().len();
        let sums = differences::sums(series, self.term(), factors, all, control)?;
        self.finish(series.kind(), tau0, factors, &sums)
    }

    /// The estimates that `sums` over samples of `kind` amount to.
    pub fn finish(
        self,
        kind: Kind,
        tau0: f64,
        factors: &[usize],
        sums: &[Sum],
    ) -> Result<Vec<Estimate>, Error> {
        let phase_unit = if kind == Kind::Frequency { tau0 } else { 1.0 };
        let estimate = |(&factor, &Sum { squares, count }): (&usize, &Sum)| {
            let rms = (squares / count as f64).sqrt() * phase_unit;
            let deviation = rms / self.divisor(factor as f64, tau0);
            if count > 0 && !deviation.is_finite() {
                return Err(Error::Overflow { factor });
            }
            Ok(Estimate { factor, deviation, count })
        };
        factors.iter().zip(sums).map(estimate).collect()
    }

    /// The rms of the terms over the deviation.
    fn divisor(self, m: f64, tau0: f64) -> f64 {
        let (root_2, root_6) = (2f64.sqrt(), 6f64.sqrt());
        match self {
            Self::Adev | Self::Oadev => root_2 * m * tau0,
            Self::Hdev | Self::Ohdev => root_6 * m * tau0,
            Self::Mdev => root_2 * m * m * tau0,
            Self::Tdev => root_6 * m,
            Self::Tierms => 1.0,
        }
    }
}
