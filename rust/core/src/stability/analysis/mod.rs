//! What a record shows besides its deviations: trend, outliers, steps and spectrum.
