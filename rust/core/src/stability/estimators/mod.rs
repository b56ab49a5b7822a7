//! The statistics. To add one, define a [`Statistic`] in a file here and list it in [`ALL`].

mod allan;
mod levelling;
mod modified_total;
mod mtie;
mod parabolic;
mod reflection;
mod theo;
mod total;
mod windows;

use super::statistic::Statistic;

/// Every statistic, in the order in which they are shown.
pub static ALL: &[&Statistic] = &[
    &allan::ADEV,
    &allan::OADEV,
    &allan::MDEV,
    &allan::TDEV,
    &allan::HDEV,
    &allan::OHDEV,
    &parabolic::PDEV,
    &total::TOTDEV,
    &modified_total::MTOTDEV,
    &modified_total::TTOTDEV,
    &modified_total::HTOTDEV,
    &theo::THEO1,
    &theo::THEOBR,
    &theo::THEOH,
    &mtie::MTIE,
    &allan::TIERMS,
];
