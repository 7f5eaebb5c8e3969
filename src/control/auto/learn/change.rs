//! Telling a change in the plant from a load.
//!
//! Both make the errors large for a while. Only after a change does a model of the newest steps alone
//! go on predicting better than the model from before.

use serde::{Deserialize, Serialize};

use super::bank::{Bank, Estimate, MEAN_POLES};
use crate::numerics::estimate::{LeastSquares, stored};

/// A block has this many steps, and this many more for each regressor. The error of a fit to one block
/// then adds under a tenth to the variance of its predictions.
const BLOCK: usize = 60;
const BLOCK_PER_REGRESSOR: usize = 10;

/// The evidence of a block is log(the older model's squared errors / the newer model's), less this margin.
/// Without the margin, an approximate model would lose to a local fit even when nothing has changed.
const MARGIN: f64 = 0.18;

/// The evidence that shows a change. One block can give just over a third of it, because the transient of one load
/// can span two.
const CONVINCING: f64 = 0.29;

/// The first contests of a model from a log only measure its usual loss. One might fall on a move of the set point.
const TRIALS: u8 = 2;

/// When a change is thought to have begun, and when it was found.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Change {
    pub(crate) onset: u64,
    pub(crate) time: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Block {
    /// The model as it was when the block began, and a fit of the same structure to this block alone.
    before: Estimate,
    #[serde(with = "stored")]
    fit: LeastSquares,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Contest {
    older: Estimate,
    newer: Estimate,
    /// Their squared errors in the present block, in units of the older model's noise.
    errors: [f64; 2],
    /// The recent mean of their errors for each state, which is put down to a load.
    offsets: [Vec<f64>; 2],
    /// The evidence of the blocks so far. The contest starts again when that falls to zero.
    evidence: f64,
    /// The step at which the change is thought to have begun: the start of the data on which a newer model
    /// first predicted better.
    onset: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ChangeTest {
    block: Option<Block>,
    contest: Option<Contest>,
    /// By how much a newer model wins when nothing has changed, and the contests that have shown that. A model from a log
    /// always loses a little to a fit of the closed loop, and only a greater loss is evidence.
    usual_lead: f64,
    trials: u8,
    #[serde(skip)]
    response: Vec<f64>,
}

impl ChangeTest {
    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(crate) fn fits(&self, bank: &Bank) -> bool {
        let is_sound = |Block { before, fit }: &Block| {
            bank.holds(before)
                && before.coefficients.is_shaped(fit.states(), fit.regressors())
                && fit.offset() == 0
        };
        let is_fair = |Contest { older, newer, offsets, .. }: &Contest| {
            bank.holds(older) && bank.holds(newer) && offsets.iter().all(|each| each.len() == bank.states())
        };
        self.block.iter().all(is_sound) && self.contest.iter().all(is_fair)
    }

    /// Takes the reading that followed the bank's filters. Returns the onset of a change, once it is sure.
    pub(crate) fn observe(
        &mut self,
        time: u64,
        bank: &Bank,
        estimate: &Estimate,
        reading: &[f64],
        is_from_log: bool,
    ) -> Option<u64> {
        let n = reading.len();
        let Block { before, fit } = self.block.get_or_insert_with(|| Block {
            before: estimate.clone(),
            fit: LeastSquares::unchecked(n, estimate.coefficients.columns() - n, false),
        });
        let mean = &bank.filters[before.structure.member].mean;
        self.response.clear();
        self.response.extend(reading.iter().zip(mean).map(|(reading, mean)| reading - mean));
        fit.absorb_weighted(before.regressors(bank), &self.response, 1.0);
        if let Some(Contest { older, newer, errors, offsets, .. }) = &mut self.contest {
            // The older model's errors are scaled by its own prediction variance, so that its known
            // uncertainty is not taken for a change.
            let widenings = [1.0 + older.leverage(bank), 1.0];
            for (k, model) in [&*older, newer].into_iter().enumerate() {
                let filter = &bank.filters[model.structure.member];
                for (i, offset) in offsets[k].iter_mut().enumerate() {
                    let error = (reading[i] - model.predict(filter, i)).clamp(-1e100, 1e100) - *offset;
                    // The first error of a block only sets the offset, which then moves as fast as any model absorbs a load.
                    let is_first = fit.transitions() == 1;
                    *offset += if is_first { error } else { error * (1.0 - MEAN_POLES[2]) };
                    let variance = widenings[k] * older.noise[(i, i)] + f64::MIN_POSITIVE;
                    errors[k] += if is_first { 0.0 } else { (error * error / variance).min(1e100) };
                }
            }
        }
        if (fit.transitions() as usize) < BLOCK + BLOCK_PER_REGRESSOR * fit.regressors() {
            return None;
        }
        let Block { before, fit } = self.block.take()?;
        let judge = |last: Contest| {
            let lead = (last.errors[0] / last.errors[1]).ln();
            if is_from_log && self.trials < TRIALS {
                (self.usual_lead, self.trials) = (self.usual_lead.max(lead).min(1.0), self.trials + 1);
            }
            let gained = (lead - self.usual_lead - MARGIN).clamp(-CONVINCING, CONVINCING / 2.9);
            let evidence = last.evidence + gained;
            (evidence > 0.0).then_some((last.older, evidence, last.onset))
        };
        let (older, evidence, onset) = (self.contest.take().and_then(judge))
            .unwrap_or_else(|| (before.clone(), 0.0, time.saturating_sub(fit.transitions())));
        if evidence >= CONVINCING {
            return Some(onset);
        }
        let [coefficients, inverse_gram] =
            fit.determined_part(0..0).filter(|[_, inverse]| inverse.is_finite())?;
        let (newer, offsets) =
            (Estimate { coefficients, inverse_gram, ..before }, [vec![0.0; n], vec![0.0; n]]);
        self.contest = Some(Contest { older, newer, errors: [0.0; 2], offsets, evidence, onset });
        None
    }
}
