//! `auto` on a live plant. `step` runs the stages in turn, and this file answers the rest of what a controller is asked.

mod restore;
mod state;
mod step;

use serde_json::Value;
use state::State;

use super::learn::bank::Structure;
use super::plan::{LONGEST_GAP, Planner};
use super::{Design, GuardStatus, ModelInUse, Pace};
use crate::control::strategy::{Mismatch, Past, Strategy};
use crate::control::{LinearLaw, Trouble};
use crate::error::{Error, Result};
use crate::inference::{Fit, RegretForecast};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::{Matrix, Problem};

#[derive(Clone)]
pub(in crate::control) struct Live {
    design: Design,
    state: State,
}

impl Live {
    pub(in crate::control) fn new(design: Design) -> Self {
        Self { state: State::new(&design), design }
    }
}

impl Strategy for Live {
    fn empty_fit(&self) -> Result<LeastSquares> {
        self.design.empty_fit()
    }

    fn step(&mut self, past: &mut Past, reading: Option<&[f64]>, normals: &[f64]) {
        self.state.time = past.time;
        match reading {
            Some(state) if self.design.is_linear => self.advance_exactly(past, state, normals),
            _ => self.advance(past, reading, normals),
        }
    }

    fn replay(&mut self, past: &mut Past, reading: &[f64], input: &[f64]) {
        if self.design.is_linear {
            if past.started {
                past.data.absorb(&past.state, &past.input, reading);
            }
            return self.state.planner.reconsider();
        } else if self.state.learner.is_running {
            self.receive(past, Some(reading), false);
        } else {
            self.state.screen.begin(reading);
            self.state.learner.begin(reading, input);
        }
        let State { learner, planner: Planner { wait, .. }, .. } = &mut self.state;
        // The model is kept up to date only so that it can screen the readings.
        if *wait == 0 || learner.is_surprised() {
            learner.review(&self.design);
            *wait = 1 + (LONGEST_GAP * learner.bank.rows) as u64;
        }
        *wait -= 1;
    }

    /// A slow plant with a noisy sensor takes some hundred steps to show its order.
    fn learning_steps(&self) -> u64 {
        600
    }

    fn applied(&mut self, input: &[f64]) {
        let State { learner, planner, fallback, actuator, .. } = &mut self.state;
        // An actuator that has never obeyed is under manual control, and with no u₀ that is the place to start from.
        let is_manual =
            !actuator.channels.iter().zip(input).any(|(channel, &input)| channel.has_obeyed(input))
                && planner.law.is_none()
                && self.design.options.resting_input().is_none();
        if self.design.options.has_offset() && (is_manual || !learner.is_running) {
            fallback.anchor.copy_from_slice(input);
        }
        if !learner.is_running {
            actuator.position = Some(input.to_vec());
        } else if is_manual && learner.bank.rows == 0.0 {
            let reading = learner.reading().to_vec();
            learner.begin(&reading, input);
        }
    }

    fn end_run(&mut self) {
        self.state.learner.is_running = false;
        self.state.planner.reconsider();
    }

    fn start_from(&mut self, data: &LeastSquares) {
        self.state.learner.start_from(&self.design, data);
    }

    fn set_setpoint(&mut self, setpoint: &[f64]) -> Result<()> {
        self.aim().ok_or(Error::NoSetpoint)?;
        match self.design.options.periods() {
            Some(_) => self.state.fallback.stated = Some(setpoint.to_vec()),
            None => self.aim_at(setpoint),
        }
        Ok(())
    }

    fn setpoint(&self) -> Option<&[f64]> {
        let stated = self.design.options.periods().and(self.state.fallback.stated.as_deref());
        self.aim().map(|aim| stated.unwrap_or(aim))
    }

    fn aim(&self) -> Option<&[f64]> {
        self.design.options.has_offset().then_some(&self.state.fallback.setpoint)
    }

    fn set_frozen(&mut self, is_frozen: bool) -> Result<()> {
        let State { learner, planner, guard, .. } = &mut self.state;
        if std::mem::replace(&mut learner.is_frozen, is_frozen) != is_frozen {
            planner.reconsider();
            planner.law.iter().for_each(|_| guard.open());
        }
        Ok(())
    }

