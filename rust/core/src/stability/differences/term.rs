//! The kinds of term, and their sums.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use super::Order;

/// What is squared and summed at averaging factor m. Equations are those of NIST SP 1065.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    /// The difference at lag m, at every slot: TIE rms, OADEV (eq. 11) and OHDEV (eq. 20).
    Overlapping(Order),
    /// The same at every m-th slot of the record: ADEV (eq. 7) and HDEV (eq. 18).
    Spaced {
        /// Second for ADEV, third for HDEV.
        order: Order,
        /// The record's slot at which the samples start.
        origin: usize,
    },
    /// The sum of m successive second differences at lag m: MDEV (eq. 14) and TDEV.
    Averaged,
}

impl Term {
    /// The slots from a term's first phase point to its last.
    pub fn span(self, factor: usize) -> usize {
        match self {
            Self::Overlapping(order) | Self::Spaced { order, .. } => {
                factor.saturating_mul(order as usize)
            }
            Self::Averaged => factor.saturating_mul(3) - 1,
        }
    }

    /// The same term, for samples that start `offset` slots later.
    pub fn starting_at(self, offset: usize) -> Self {
        match self {
            Self::Spaced { order, origin } => Self::Spaced { order, origin: origin + offset },
            other => other,
        }
    }

    /// How many times the term differences the phase.
    pub fn order(self) -> Order {
        match self {
            Self::Overlapping(order) | Self::Spaced { order, .. } => order,
            Self::Averaged => Order::Second,
        }
    }
}

/// Squared terms, and how many.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sum {
    /// The sum of the squares.
    pub squares: f64,
    /// The number of terms.
    pub count: usize,
}

impl AddAssign for Sum {
    fn add_assign(&mut self, other: Self) {
        self.squares += other.squares;
        self.count += other.count;
    }
}

pub(super) fn add_all(totals: &mut [Sum], parts: &[Sum]) {
    for (total, &part) in totals.iter_mut().zip(parts) {
        *total += part;
    }
}
