//! `auto` in a simulation whose plant is known to be the plain model. It has nothing to choose and
//! nothing to watch, and takes the same steps as the batch engine.

use serde_json::Value;

use super::{Auto, Design, Regulator};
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
}

impl Exact {
    pub(in crate::control) fn new(cost: &Cost, fallback: &Matrix, options: &Auto) -> Self {
        let design = Design::new(cost, fallback, options);
        Self { regulator: Regulator::new(&design), design }
    }
}

impl Strategy for Exact {
    fn empty_fit(&self) -> Result<LeastSquares> {
        self.design.empty_fit()
    }

    fn step(&mut self, past: &mut Past, state: Option<&[f64]>, normals: &[f64]) {
        let (Self { design, regulator }, Some(state)) = (self, state) else { return };
        if past.started {
            regulator.surprise += 1.0 - past.data.absorb(&past.state, &past.input, state);
        }
        if regulator.is_due(design) {
            regulator.replan(design, &past.data, state);
        }
        regulator.wait -= 1;
        for (i, input) in past.input.iter_mut().enumerate() {
            let wanted = dot(regulator.gain(design).row(i), state) + dot(regulator.spread.row(i), normals);
            *input = wanted.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE);
        }
        past.state.copy_from_slice(state);
        past.source = regulator.source;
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
        serde_json::to_value(&self.regulator)
    }

    fn restore(&mut self, state: Value, _: &Past) -> Result<(), Mismatch> {
        self.regulator = serde_json::from_value(state)?;
        Mismatch::unless(self.regulator.fits(&self.design))
    }

    fn reconsider(&mut self) {
        self.regulator.wait = 0;
    }

    fn boxed(&self) -> Box<dyn Strategy> {
        Box::new(self.clone())
    }
}
