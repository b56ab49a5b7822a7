//! A statistic of phase that arrives in chunks, in memory that the largest factor bounds.

use serde::{Deserialize, Serialize};

use super::tally::{Estimate, Request, Tally};
use super::{Error, Kind, Part, Series};
use crate::buffer::History;
use crate::control::Control;
use crate::samples::first_infinite;

/// New samples wait until there are at least this many, so that small chunks cost little.
const LEAST_BATCH: usize = 1 << 18;

/// The running sums of one statistic, and the samples that later terms will reach back to.
#[derive(Debug, Serialize, Deserialize)]
pub struct StreamingDeviation {
    tally: Tally,
    history: History,
    /// Places in `history`.
    breaks: Vec<usize>,
    /// The record's slot at which `history` starts.
    origin: usize,
    /// The terms that end before this place in `history` are in `tally`.
    summed: usize,
}

impl StreamingDeviation {
    /// The samples are phase, whatever kind `request` names.
    pub fn new(request: Request) -> Result<Self, Error> {
        let tally = Tally::new(Request { kind: Kind::Phase, ..request }, usize::MAX)?;
        Ok(Self { tally, history: History::default(), breaks: Vec::new(), origin: 0, summed: 0 })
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
        self.history.extend(phase, self.tally.reach().saturating_add(self.batch()))?;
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
        self.tally.estimates(control)
    }

    /// The number of slots pushed.
    pub fn slots(&self) -> usize {
        self.origin + self.history.len()
    }

    /// Summing has a cost that grows with the reach, which a batch of that order repays.
    fn batch(&self) -> usize {
        LEAST_BATCH.max(self.tally.reach())
    }

    fn catch_up(&mut self, control: &Control) -> Result<(), Error> {
        let series = Series::new(&self.history, Kind::Phase, &self.breaks)?;
        let part = Part { series, ends: self.summed..self.history.len(), origin: self.origin };
        self.tally.append(&self.tally.of(&part, control)?)?;

        let spent = self.history.len().saturating_sub(self.tally.reach());
        self.history.forget(spent);
        self.breaks.retain(|&slot| slot > spent);
        self.breaks.iter_mut().for_each(|slot| *slot -= spent);
        self.origin += spent;
        self.summed = self.history.len();
        Ok(())
    }
}
