//! Degrees of freedom of the Allan, modified and Hadamard families, after Greenhall and Riley,
//! "Uncertainty of stability variances based on finite differences". Symbols are theirs.

/// The most lags that are summed; beyond it the paper's limiting forms take over.
const J_MAX: f64 = 100.0;

/// (a0, a1) of the limiting form by alpha from 2 down: the modified Allan variance.
const MODIFIED: [(f64, f64); 5] =
    [(7.0 / 9.0, 0.5), (0.997, 0.616), (1.033, 0.607), (1.048, 0.534), (1.302, 0.535)];
/// The same from alpha 1 down, for the Allan and the Hadamard variance.
const ALLAN: [(f64, f64); 4] =
    [(790.0, 410.0), (2.0 / 3.0, 1.0 / 3.0), (0.852, 0.375), (1.079, 0.368)];
const HADAMARD: [(f64, f64); 6] = [
    (9950.0, 6520.0),
    (7.0 / 9.0, 0.5),
    (0.997, 0.617),
    (1.033, 0.607),
    (1.053, 0.553),
    (1.302, 0.535),
];

/// A variance built on finite differences of phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Second differences; alpha from -2 to 2.
    Allan,
    /// Second differences of averaged phase; alpha from -2 to 2.
    Modified,
    /// Third differences; alpha from -4 to 2.
    Hadamard,
}

impl Family {
    /// The degrees of freedom of a mean of `terms` squares at `factor`, one at every slot.
    pub fn overlapping(self, alpha: i8, factor: usize, terms: usize) -> f64 {
        1.0 / self.inverse(alpha, factor as f64, terms as f64, factor as f64)
    }

    /// The same with a term at every `factor`-th slot.
    pub fn spaced(self, alpha: i8, factor: usize, terms: usize) -> f64 {
        1.0 / self.inverse(alpha, factor as f64, terms as f64, 1.0)
    }

    /// `stride` is the number of terms that start within one tau.
    fn inverse(self, alpha: i8, m: f64, terms: f64, stride: f64) -> f64 {
        let weights: &[f64] =
            if self == Self::Hadamard { &[20.0, -15.0, 6.0, -1.0] } else { &[6.0, -4.0, 1.0] };
        let (reach, r) = (weights.len() as f64, terms / stride);
        let modified = self == Self::Modified;
        if alpha == 2 && !modified {
            let lagged = weights.iter().zip(0..).skip(1);
            let sum: f64 = lagged.map(|(w, k)| (1.0 - f64::from(k) / r).max(0.0) * w * w).sum();
            return (1.0 + 2.0 * sum / weights[0].powi(2)) / terms;
        }

        let flicker_pm = alpha == 1 && !modified;
        let covariance = |filter: f64| {
            let filter = match () {
                () if modified => 1.0,
                () if flicker_pm || m * reach <= J_MAX => filter,
                () => f64::INFINITY,
            };
            Covariance { alpha, weights, filter }
        };
        let lags = terms.min(reach * stride);
        if lags <= J_MAX {
            let covariance = covariance(m);
            return covariance.basic_sum(lags, terms, stride)
                / (covariance.sz(0.0).powi(2) * terms);
        }
        let (b0, b1) = if self == Self::Hadamard { (47.8, 40.0) } else { (15.23, 12.0) };
        let flicker_level = flicker_pm.then(|| b0 + b1 * m.ln());
        if r > reach {
            let (a0, a1) = match self {
                Self::Modified => MODIFIED[(2 - alpha) as usize],
                Self::Allan => ALLAN[(1 - alpha) as usize],
                Self::Hadamard => HADAMARD[(1 - alpha) as usize],
            };
            return (a0 - a1 / r) / (r * flicker_level.unwrap_or(1.0).powi(2));
        }
        let covariance = covariance(J_MAX / r);
        let level = flicker_level.unwrap_or_else(|| covariance.sz(0.0));
        covariance.basic_sum(J_MAX, J_MAX, J_MAX / r) / (level * level * J_MAX)
    }
}

/// The covariance of two terms, up to a constant. Time is in units of tau.
struct Covariance<'a> {
    alpha: i8,
    /// The autocorrelation of the difference filter, from lag 0 up.
    weights: &'a [f64],
    /// Phase is averaged over 1 / `filter`.
    filter: f64,
}

impl Covariance<'_> {
    fn basic_sum(&self, lags: f64, terms: f64, stride: f64) -> f64 {
        let at = |lag: f64| (1.0 - lag / terms) * self.sz(lag / stride).powi(2);
        at(0.0) + at(lags) + 2.0 * (1..lags as u32).map(|lag| at(lag.into())).sum::<f64>()
    }

    fn sz(&self, t: f64) -> f64 {
        let lagged = self.weights.iter().zip(0..).skip(1);
        let sides =
            lagged.map(|(w, k)| w * (self.sx(t - f64::from(k)) + self.sx(t + f64::from(k))));
        self.weights[0] * self.sx(t) + sides.sum::<f64>()
    }

    fn sx(&self, t: f64) -> f64 {
        let (alpha, f) = (self.alpha, self.filter);
        if f.is_infinite() {
            sw(t, alpha + 2)
        } else if alpha == 1 && (t * f).abs() > 1e3 {
            // The limit of the difference below, which would cancel to nothing.
            -(2.0 * t.abs().ln() + 3.0)
        } else {
            f * f * (2.0 * sw(t, alpha) - sw(t - 1.0 / f, alpha) - sw(t + 1.0 / f, alpha))
        }
    }
}

/// The generalised autocovariance of integrated phase. Its sign does not survive the squaring.
fn sw(t: f64, alpha: i8) -> f64 {
    let power = (alpha..3).fold(1.0, |power, _| power * t.abs());
    if alpha % 2 == 0 || t == 0.0 { power } else { power * t.abs().ln() }
}
