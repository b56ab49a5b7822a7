//! Blomberg's integrating zero-crossing processor, from its registers and on a sampled waveform.
//!
//! A crossing is the middle of an interval over which the signal integrates to zero, and the peak
//! lies midway between a rising and a falling crossing, wherever a DC offset has moved them.

use serde::{Deserialize, Serialize};

use super::{Error, check_length};

/// The two integrations of one cycle differ by less than this factor in length.
const LOPSIDED: f64 = 4.0;

/// The time from the start of state B to the peak, from the durations of states B, C and D.
pub fn fine_times(b: &[f64], c: &[f64], d: &[f64]) -> Result<Vec<f64>, Error> {
    check_length("state C", c.len(), b.len())?;
    check_length("state D", d.len(), b.len())?;
    Ok(b.iter().zip(c).zip(d).map(|((b, c), d)| 0.75 * b + 0.5 * c + 0.25 * d).collect())
}

/// Period n = coarse\[n\] + fine\[n + 1\] - fine\[n\].
pub fn register_periods(coarse: &[f64], fine: &[f64]) -> Result<Vec<f64>, Error> {
    check_length("fine", fine.len(), coarse.len() + 1)?;
    Ok(coarse
        .iter()
        .zip(fine.windows(2))
        .map(|(coarse, fine)| coarse + (fine[1] - fine[0]))
        .collect())
}

/// The signal is inverted for the falling edge, so that both edges rise. Times are in samples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum State {
    /// Blomberg's A and C: waits for the signal to rise through the level, but not before `from`.
    Waiting { from: f64 },
    /// His B and D. `regained` is the most that the integral has risen from its `lowest`.
    Integrating { start: f64, integral: f64, lowest: f64, regained: f64 },
}

/// Times the positive peaks of a waveform, a chunk at a time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PeakDetector {
    sample_rate: f64,
    level: f64,
    samples: u64,
    previous: f64,
    /// The lowest sample since the start or the last fault, until a peak is found.
    trough: f64,
    state: State,
    /// The middle and the length of this cycle's first integration, once it is over.
    rising: Option<(f64, f64)>,
    /// The length of the last integration of the last good cycle.
    usual: Option<f64>,
    /// Whether the last result was a peak, so that a fault now needs a gap to mark it.
    running: bool,
}

impl PeakDetector {
    /// Integration starts where the signal rises through `level`, which is negative.
    pub fn new(sample_rate: f64, level: f64) -> Self {
        let state = State::Waiting { from: 0.0 };
        let (rising, usual) = (None, None);
        Self {
            sample_rate,
            level,
            samples: 0,
            previous: f64::NAN,
            trough: 0.0,
            state,
            rising,
            usual,
            running: false,
        }
    }

    /// The seconds from the first sample to each peak that `samples` complete. One NaN stands for
    /// each stretch in which cycles were spoilt.
    pub fn push(&mut self, samples: &[f64]) -> Vec<f64> {
        let mut peaks = Vec::new();
        for &sample in samples {
            if sample.is_nan() {
                self.abandon(&mut peaks);
            } else {
                self.step(sample, &mut peaks);
            }
            self.previous = sample;
            self.samples += 1;
        }
        peaks
    }

    #[inline(always)]
    fn step(&mut self, sample: f64, peaks: &mut Vec<f64>) {
        let sign = if self.rising.is_some() { -1.0 } else { 1.0 };
        let (before, now, time) = (sign * self.previous, sign * sample, self.samples as f64);
        if !self.running && self.rising.is_none() && sample < self.trough {
            // The signal is still falling, so it was noise that started any integration.
            self.trough = sample;
            if sample < self.level && matches!(self.state, State::Integrating { .. }) {
                self.state = State::Waiting { from: 0.0 };
            }
        }
        match self.state {
            State::Waiting { from } => {
                if before < self.level && now >= self.level && time >= from {
                    let span = (now - self.level) / (now - before);
                    let start = time - span;
                    self.state =
                        State::Integrating { start, integral: 0.0, lowest: 0.0, regained: 0.0 };
                    if span > 0.0 {
                        self.integrate(self.level, now, span, peaks);
                    }
                }
            }
            State::Integrating { .. } => self.integrate(before, now, 1.0, peaks),
        }
    }

    /// Integrates the straight line from `before` to `now`, which ends at the present sample.
    #[inline(always)]
    fn integrate(&mut self, before: f64, now: f64, span: f64, peaks: &mut Vec<f64>) {
        let State::Integrating { start, integral, lowest, regained } = self.state else { return };
        let (time, next) = (self.samples as f64, integral + span * (before + now) / 2.0);
        if next >= 0.0 {
            // The later root of integral + before t + slope t^2 / 2, without cancellation.
            let slope = (now - before) / span;
            let root = (before * before - 2.0 * slope * integral).max(0.0).sqrt();
            let t = if before > 0.0 {
                -2.0 * integral / (before + root)
            } else {
                (root - before) / slope
            };
            self.conclude(start, time - span + t, peaks);
        } else if next < lowest && regained > -lowest / 4.0 && time - start > 16.0 {
            // The signal has turned back, and with an offset the integral might never return.
            self.abandon(peaks);
        } else {
            let (lowest, regained) = (lowest.min(next), regained.max(next - lowest));
            self.state = State::Integrating { start, integral: next, lowest, regained };
        }
    }

    fn conclude(&mut self, start: f64, end: f64, peaks: &mut Vec<f64>) {
        let (middle, length) = ((start + end) / 2.0, end - start);
        match self.rising.take() {
            None => self.rising = Some((middle, length)),
            Some((_, first)) if first > LOPSIDED * length || length > LOPSIDED * first => {
                self.abandon(peaks);
            }
            Some((rising, _)) => {
                peaks.push((rising + middle) / 2.0 / self.sample_rate);
                (self.usual, self.running) = (Some(length), true);
            }
        }
        // The signal is now just at the next edge's level, where noise would start it at once.
        let pause = self.usual.map_or(length, |usual| length.min(LOPSIDED * usual));
        self.state = State::Waiting { from: end + pause };
    }

    fn abandon(&mut self, peaks: &mut Vec<f64>) {
        if std::mem::take(&mut self.running) {
            peaks.push(f64::NAN);
        }
        (self.state, self.rising, self.trough) = (State::Waiting { from: 0.0 }, None, 0.0);
    }
}
