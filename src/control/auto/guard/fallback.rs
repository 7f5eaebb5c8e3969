//! The input that the guard falls back on: u = anchor + K₀(y - set point).

use serde::{Deserialize, Serialize};

use super::reference::OFFSET;
use super::{Guard, Pace, Proposal};
use crate::control::auto::Design;
use crate::control::auto::average::{LONG, MEDIUM, follow};
use crate::numerics::estimate::History;
use crate::numerics::linalg::small::dot;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Fallback {
    /// The set point, which is zero if there is none.
    pub(crate) setpoint: Vec<f64>,
    /// The set point as it was given, if angles have moved it by whole turns.
    pub(crate) stated: Option<Vec<f64>>,
    /// The input that K₀ acts around: u₀, and later the one that has been holding the set point.
    pub(crate) anchor: Vec<f64>,
    /// The recent means of the error and of v, those of their costs, and a slower mean of the error's cost. A new set point clears the first.
    pub(crate) means: Vec<f64>,
    mean_costs: [f64; 3],
    /// The last reading that came, and K₀'s answer to it before the anchor is added.
    pub(super) seen: Vec<f64>,
    /// K₀'s input at this step, within the range of the actuator.
    #[serde(skip)]
    pub(crate) input: Vec<f64>,
    #[serde(skip)]
    scratch: [Vec<f64>; 2],
}

impl Fallback {
    pub(crate) fn new(design: &Design) -> Self {
        let setpoint = design.options.setpoint().map_or(vec![0.0; design.lags.measured], <[f64]>::to_vec);
        Self { setpoint, anchor: design.resting_input.clone(), ..Self::default() }
    }

    /// Writes K₀'s input. K₀ acts on the reading and the run's earlier samples, as deviations from the set point and the anchor.
    /// Over a missed sample it keeps to the last reading, since a poor model's guesses could unsettle it, or pass for its cost.
    pub(crate) fn consult(&mut self, design: &Design, history: &History, is_missed: bool) {
        let ([n, d], [deviations, _]) = (design.sizes(), &mut self.scratch);
        let samples = history.values()[..history.known() * (n + d)].iter();
        deviations.clear();
        deviations
            .extend(samples.zip(self.setpoint.iter().chain(&self.anchor).cycle()).map(|(z, rest)| z - rest));
        deviations.drain(n..n + d);
        if !is_missed || self.seen.len() != n + d {
            history.values()[..n].clone_into(&mut self.seen);
            self.seen.extend((0..d).map(|i| dot(design.fallback.row(i), deviations)));
        }
        self.input.clear();
        self.input.extend((0..d).map(|i| design.within_range(i, self.anchor[i] + self.seen[n + i])));
    }

    /// Draws the input u towards K₀'s, along the line between them, as far as the guard asks.
    pub(crate) fn bound(&mut self, design: &Design, guard: &mut Guard, pace: Pace, u: &mut [f64]) {
        let ([own, departure], weight, n) = (&mut self.scratch, design.cost.joint(), self.setpoint.len());
        own.clear();
        own.extend(self.seen.iter().zip(&self.setpoint).map(|(y, setpoint)| y - setpoint));
        own.extend(self.input.iter().zip(&self.anchor).map(|(input, anchor)| input - anchor));
        departure.clear();
        departure.extend(u.iter().zip(&self.input).map(|(u, own)| u - own));
        if self.means.len() != own.len() {
            self.means = [&own[..n], &vec![0.0; u.len()]].concat();
        }
        let (fallback_cost, mean) = (weight.form(own, own), &self.means[n..]);
        let steadiness = design.input_weight.form(mean, mean) / (self.mean_costs[1] + f64::MIN_POSITIVE);
        let has_offset = design.options.has_offset();
        let proposal = Proposal {
            fallback_cost,
            slope: (0..u.len()).map(|i| 2.0 * departure[i] * dot(weight.row(n + i), own)).sum(),
            size: design.input_weight.form(departure, departure),
            swing: if has_offset { design.cost.of_error(own, Some(&self.means)) } else { fallback_cost },
            // A plain model that holds shows at once what a steady v does.
            steadiness: if matches!(pace, Pace::Blind | Pace::Wary) { steadiness.min(1.0) } else { 0.0 },
            has_limits: design.has_limits(),
        };
        let passed = guard.confine(&proposal, design.options.harm(), pace);
        for i in (0..u.len()).filter(|_| passed < 1.0) {
            departure[i] *= passed;
            u[i] = self.input[i] + departure[i];
        }
        for (mean, &value) in self.means.iter_mut().zip(own[..n].iter().chain(&*departure)) {
            follow(mean, value, MEDIUM);
        }
        let [error, size, earlier] = &mut self.mean_costs;
        follow(error, design.cost.of_error(own, None), MEDIUM);
        follow(size, passed * passed * proposal.size, MEDIUM);
        follow(earlier, *error, LONG);
        // On a slow plant, an input that has shown no effect would carry the anchor off after any drift.
        if has_offset && pace != Pace::Blind && steadiness > 0.5 {
            self.move_anchor(design, guard.status().fallback_cost);
        }
    }

    /// A steady v becomes part of the anchor, if J₀ is owed to an offset that v has reduced and not to noise. A retreat
    /// then keeps the set point, and a weak input can reach one. The anchor does not follow a v under which the error grows.
    fn move_anchor(&mut self, design: &Design, fallback_cost: f64) {
        let [error, _, earlier] = self.mean_costs;
        let is_offset =
            design.has_limits() || OFFSET * (error - design.cost.of_error(&self.means, None)) < fallback_cost;
        if is_offset && error < (1.5 * fallback_cost).min(1.2 * earlier) {
            let moved = self.anchor.iter_mut().zip(&self.means[self.setpoint.len()..]).enumerate();
            moved.for_each(|(i, (anchor, mean))| *anchor = design.within_range(i, *anchor + mean / LONG));
        }
    }
}
