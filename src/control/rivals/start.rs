//! The start that every rival gets when there is no warm-up.
//!
//! The rivals were published with a warm-up under K₀, or with a prior. Without either they would act on
//! their very first fit, and a few runs would explode. So they run that warm-up themselves, and pay for it.

use super::{Constant, Setup, constant};
use crate::control::Policy;
use crate::control::auto::{Loop, Model};
use crate::error::{Result, check_vector};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::dense::{add_scaled, apply};
use crate::numerics::linalg::{Matrix, Problem, Small};

/// Its steps, and the deviation of its input noise. Dean et al. take 100 free steps of unit noise, and
/// half as many cost less on the benchmark plants once they are paid for. It ends sooner if the
/// expected leverage of a step under the fit's own gain is below `start_leverage`.
pub(super) const CONSTANTS: [Constant; 3] =
    [constant("start", 50.0), constant("start_noise", 1.0), constant("start_leverage", 0.0)];

pub(super) struct Start {
    fallback: Matrix,
    steps_left: u64,
    deviation: f64,
    leverage: f64,
    weight: Small,
    data: LeastSquares,
}

impl Start {
    pub(super) fn new(setup: &Setup<'_>) -> Self {
        let steps_left = if setup.prior.is_some() { 0 } else { setup.get("start") as u64 };
        let (deviation, leverage) = (setup.get("start_noise"), setup.get("start_leverage"));
        let data = LeastSquares::unchecked(setup.cost.states(), setup.cost.inputs(), false);
        Self {
            fallback: setup.fallback.clone(),
            steps_left,
            deviation,
            leverage,
            weight: setup.cost.joint().clone(),
            data,
        }
    }

    /// Whether the data so far are enough to act on their fit.
    fn is_enough(&self) -> bool {
        let leverage = || {
            let model = Model::plain(&self.data)?;
            let gain = Problem::joint(&model.dynamics, &self.weight).rough_gain()?;
            Some(Loop::new(&model, &self.weight, &gain)?.leverage)
        };
        self.leverage > 0.0 && leverage().is_some_and(|leverage| leverage < self.leverage)
    }

    pub(super) fn before(self, policy: Box<dyn Policy>) -> Box<dyn Policy> {
        if self.steps_left == 0 { policy } else { Box::new(Started { start: self, policy, last: None }) }
    }
}

struct Started {
    start: Start,
    policy: Box<dyn Policy>,
    /// The state and the input of the last step, if that belonged to the start.
    last: Option<[Vec<f64>; 2]>,
}

impl Policy for Started {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let Self { start, policy, last } = self;
        check_vector("the state", state, start.fallback.ncols())?;
        check_vector("the exploration noise", normals, start.fallback.nrows())?;
        if let Some([last_state, last_input]) = last.take() {
            policy.learn(&last_state, &last_input, state)?;
            start.data.absorb(&last_state, &last_input, state);
            if start.is_enough() {
                start.steps_left = 0;
            }
        }
        if start.steps_left == 0 {
            return policy.input(state, normals);
        }
        start.steps_left -= 1;
        let input = add_scaled(&apply(&start.fallback, state), start.deviation, normals);
        *last = Some([state.to_vec(), input.clone()]);
        Ok(input)
    }

    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        self.start.steps_left = 0;
        self.policy.learn(state, input, next_state)
    }

    fn gain(&self) -> Option<Matrix> {
        self.policy.gain()
    }

    fn learned_gain(&self) -> Option<Matrix> {
        self.policy.learned_gain()
    }

    fn fell_back(&self) -> bool {
        self.policy.fell_back()
    }
}
