//! Seeded power-law noise, after Kasdin and Walter, "Discrete simulation of power law noise".
//!
//! Phase is white noise through the filter (1 - B)^-d, where B delays by one slot and
//! d = 1 - alpha / 2. The whole part of d is a running sum, and the half is a convolution.

use std::f64::consts::PI;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;
use realfft::RealFftPlanner;
use statrs::function::gamma::gamma;

use super::{Error, Kind};
use crate::compensated::Compensated;
use crate::control::Control;

/// Noise whose fractional frequency has a spectrum proportional to f^alpha.
#[derive(Clone, Copy, Debug)]
pub struct PowerLaw {
    alpha: i8,
    tau0: f64,
    /// The rms of the white noise that enters the filter, in seconds.
    drive: f64,
}

impl PowerLaw {
    /// Noise whose expected Allan variance at `tau0` is `adev` squared.
    pub fn with_adev(alpha: i8, tau0: f64, adev: f64) -> Result<Self, Error> {
        // A second difference of phase is the drive differenced k = 2 - d times.
        let k = 1.0 + f64::from(alpha) / 2.0;
        let gain = gamma(1.0 + 2.0 * k) / gamma(1.0 + k).powi(2);
        Self::new(alpha, tau0, adev * tau0 * (2.0 / gain).sqrt())
    }

    /// Noise with the one-sided spectrum Sy(f) = h f^alpha, well below the Nyquist frequency.
    pub fn with_spectrum(alpha: i8, tau0: f64, h: f64) -> Result<Self, Error> {
        Self::new(alpha, tau0, (h * tau0 / (2.0 * (2.0 * PI * tau0).powi(alpha.into()))).sqrt())
    }

    fn new(alpha: i8, tau0: f64, drive: f64) -> Result<Self, Error> {
        match alpha {
            -2..=2 => Ok(Self { alpha, tau0, drive }),
            _ => Err(Error::NoiseType { alpha, lowest: -2 }),
        }
    }

    /// Fills `samples`. With one seed, a longer record begins as a shorter one does, and the
    /// frequency is the slope of the phase.
    pub fn fill(
        &self,
        samples: &mut [f64],
        kind: Kind,
        seed: u64,
        control: &Control,
    ) -> Result<(), Error> {
        let normals = StandardNormal.sample_iter(Pcg64::seed_from_u64(seed));
        // The first draw belongs to the phase point before the first frequency.
        let mut before = [0.0];
        let (scale, lead) = match kind {
            Kind::Phase => (self.drive, &mut before[..0]),
            Kind::Frequency => (self.drive / self.tau0, &mut before[..]),
        };
        let slots = lead.iter_mut().chain(samples.iter_mut());
        slots.zip(normals).for_each(|(x, normal): (_, f64)| *x = scale * normal);
        if self.alpha % 2 != 0 {
            integrate_by_half(lead, samples, control)?;
        }
        let sums = (2 - self.alpha) / 2 - i8::from(kind == Kind::Frequency);
        let mut previous = before[0];
        if sums < 0 {
            samples.iter_mut().for_each(|x| *x -= std::mem::replace(&mut previous, *x));
        }
        for _ in 0..sums {
            let mut sum = Compensated::default();
            sum += previous;
            for x in samples.iter_mut() {
                sum += *x;
                *x = sum.value();
            }
        }
        Ok(())
    }
}

/// Applies (1 - B)^-1/2 to `lead` followed by `samples`. The filter leaves a first value as it is.
fn integrate_by_half(lead: &[f64], samples: &mut [f64], control: &Control) -> Result<(), Error> {
    let length = lead.len() + samples.len();
    let size = (2 * length).next_power_of_two();
    let mut planner = RealFftPlanner::new();
    let forward = planner.plan_fft_forward(size);
    let response = (0..length).scan(1.0, |tap, k| {
        Some(std::mem::replace(tap, *tap * (k as f64 + 0.5) / (k as f64 + 1.0)))
    });
    let inputs = [[lead, samples].concat(), response.collect()];
    let mut spectra = control.map(inputs, 16 * size, |mut input| {
        input.resize(size, 0.0);
        let mut spectrum = forward.make_output_vec();
        forward.process(&mut input, &mut spectrum).expect("the lengths are the plan's");
        spectrum
    })?;
    let mut product = spectra.swap_remove(0);
    product.iter_mut().zip(spectra.remove(0)).for_each(|(bin, gain)| *bin *= gain / size as f64);
    let mut filtered = vec![0.0; size];
    let inverse = planner.plan_fft_inverse(size);
    inverse.process(&mut product, &mut filtered).expect("the end bins of real signals are real");
    samples.copy_from_slice(&filtered[lead.len()..length]);
    Ok(())
}
