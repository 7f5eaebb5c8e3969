//! What the last steps would have cost under K₀, with hindsight.
//!
//! J₀ is a mean over other steps than those that it judges, and on a slow plant it can be several times too high. The
//! audit compares on the same noise instead. A linear plant's reading is the one that K₀ would have had, plus the effect
//! of the difference in the inputs. The bank gives that effect, and it has learnt from whatever harm was done.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Fallback, Guard, MOST_COST, WARNING};
use crate::control::auto::learn::Learner;
use crate::control::auto::learn::bank::{Bank, MEMORY};
use crate::control::auto::learn::filter::{Filter, Poles};
use crate::control::auto::{Design, average::MEDIUM};
use crate::numerics::estimate::History;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Audit {
    /// For each reading that the models still remember: its error, the input that followed it, and the anchor.
    record: VecDeque<f64>,
    /// The steps until the next replay, and the cost of the errors that would bring it forward.
    wait: f64,
    headroom: f64,
}

impl Audit {
    /// Takes the learner's newest sample, once its input is final. The record is replayed ten times while it is renewed,
    /// and at once if its cost has doubled.
    pub(crate) fn observe(&mut self, design: &Design, learner: &Learner, live: &Fallback, guard: &mut Guard) {
        let ([n, d], record) = (design.sizes(), &mut self.record);
        record.drain(..record.len().saturating_sub((MEMORY as usize - 1) * (n + 2 * d)));
        record.extend(learner.reading().iter().zip(&live.setpoint).map(|(y, setpoint)| y - setpoint));
        record.extend(learner.sample[n..].iter().chain(&live.anchor));
        self.headroom -= design.cost.of_error(learner.reading(), Some(&live.setpoint));
        self.wait -= learner.tally.held;
        let steps = (record.len() / (n + 2 * d)) as f64;
        if steps >= MEDIUM && (self.wait <= 0.0 || self.headroom < 0.0) {
            let [cost, fallback_cost, latest] =
                self.replay(design, &learner.bank).map(|sum| sum.min(MOST_COST));
            (self.wait, self.headroom) = (0.1 * MEMORY, cost);
            let is_harmful =
                (cost - fallback_cost) * steps > WARNING * design.options.harm().max(1.0) * fallback_cost;
            guard.take_finding(is_harmful.then_some([cost / steps, fallback_cost / steps]), latest);
        }
    }

    /// The cost of the record, K₀'s had it taken over at the first step, and K₀'s at the latest. With no model only the
    /// inputs' cost differs. A model that K₀ does not stabilize gives a huge cost or NaN, and so finds nothing.
    fn replay(&mut self, design: &Design, bank: &Bank) -> [f64; 3] {
        let ([n, d], record, structure) = (design.sizes(), self.record.make_contiguous(), bank.richest());
        // The effect obeys the model's equation with no running mean.
        let poles = Poles { mean: 1.0, ..bank.filters[structure.member].poles };
        let (model, mut filter) = (bank.estimate(structure), Filter::new(poles, structure.order, n + d));
        let mut fallback = Fallback::new(design);
        (fallback.setpoint, fallback.anchor) = (vec![0.0; n], record[n + d..][..d].to_vec());
        let mut history = History::unchecked(n, d, design.lags.count);
        let [mut effect, mut real, mut replayed] = [(); 3].map(|()| vec![0.0; n + d]);
        let (mut sums, weight) = ([0.0; 2], design.cost.joint());
        for row in record.chunks_exact(n + 2 * d) {
            for i in 0..n {
                effect[i] = model.as_ref().map_or(0.0, |model| model.predict(&filter, i));
                (real[i], replayed[i]) = (row[i], row[i] - effect[i]);
            }
            history.push(&replayed[..n], &fallback.anchor);
            fallback.consult(design, &history);
            history.set_input(&fallback.input);
            for (i, own) in (n..).zip(&fallback.input) {
                (effect[i], real[i], replayed[i]) = (row[i] - own, row[i] - row[i + d], own - row[i + d]);
            }
            filter.push(&effect);
            sums = [sums[0] + weight.form(&real, &real), sums[1] + weight.form(&replayed, &replayed)];
        }
        [sums[0], sums[1], weight.form(&replayed, &replayed)]
    }
}
