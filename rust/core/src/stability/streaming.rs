//! A statistic of phase that arrives in chunks, in memory that the largest factor bounds.

use serde::{Deserialize, Serialize};

use super::differences::{self, Sum};
use super::statistic::{Estimate, Statistic};
use super::{Error, Kind, Series};
use crate::buffer::History;
use crate::control::Control;
use crate::samples::first_infinite;

/// New samples wait until there are at least this many, so that small chunks cost little.
const LEAST_BATCH: usize = 1 << 18;

/// The running sums of one statistic, and the samples that later terms will reach back to.
#[derive(Debug, Serialize, Deserialize)]
pub struct StreamingDeviation {
    statistic: Statistic,
    tau0: f64,
    factors: Vec<usize>,
    sums: Vec<Sum>,
    history: History,
    /// Places in `history`.
    breaks: Vec<usize>,
    /// The record's slot at which `history` starts.
    origin: usize,
    /// The terms that end before this place in `history` are in `sums`.
    summed: usize,
}

impl StreamingDeviation {
    /// `factors` must rise.
    pub fn new(statistic: Statistic, tau0: f64, factors: Vec<usize>) -> Result<Self, Error> {
        differences::check_factors(&factors)?;
        let sums = vec![Sum::default(); factors.len()];
        let (history, breaks) = (History::default(), Vec::new());
        Ok(Self { statistic, tau0, factors, sums, history, breaks, origin: 0, summed: 0 })
    }

    /// Takes the next samples, whose `breaks` count from the start of the chunk. A chunk that is
    /// refused or interrupted leaves the state as it was.
    pub fn push(
        &mut self,
        phase: &[f64],
        breaks: &[usize],
        control: &Control,
    ) -> Result<(), Error> {
        Series::new(phase, Kind::Phase, breaks)?;
        let (held, held_breaks) = (self.history.len(), self.breaks.len());
        if let Some(index) = first_infinite(phase) {
            return Err(Error::Infinite { index });
        }
        self.history.extend(phase, self.reach().saturating_add(self.batch()))?;
        let known = self.breaks.last().copied();
        self.breaks
            .extend(breaks.iter().map(|slot| held + slot).filter(|&slot| Some(slot) != known));
        if self.history.len() - self.summed >= self.batch() {
            self.catch_up(control).inspect_err(|_| {
                self.history.truncate(held);
                self.breaks.truncate(held_breaks);
            })?;
        }
        Ok(())
    }

    /// The estimates from every sample so far.
    pub fn estimates(&mut self, control: &Control) -> Result<Vec<Estimate>, Error> {
        self.catch_up(control)?;
        self.statistic.finish(Kind::Phase, self.tau0, &self.factors, &self.sums)
    }

    /// The number of slots pushed.
    pub fn slots(&self) -> usize {
        self.origin + self.history.len()
    }

    fn reach(&self) -> usize {
        self.factors.last().map_or(0, |&factor| self.statistic.term().span(factor))
    }

    /// Summing has a cost that grows with the reach, which a batch of that order repays.
    fn batch(&self) -> usize {
        LEAST_BATCH.max(self.reach())
    }

    fn catch_up(&mut self, control: &Control) -> Result<(), Error> {
        let series = Series::new(&self.history, Kind::Phase, &self.breaks)?;
        let term = self.statistic.term().starting_at(self.origin);
        let ends = self.summed..self.history.len();
        let sums = differences::sums(&series, term, &self.factors, ends, control)?;
        self.sums.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);

        let spent = self.history.len().saturating_sub(self.reach());
        self.history.forget(spent);
        self.breaks.retain(|&slot| slot > spent);
        self.breaks.iter_mut().for_each(|slot| *slot -= spent);
        self.origin += spent;
        self.summed = self.history.len();
        Ok(())
    }
}
