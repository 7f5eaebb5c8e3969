//! The input that the guard falls back on: u = anchor + K₀(y - set point).

use serde::{Deserialize, Serialize};

use super::{Guard, Pace, Proposal};
use crate::control::auto::Design;
use crate::control::auto::average::{LONG, MEDIUM, follow};
use crate::numerics::estimate::History;
use crate::numerics::linalg::small::dot;

/// A signal is steady if its swings cost under this share of what it is compared with.
const STEADY: f64 = 0.01;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Fallback {
    /// The set point, which is zero if there is none.
    pub(crate) setpoint: Vec<f64>,
    /// The set point as it was given, if angles have moved it by whole turns.
    #[serde(default)]
    pub(crate) stated: Option<Vec<f64>>,
    /// The input that K₀ acts around: u₀, and later the one that has been holding the set point.
    pub(crate) anchor: Vec<f64>,
    /// The recent means of the error and of v, and those of their costs.
    #[serde(default)]
    means: Vec<f64>,
    #[serde(default)]
    mean_costs: [f64; 2],
    /// K₀'s input at this step, within the range of the actuator.
    #[serde(skip)]
    pub(crate) input: Vec<f64>,
    #[serde(skip)]
    scratch: [Vec<f64>; 2],
}

impl Fallback {
    pub(crate) fn new(design: &Design) -> Self {
        let setpoint = design.options.setpoint().map_or(vec![0.0; design.lags.measured], <[f64]>::to_vec);
        Self {
            setpoint,
            stated: None,
            anchor: design.resting_input.clone(),
            input: Vec::new(),
            means: Vec::new(),
            mean_costs: [0.0; 2],
            scratch: Default::default(),
        }
    }

    /// Writes K₀'s input. K₀ acts on the reading and then on the earlier samples, as deviations from the set
    /// point and the anchor. Samples before the run count as at rest.
    pub(crate) fn consult(&mut self, design: &Design, history: &History, wanted: &mut Vec<f64>) {
        let ([n, d], [low, high], [deviations, _]) = (design.sizes(), &design.limits, &mut self.scratch);
        let known = history.values()[..history.known() * (n + d)].iter();
        let all =
            known.zip(self.setpoint.iter().chain(&self.anchor).cycle()).map(|(value, rest)| value - rest);
        deviations.clear();
        deviations.extend(all.enumerate().filter(|(k, _)| !(n..n + d).contains(k)).map(|(_, value)| value));
        wanted.clear();
        wanted.extend((0..d).map(|i| self.anchor[i] + dot(design.fallback.row(i), deviations)));
        self.input.clear();
        self.input.extend((0..d).map(|i| wanted[i].max(low[i]).min(high[i])));
    }

    /// Draws the input towards K₀'s, along the line between them, as far as the guard asks.
    pub(crate) fn confine(
        &mut self,
        design: &Design,
        guard: &mut Guard,
        pace: Pace,
        reading: &[f64],
        input: &mut [f64],
    ) {
        let [own, departure] = &mut self.scratch;
        own.clear();
        own.extend(
            reading
                .iter()
                .zip(&self.setpoint)
                .chain(self.input.iter().zip(&self.anchor))
                .map(|(value, rest)| value - rest),
        );
        departure.clear();
        departure.extend(input.iter().zip(&self.input).map(|(input, own)| input - own));
        let passed = guard.confine(&Proposal::new(design, own, departure), design.options.harm(), pace);
        if passed < 1.0 {
            input
                .iter_mut()
                .enumerate()
                .for_each(|(i, input)| *input = self.input[i] + passed * departure[i]);
        }
        if design.options.has_offset() {
            departure.iter_mut().for_each(|value| *value *= passed);
            self.move_anchor(design, guard.status().fallback_cost);
        }
    }

    /// A steady v becomes part of the anchor, if J₀ is owed to an offset that v has reduced and not to noise. A
    /// retreat then keeps the set point, and a weak input can reach one.
    fn move_anchor(&mut self, design: &Design, fallback_cost: f64) {
        let (n, [own, departure], [error, size]) = (self.setpoint.len(), &self.scratch, &mut self.mean_costs);
        self.means.resize(own.len(), 0.0);
        self.means
            .iter_mut()
            .zip(own[..n].iter().chain(departure))
            .for_each(|(mean, &value)| follow(mean, value, MEDIUM));
        follow(error, design.cost.of_error(own, None), MEDIUM);
        follow(size, design.input_weight.form(departure, departure), MEDIUM);
        let (swing, offset) = (*error - design.cost.of_error(&self.means, None), &self.means[n..]);
        let is_steady = design.input_weight.form(offset, offset) > 0.5 * *size;
        if is_steady
            && (design.has_limits() || swing < STEADY * fallback_cost)
            && *error < 1.5 * fallback_cost
        {
            self.anchor.iter_mut().zip(offset).for_each(|(anchor, offset)| *anchor += offset / LONG);
        }
    }
}
