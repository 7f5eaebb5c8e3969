//! K₀ for ever, around the set point and within the limits. It is what the loop would do without learning.

use super::Task;
use crate::control::Policy;
use crate::error::Result;
use crate::numerics::linalg::dense::{add_scaled, apply};

pub(crate) struct Baseline {
    task: Task,
    last: Vec<f64>,
    /// The deviations of the earlier samples from the newest, if K₀ acts on any.
    earlier: Vec<f64>,
}

impl Baseline {
    pub(crate) fn new(task: Task) -> Self {
        let earlier = vec![0.0; task.fallback_gain.ncols() - task.cost.states()];
        Self { earlier, last: task.resting_input.clone(), task }
    }
}

impl Policy for Baseline {
    fn input(&mut self, state: &[f64], _: &[f64]) -> Result<Vec<f64>> {
        let Self { task, last, earlier } = self;
        let error = add_scaled(state, -1.0, &task.setpoint);
        for (i, feedback) in
            apply(&task.fallback_gain, &[&error[..], earlier].concat()).into_iter().enumerate()
        {
            let [low, high] = task.range(i, last[i]);
            last[i] = (task.resting_input[i] + feedback).max(low).min(high);
        }
        let length = earlier.len();
        earlier.splice(..0, error.into_iter().chain(add_scaled(last, -1.0, &task.resting_input)));
        earlier.truncate(length);
        Ok(last.clone())
    }
}
