//! `auto` in a simulation whose plant is known to be the plain model. It has no model to choose and
//! no sensor to screen, and takes the same steps as the batch engine.

use serde_json::Value;

use super::{Auto, Design, Guard, GuardStatus, Pace, Proposal, Regulator};
use crate::control::Trouble;
use crate::control::strategy::{Mismatch, Past, Strategy};
use crate::error::{MAX_MAGNITUDE, Result};
use crate::inference::{Fit, RegretForecast};
use crate::model::Cost;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::small::dot;

#[derive(Clone)]
pub(in crate::control) struct Exact {
    design: Design,
    regulator: Regulator,
    guard: Guard,
    time: u64,
    /// Room for (x, K₀x), and for the departure from it.
    own: Vec<f64>,
    departure: Vec<f64>,
}

impl Exact {
    pub(in crate::control) fn new(cost: &Cost, fallback: &Matrix, options: &Auto) -> Self {
        let design = Design::exact(cost, fallback, options);
        Self {
            regulator: Regulator::new(&design),
            guard: Guard::default(),
            design,
            time: 0,
            own: Vec::new(),
            departure: Vec::new(),
        }
    }
}

impl Strategy for Exact {
    fn empty_fit(&self) -> Result<LeastSquares> {
        self.design.empty_fit()
    }

    fn step(&mut self, past: &mut Past, state: Option<&[f64]>, normals: &[f64]) {
        let (Self { design, regulator, guard, time, own, departure }, Some(state)) = (self, state) else {
            return;
        };
        *time = past.time;
        if past.started {
            regulator.surprise += 1.0 - past.data.absorb(&past.state, &past.input, state);
        }
        if regulator.is_due(design) {
            regulator.replan(design, &past.data, state, Some(guard));
        }
        // A law that a warm-up has earned is not held back.
        if !past.started && regulator.trusted().is_some() {
            guard.open();
        }
        regulator.wait -= 1;
        state.clone_into(own);
        own.extend((0..past.input.len()).map(|i| dot(design.fallback.row(i), state)));
        let (gain, fallback) = (regulator.gain(design), &own[state.len()..]);
        let each = |i: usize| dot(gain.row(i), state) - fallback[i] + dot(regulator.spread.row(i), normals);
        departure.clear();
        departure.extend((0..fallback.len()).map(each));
        let passed =
            guard.confine(&Proposal::new(design, own, departure), design.options.harm(), Pace::Immediate);
        for (i, input) in past.input.iter_mut().enumerate() {
            *input = (fallback[i] + passed * departure[i]).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE);
        }
        past.state.copy_from_slice(state);
        past.source = regulator.source;
    }

    fn troubles(&self) -> Vec<Trouble> {
        self.guard.troubles(self.time)
    }

    fn guard(&self) -> Option<GuardStatus> {
        Some(self.guard.status())
    }

    fn learned_gain(&self, _: &Past) -> Matrix {
        self.regulator.learned_gain(&self.design).matrix()
    }

    fn fallback_gain(&self) -> Matrix {
        self.design.fallback.matrix()
    }

    fn allow_for_steering(&self, fit: Fit) -> Fit {
        fit.steered(&self.design.cost)
    }

    fn forecast_regret(
        &self,
        _: &Past,
        fit: &dyn Fn() -> Result<Fit>,
        horizon: f64,
    ) -> Result<RegretForecast> {
        fit()?.forecast_best_regret(&self.design.cost, horizon)
    }

    fn save(&self) -> serde_json::Result<Value> {
        serde_json::to_value((&self.regulator, &self.guard))
    }

    fn restore(&mut self, state: Value, _: &Past) -> Result<(), Mismatch> {
        (self.regulator, self.guard) = serde_json::from_value(state)?;
        Mismatch::unless(self.regulator.fits(&self.design))
    }

    fn reconsider(&mut self) {
        self.regulator.wait = 0;
    }

    fn boxed(&self) -> Box<dyn Strategy> {
        Box::new(self.clone())
    }
}
