//! Chooses the count of each reading: the robust guard.
//!
//! A reading near its prediction extends the track. Any other opens a doubt, during which the
//! track is held as it was. The doubt ends when rate and residual agree with the held track again,
//! or when the readings have settled on a new one.

use serde::{Deserialize, Serialize};

use super::events::{EventKind, Log};
use super::lattice::{Lattice, Point, Reading};
use super::noise::{Noise, WINDOW};
use super::smod;
use super::track::{Forecast, Track};

/// In fences: the largest spread of a forecast that still settles the count.
const SURE: f64 = 0.4;
/// Readings in a row, each predicted by the two before, that make a new track.
const STEADY: u32 = 3;
/// Readings after which a disturbance without one large jump is taken as real.
const SMOOTH_PATIENCE: u32 = 8;
/// Readings for which a noisy track is held, and a quiet one.
const SHORT_PATIENCE: u32 = 16;
const LONG_PATIENCE: u32 = 256;
/// Slots for which a track that was given up can be taken up again.
const MEMORY: i64 = 64;

/// What is assumed of good readings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Motion {
    /// Successive periods differ by less than half a fence, but the rate may grow to many fences.
    Beat,
    /// Successive phases differ by less than half a period.
    Sawtooth,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Doubt {
    since: i64,
    readings: u32,
    reading: Reading,
    last: Point,
    step: f64,
    /// No change of rate so far has reached an eighth of a fence, so no count can be wrong.
    smooth: bool,
    steady: u32,
    worst: f64,
    /// Slots and misses of readings that are suspect only if the held track returns.
    plausible: Vec<(i64, f64)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Follower {
    pub lattice: Lattice,
    pub motion: Motion,
    pub noise: Noise,
    pub track: Track,
    doubt: Option<Doubt>,
    /// The track before the last change, in case that was only a counter stuck for a while.
    former: Option<Box<Track>>,
    /// The slot after the last gap, and the slots that the gap spans.
    bridged: Option<(i64, i64)>,
}

impl Follower {
    pub fn new(lattice: Lattice, motion: Motion, first: Point) -> Self {
        let (noise, track) = (Noise::new(&lattice), Track::new(first, 0.0));
        Self { lattice, motion, noise, track, doubt: None, former: None, bridged: None }
    }

    #[inline(always)]
    pub fn in_doubt(&self) -> bool {
        self.doubt.is_some()
    }

    #[inline(always)]
    pub fn last(&self) -> Point {
        self.doubt.as_ref().map_or(self.track.last, |doubt| doubt.last)
    }

    pub fn forecast(&self, slot: i64) -> Forecast {
        self.track.forecast(slot, self.noise.level())
    }

    /// `tolerance`, within what this motion allows.
    #[inline(always)]
    pub fn limited(&self, tolerance: f64) -> f64 {
        match self.motion {
            Motion::Beat => tolerance.min(self.lattice.spacing() / 4.0),
            Motion::Sawtooth => tolerance,
        }
    }

    #[inline(always)]
    pub fn tolerance(&self) -> f64 {
        self.limited(self.noise.tolerance())
    }

    /// Whether the track accounts for `reading`.
    pub fn fits(&self, reading: Reading) -> bool {
        self.on_track(&self.track, reading).is_some()
    }

    #[inline(always)]
    pub fn place(&mut self, reading: Reading, log: &mut Log) -> Point {
        if self.in_doubt() || reading.slot != self.track.last.slot + 1 {
            return self.place_with_care(reading, log);
        }
        let (last, tolerance) = (self.track.last, self.tolerance());
        let (expected, trusted) = match self.motion {
            Motion::Beat => (self.track.step, true),
            Motion::Sawtooth => (
                self.track.mean_rate,
                self.noise.seen() >= 16 && tolerance <= self.lattice.spacing() / 4.0,
            ),
        };
        let point = self.lattice.nearest(reading, last.x + if trusted { expected } else { 0.0 });
        let step = point.x - last.x;
        let miss = (step - expected).abs();
        if miss > tolerance {
            return self.open_doubt(reading, log);
        }
        self.extend(point, step, miss);
        point
    }

    /// Starts a new track at `reading`, as near as can be to where the old one led.
    pub fn start_afresh(&mut self, reading: Reading) -> Point {
        let forecast = self.forecast(reading.slot);
        let point = self.lattice.nearest(reading, forecast.x);
        self.track = Track::new(point, forecast.rate);
        (self.doubt, self.former, self.bridged) = (None, None, None);
        point
    }

    #[inline(always)]
    fn extend(&mut self, point: Point, step: f64, miss: f64) {
        // The first step measures the error of the assumed rate, not the noise.
        if self.track.steps() > 0 {
            self.noise.learn(miss, 1);
        }
        self.track.push(point, step);
        if self.track.left_in_window() == WINDOW {
            self.noise.end_window();
        }
    }

    /// The largest miss that `forecast` explains, or none if it cannot settle the count.
    fn allowance(&self, forecast: &Forecast, span: i64) -> Option<f64> {
        let (spacing, tolerance) = (self.lattice.spacing(), self.tolerance());
        match forecast.spread {
            Some(spread) if spread > SURE * spacing => None,
            Some(spread) => Some((tolerance + spread).min(tolerance.max(spacing / 4.0))),
            // With no history, only a close hit speaks for the count.
            None if span <= 16 => Some(spacing / if self.in_doubt() { 16.0 } else { 4.0 }),
            None => (span <= 1024).then_some(spacing / 64.0),
        }
    }

    /// The point of `reading` on `track`, if it lies there.
    fn on_track(&self, track: &Track, reading: Reading) -> Option<(Point, Forecast)> {
        let forecast = track.forecast(reading.slot, self.noise.level());
        let allowance = self.allowance(&forecast, reading.slot - track.last.slot)?;
        let point = self.lattice.nearest(reading, forecast.x);
        ((point.x - forecast.x).abs() <= allowance).then_some((point, forecast))
    }

    /// The point of `reading` on `track` and the step into it, if both residual and rate agree.
    fn rejoins(&self, track: &Track, before: Reading, reading: Reading) -> Option<(Point, f64)> {
        let (point, forecast) = self.on_track(track, reading)?;
        let expected = point.x - forecast.rate * (reading.slot - before.slot) as f64;
        let step = point.rate_since(self.lattice.nearest(before, expected));
        let age = (reading.slot - track.last.slot) as f64;
        let (tolerance, wander) = (self.tolerance(), 2.0 * forecast.spread.unwrap_or(0.0) / age);
        let allowed = (tolerance + wander).min(tolerance.max(self.lattice.spacing() / 8.0));
        ((step - forecast.rate).abs() <= allowed).then_some((point, step))
    }

    #[inline(never)]
    fn place_with_care(&mut self, reading: Reading, log: &mut Log) -> Point {
        let span = reading.slot - self.last().slot;
        if span > 1 {
            self.bridged = Some((reading.slot, span));
            if !self.in_doubt()
                && let Some((point, forecast)) = self.on_track(&self.track, reading)
            {
                let miss = (point.x - forecast.x).abs() / span as f64;
                self.extend(point, point.rate_since(self.track.last), miss);
                return point;
            }
            let ahead = reading.slot - self.track.last.slot;
            if self.allowance(&self.forecast(reading.slot), ahead).is_none() {
                log.note(reading.slot, EventKind::Lost, (span - 1) as f64);
                return self.start_afresh(reading);
            }
        }
        match self.doubt.clone() {
            Some(doubt) => self.weigh(doubt, reading, log),
            None => self.open_doubt(reading, log),
        }
    }

    /// Where to look for a reading `span` slots after `last`, if the phase moves at `rate`.
    fn onward(&self, last: Point, rate: f64, span: i64) -> f64 {
        let free = self.motion == Motion::Sawtooth && span == 1;
        if free { last.x } else { last.x + rate * span as f64 }
    }

    #[inline(never)]
    fn open_doubt(&mut self, reading: Reading, log: &mut Log) -> Point {
        let (last, forecast) = (self.track.last, self.forecast(reading.slot));
        let span = reading.slot - last.slot;
        let rate = if span == 1 { self.track.step } else { forecast.rate };
        let point = self.lattice.nearest(reading, self.onward(last, rate, span));
        let miss = point.x - forecast.x;
        let mut plausible = Vec::new();
        if self.track.steps() == 0 {
            plausible.push((reading.slot, miss));
        } else {
            log.note(reading.slot, EventKind::Suspect, miss);
        }
        self.doubt = Some(Doubt {
            since: reading.slot,
            readings: 1,
            reading,
            last: point,
            step: point.rate_since(last),
            smooth: miss.abs() < self.lattice.spacing() / 8.0,
            steady: 0,
            worst: 0.0,
            plausible,
        });
        point
    }

    fn weigh(&mut self, mut doubt: Doubt, reading: Reading, log: &mut Log) -> Point {
        if let Some((point, step)) = self.rejoins(&self.track, doubt.reading, reading) {
            return self.resume(&doubt, point, step, log);
        }
        if let Some(former) =
            self.former.take_if(|former| reading.slot - former.last.slot <= MEMORY)
        {
            if let Some((point, step)) = self.rejoins(&former, doubt.reading, reading) {
                log.note(doubt.since, EventKind::Step, point.x - self.forecast(reading.slot).x);
                self.track = *former;
                return self.resume(&doubt, point, step, log);
            }
            self.former = Some(former);
        }

        let (spacing, tolerance) = (self.lattice.spacing(), self.tolerance());
        let (before, held) = (doubt.last, self.forecast(reading.slot));
        let span = reading.slot - before.slot;
        let change = |point: Point| (point.rate_since(before) - doubt.step).abs();
        let mut point = self.lattice.nearest(reading, self.onward(before, doubt.step, span));
        doubt.smooth &= change(point) < spacing / 8.0;
        if !doubt.smooth && (doubt.steady == 0 || change(point) > tolerance) {
            point = self.lattice.nearest(reading, self.onward(before, held.rate, span));
        }
        // A new rate crosses the held track now and then, and must not be pulled onto it.
        let kept = self.on_track(&self.track, reading).map(|(kept, _)| kept).filter(|kept| {
            let likelier = doubt.steady > 0 || change(point) < (kept.x - held.x).abs();
            kept.count == point.count || !(doubt.smooth || change(point) <= tolerance && likelier)
        });
        point = kept.unwrap_or(point);

        let (step, changed) = (point.rate_since(before), change(point));
        doubt.steady = if changed <= tolerance { doubt.steady + 1 } else { 0 };
        if kept.is_none() {
            if doubt.steady > 0 || (step - held.rate).abs() <= tolerance {
                doubt.plausible.push((reading.slot, point.x - held.x));
            } else {
                log.note(reading.slot, EventKind::Suspect, point.x - held.x);
            }
        }
        doubt.readings += 1;
        doubt.worst = doubt.worst.max(changed);
        (doubt.reading, doubt.last, doubt.step) = (reading, point, step);

        if doubt.steady >= STEADY {
            self.report_change(&doubt, &held, log);
            self.adopt(before, point);
        } else if doubt.readings < self.patience(&doubt) {
            self.doubt = Some(doubt);
        } else if kept.is_some() && !doubt.smooth {
            self.resume(&doubt, point, held.rate, log);
        } else {
            self.give_up(&doubt, before, &held, log);
        }
        point
    }

    fn patience(&self, doubt: &Doubt) -> u32 {
        let quiet = self.tolerance() <= self.lattice.spacing() / 16.0;
        let earned = (2 + self.noise.seen()).min(SHORT_PATIENCE.into()) as u32;
        let rough = if quiet { LONG_PATIENCE } else { earned };
        if doubt.smooth { rough.min(SMOOTH_PATIENCE) } else { rough }
    }

    fn resume(&mut self, doubt: &Doubt, point: Point, step: f64, log: &mut Log) -> Point {
        for &(slot, miss) in &doubt.plausible {
            log.note(slot, EventKind::Suspect, miss);
        }
        self.doubt = None;
        self.extend(point, step, 0.0);
        point
    }

    fn adopt(&mut self, before: Point, point: Point) {
        let step = point.rate_since(before);
        let old = std::mem::replace(&mut self.track, Track::new(before, step));
        self.track.push(point, step);
        if self.former.as_ref().is_none_or(|former| point.slot - former.last.slot > MEMORY) {
            self.former = (old.steps() > 1).then(|| Box::new(old));
        }
        self.doubt = None;
    }

    /// Ends a doubt in which the readings neither returned nor settled: the noise has grown.
    fn give_up(&mut self, doubt: &Doubt, before: Point, held: &Forecast, log: &mut Log) {
        let lost = !doubt.smooth && doubt.readings >= SHORT_PATIENCE;
        // A beat's rate must not be dragged along by garbage, since it could not find its way back.
        if !(lost && self.motion == Motion::Beat) {
            self.noise.learn(doubt.worst, 1);
        }
        if lost {
            log.note(doubt.last.slot, EventKind::Lost, (doubt.last.slot - doubt.since) as f64);
            self.track = Track::new(doubt.last, held.rate);
            self.doubt = None;
        } else {
            self.review_gap(doubt, held, false, log);
            self.adopt(before, doubt.last);
        }
    }

    fn report_change(&mut self, doubt: &Doubt, held: &Forecast, log: &mut Log) {
        let (offset, gained) = (doubt.last.x - held.x, doubt.step - held.rate);
        let (spacing, tolerance) = (self.lattice.spacing(), self.tolerance());
        let beat = self.motion == Motion::Beat;
        let stepped = gained.abs() <= tolerance;
        let allowed = tolerance + held.spread.unwrap_or(0.0);
        let explains = |lost: &f64| {
            smod(offset - lost * (self.lattice.slip() + held.rate), spacing).abs() <= allowed
        };
        match [1.0, 2.0, 3.0].into_iter().find(explains) {
            _ if !stepped => log.note(doubt.since, EventKind::Rate, gained),
            Some(lost) if beat => log.note(doubt.since, EventKind::Skipped, lost),
            _ => log.note(doubt.since, EventKind::Step, offset),
        }
        // A beat that steps across a gap was given the wrong number of empty slots.
        self.review_gap(doubt, held, beat && stepped, log);
    }

    /// Marks a break at a gap just before or within `doubt`, if the bridge has proved unsound.
    fn review_gap(&mut self, doubt: &Doubt, held: &Forecast, miscounted: bool, log: &mut Log) {
        if let Some((slot, span)) = self.bridged.take().filter(|gap| gap.0 + 1 >= doubt.since) {
            let gained = doubt.step - held.rate;
            let offset = doubt.last.x - held.x - gained * (doubt.last.slot - slot) as f64;
            let error = offset.abs().max(gained.abs() * (span - 1) as f64);
            if miscounted || error > self.lattice.spacing() / 4.0 {
                log.note(slot, EventKind::Lost, (span - 1) as f64);
            }
        }
    }
}
