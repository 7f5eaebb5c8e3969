//! What the last steps would have cost under K₀, with hindsight.
//!
//! J₀ is a mean over other steps than those that it judges, and on a slow plant it can be several times too high. The
//! audit compares on the same noise instead. A linear plant's reading is the one that K₀ would have had, plus the effect
//! of the difference in the inputs. The bank gives that effect, and it has learnt from whatever harm was done.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{CLIP, Fallback, Guard, HEADROOM, MOST_COST, WARNING};
use crate::control::auto::learn::Learner;
use crate::control::auto::learn::bank::{Bank, MEMORY, Structure};
use crate::control::auto::learn::filter::{Filter, Poles};
use crate::control::auto::{Design, average::LONG, average::MEDIUM};
use crate::numerics::estimate::History;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Audit {
    /// For each reading that the models still remember: its error, the input that followed it, and the anchor.
    record: VecDeque<f64>,
    /// The readings until the next replay, and the cost that would bring it forward.
    wait: f64,
    headroom: f64,
}

impl Audit {
    /// Takes the learner's newest sample, once its input is final. A replay is dear, so it waits until half as many
    /// readings again have come, or until the steps have cost enough to change the finding.
    pub(crate) fn take(&mut self, design: &Design, learner: &Learner, k0: &mut Fallback, guard: &mut Guard) {
        let ([n, d], record, bank) = (design.sizes(), &mut self.record, &learner.bank);
        record.drain(..record.len().saturating_sub((MEMORY as usize - 1) * (n + 2 * d)));
        record.extend((0..n).map(|i| k0.seen.get(i).unwrap_or(&learner.sample[i]) - k0.setpoint[i]));
        record.extend(learner.sample[n..].iter().chain(&k0.anchor));
        (self.wait, self.headroom) = (self.wait - 1.0, self.headroom - guard.reference.slow);
        let (readings, best) = ((record.len() / (n + 2 * d)) as f64, learner.mean_choice.estimate.as_ref());
        // While the plain model is the best, it vouches for J₀ itself.
        let is_plain = !design.options.has_offset() && best.is_some_and(|m| m.structure == Structure::PLAIN);
        let is_due = (self.wait <= 0.0 || self.headroom < 0.0) && (!is_plain || guard.has_warned());
        if is_due && readings * learner.tally.held >= MEDIUM {
            // The longest model may have too few rows, and then K₀ need not stabilize it. The best one is the second choice.
            let costs @ [sums, _] = self.replay(design, bank, bank.richest());
            let best = best.filter(|_| sums[1] > CLIP * sums[0] && bank.rows < 4.0 * LONG);
            let [sums, [_, latest]] = best.map_or(costs, |best| self.replay(design, bank, best.structure));
            let accepted = WARNING * design.options.harm().max(1.0) / (readings * learner.tally.held);
            let (room, means) = ((1.0 + accepted) * sums[1] - sums[0], sums.map(|sum| sum / readings));
            (self.wait, self.headroom) = (0.5 * readings, room.max(sums[0] / CLIP).min(sums[0]));
            // An anchor that has moved to do harm is no refuge, so it goes back to where K₀ would have done better.
            if room < 0.0 && guard.reference.recent > HEADROOM * latest.max(means[1]) {
                k0.anchor = self.record.range(n + d..n + 2 * d).copied().collect();
            }
            guard.take_finding((room < 0.0).then_some(means), latest);
        }
    }

    /// Whether the latest cost is mostly the doing of the inputs, and so not a load's.
    pub(crate) fn blames_inputs(&mut self, design: &Design, bank: &Bank) -> bool {
        let [_, [cost, fallback_cost]] = self.replay(design, bank, bank.richest());
        cost > HEADROOM * fallback_cost
    }

    /// The real cost and K₀'s, had it taken over at the first step: those of the whole record, and of its latest step.
    /// With no model only the inputs' cost differs. A model that K₀ does not stabilize gives a huge cost, and so finds nothing.
    fn replay(&mut self, design: &Design, bank: &Bank, structure: Structure) -> [[f64; 2]; 2] {
        let ([n, d], record) = (design.sizes(), self.record.make_contiguous());
        // The effect obeys the model's equation with no running mean.
        let poles = Poles { mean: 1.0, ..bank.filters[structure.member].poles };
        let (model, mut filter) = (bank.estimate(structure), Filter::new(poles, structure.order, n + d));
        let (mut fallback, first) = (Fallback::new(design), record.get(n + d..n + 2 * d).unwrap_or_default());
        (fallback.setpoint, fallback.anchor) = (vec![0.0; n], first.to_vec());
        let mut history = History::unchecked(n, d, design.lags.count);
        let [mut effect, mut real, mut replayed] = [(); 3].map(|()| vec![0.0; n + d]);
        let [mut sums, mut latest] = [[0.0; 2]; 2];
        for (row, anchor) in record.chunks_exact(n + 2 * d).map(|row| row.split_at(n + d)) {
            for i in 0..n {
                effect[i] = model.as_ref().map_or(0.0, |model| model.predict(&filter, i));
                (real[i], replayed[i]) = (row[i], row[i] - effect[i]);
            }
            history.push(&replayed[..n], first);
            fallback.consult(design, &history, false);
            history.set_input(&fallback.input);
            // An input counts from its final value. An anchor that has moved is that only once the error has gone.
            let error = |sample: &[f64]| design.cost.of_error(sample, None);
            let rest = if anchor != first && CLIP * error(&real) < error(&replayed) { anchor } else { first };
            for (i, (own, rest)) in (n..).zip(fallback.input.iter().zip(rest)) {
                (effect[i], real[i], replayed[i]) = (row[i] - own, row[i] - rest, own - rest);
            }
            filter.push(&effect);
            latest = [&real, &replayed].map(|sample| design.cost.joint().form(sample, sample).min(MOST_COST));
            sums = [sums[0] + latest[0], sums[1] + latest[1]];
        }
        [sums, latest]
    }
}
