//! The arithmetic by which a TAPR TICC turns its TDC7200's registers into a time stamp.
//!
//! It is done in integers that are divided toward zero, as in the instrument, so that the results
//! match its own to the picosecond.

use super::{Error, check_length};

/// In picoseconds: the period of the 10 MHz clock, of the coarse counter, and a second.
const CLOCK: i128 = 100_000;
const COARSE_TICK: i128 = 100_000_000;
const SECOND: i128 = 1_000_000_000_000;
const MILLION: i128 = 1_000_000;

/// The settings of one channel that enter the arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticc {
    /// Clock periods in the TDC7200's second calibration.
    pub calibration_periods: u32,
    /// Parts per million by which the calibration count is shortened.
    pub dilation: i32,
    /// Stands in for the register time2, unless it is zero.
    pub fixed_time2: u32,
    /// Picoseconds taken from the time of flight.
    pub fudge: i64,
    /// Picoseconds taken from the stamp.
    pub delay: i64,
}

/// One reading, in whole picoseconds and whole seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TiccStamp {
    /// From the event to the coarse tick that stopped the measurement.
    pub flight: i64,
    /// The stamp's whole seconds.
    pub seconds: i64,
    /// The rest of the stamp.
    pub picoseconds: i64,
}

impl Ticc {
    /// The stamps for the columns time1, time2, clock1, cal1, cal2 and PICstop.
    pub fn stamps(&self, registers: [&[i64]; 6]) -> Result<Vec<TiccStamp>, Error> {
        let names = ["time1", "time2", "clock1", "cal1", "cal2", "coarse"];
        for (name, register) in names.into_iter().zip(registers) {
            check_length(name, register.len(), registers[0].len())?;
        }
        let stamp = |index: usize| {
            let row = registers.map(|register| i128::from(register[index]));
            self.stamp(row).ok_or(Error::TiccRegisters { index })
        };
        (0..registers[0].len()).map(stamp).collect()
    }

    fn stamp(&self, [time1, time2, clock1, cal1, cal2, coarse]: [i128; 6]) -> Option<TiccStamp> {
        let time2 = if self.fixed_time2 == 0 { time2 } else { self.fixed_time2.into() };
        let counts = ((cal2 - cal1) * (MILLION - i128::from(self.dilation)))
            .checked_div(i128::from(self.calibration_periods) - 1)
            .filter(|&counts| counts > 0)?;
        // Both carry six more digits than they count, which the next division takes off again.
        let resolution = CLOCK * MILLION * MILLION / counts;
        let flight =
            clock1 * CLOCK + resolution * (time1 - time2) / MILLION - i128::from(self.fudge);
        let stamp = coarse * COARSE_TICK - flight - i128::from(self.delay);
        Some(TiccStamp {
            flight: flight.try_into().ok()?,
            seconds: stamp.div_euclid(SECOND).try_into().ok()?,
            picoseconds: stamp.rem_euclid(SECOND) as i64,
        })
    }
}