    fn is_frozen(&self) -> bool {
        self.state.learner.is_frozen
    }

    fn linear_law(&self, past: &Past) -> Option<LinearLaw> {
        let State { learner, planner, .. } = &self.state;
        let input = if past.started { &past.input } else { &learner.sample[past.state.len()..] };
        planner.law.as_ref()?.linear(&learner.bank, &[learner.reading(), input].concat())
    }

    fn target(&self) -> Option<[&[f64]; 2]> {
        self.setpoint().map(|setpoint| self.state.planner.rest.split_at(setpoint.len()).into())
    }

    fn guard(&self) -> Option<GuardStatus> {
        Some(self.state.guard.status())
    }

    fn troubles(&self) -> Vec<Trouble> {
        self.state.troubles(&self.design)
    }

    fn earlier_samples(&self) -> Option<&[f64]> {
        Some(&self.state.learner.history.regressors()?[1][self.design.lags.inputs..])
    }

    /// Under a model of the bank, it is the optimal gain of the plain fit.
    fn learned_gain(&self, past: &Past) -> Matrix {
        let (Self { design, state, .. }, first) = (self, past.data.offset());
        if let Some(regulator) = state.planner.regulator.as_ref().filter(|_| state.planner.is_plain) {
            return regulator.learned_gain(design).matrix();
        }
        let optimal = past.data.determined_part(0..0).and_then(|[coefficients, _]| {
            let fitted = coefficients.block(0, first, coefficients.rows(), coefficients.columns() - first);
            let weight = design.lags.reordered(design.cost.joint());
            Problem::joint(&design.lags.dynamics(&fitted), &weight).try_solve()
        });
        optimal.as_ref().map_or(&design.fallback, |solution| &solution.gain).matrix()
    }

    fn fallback_gain(&self) -> Matrix {
        self.design.fallback.matrix()
    }

    fn model(&self, past: &Past) -> Option<ModelInUse> {
        let State { learner, planner: Planner { law, is_plain, .. }, .. } = &self.state;
        let chosen = learner.mean_choice.estimate.as_ref().map(|estimate| estimate.structure);
        let structure = law.as_ref().map(|law| law.structure).or(chosen)?;
        let estimate = learner.bank.estimate(if *is_plain { Structure::PLAIN } else { structure })?;
        let poles = learner.bank.filters[estimate.structure.member].poles;
        let plain = is_plain.then(|| past.data.determined_part(0..0)).flatten();
        Some(ModelInUse {
            is_plain: *is_plain,
            order: estimate.structure.order,
            filter_pole: poles.filter,
            mean_pole: poles.mean,
            coefficients: plain.map_or(estimate.coefficients, |[coefficients, _]| coefficients).matrix(),
            noise: (0..estimate.noise.rows()).map(|i| estimate.noise[(i, i)].sqrt()).collect(),
            uncertainty: law.as_ref().map(|law| law.gain.uncertainty),
        })
    }

    fn allow_for_steering(&self, fit: Fit) -> Fit {
        fit.steered(&self.design.cost)
    }

    fn forecast_regret(&self, _: &Past, fit: &dyn Fn() -> Result<Fit>, end: f64) -> Result<RegretForecast> {
        fit()?.forecast_best_regret(&self.design.cost, end)
    }

    fn save(&self) -> serde_json::Result<Value> {
        Ok(Value::from_iter([("whole", serde_json::to_value(&self.state)?)]))
    }

    fn restore(&mut self, state: Value, past: &Past) -> Result<(), Mismatch> {
        self.restore_from(serde_json::from_value(state)?, past)
    }

    fn reconsider(&mut self) {
        let State { learner, planner, fallback, guard, .. } = &mut self.state;
        planner.reconsider();
        if planner.law.is_none() {
            fallback.anchor.clone_from(&self.design.resting_input);
        }
        // J₀ may have changed with the cost. That is no reason to let go of a law that has yet to prove itself.
        if planner.law.is_some() && planner.pace(learner) != Pace::Blind {
            guard.open();
        } else {
            guard.excuse(0.0, Pace::Blind);
        }
    }

    fn boxed(&self) -> Box<dyn Strategy> {
        Box::new(self.clone())
    }
}
