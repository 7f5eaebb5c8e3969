//! The claims on many generated plants.

use super::settle::settle_within;
use super::verifier::enough_runs;
use super::{Claim, Slip, Verifier};
use crate::error::Result;
use crate::simulate::generate::{Family, Generator};
use crate::simulate::{Cancellation, Scenario};

/// The most work of one simulation, as `settle` counts it. It is a tenth of what a single plant gets, so that a
/// plant takes a few seconds.
const BUDGET: f64 = 8e8;

/// One generated plant, and the verdicts on it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Surveyed {
    /// The plant with its settled constants, its runs and its seed. Verifying it gives these verdicts again.
    pub scenario: Scenario,
    /// The verdicts.
    pub claims: Vec<Claim>,
}

/// Draws the plant of this number from [`Family::Scheduled`], [settles](super::settle) it, and checks these claims on it.
///
/// # Errors
/// If a claim is unknown, or the number of runs is out of range.
pub fn survey(
    seed: u64,
    number: u64,
    runs: Option<usize>,
    ids: &[&str],
    slip: Option<Slip>,
) -> Result<Surveyed> {
    let plant =
        Generator::of(Family::Scheduled).draw(seed, number).scenario()?.with_seed(seed.wrapping_add(number));
    let runs = runs.map_or_else(|| enough_runs(&plant), Ok)?;
    let scenario = settle_within(&plant.with_runs(runs)?, BUDGET, &Cancellation::new())?;
    let claims = slip.into_iter().fold(Verifier::new(&scenario).only(ids), Verifier::with_slip).run()?;
    Ok(Surveyed { scenario, claims })
}
