//! What the simulator needs of a control algorithm.

use std::cell::Cell;

use super::Trouble;
use crate::error::Result;
use crate::numerics::linalg::Matrix;

thread_local! {
    /// Set when a policy on this thread ignores a transition, so that a comparison can say so.
    pub(crate) static HAS_IGNORED_DATA: Cell<bool> = const { Cell::new(false) };
}

/// A control algorithm. Implement it to run your own through
/// [`Simulation::run_policy`](crate::simulate::Simulation::run_policy), on the same noise and with
/// the same metrics as the built-in ones.
pub trait Policy {
    /// The input for the next state of the run. `normals` holds d standard normal numbers to
    /// explore with, which are the same for every policy.
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>>;

    /// Takes a transition of a warm-up, before the run's first input. By default it is ignored.
    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        let _ = (state, input, next_state);
        HAS_IGNORED_DATA.set(true);
        Ok(())
    }

    /// The input for a step whose sample was missed. By default there is none, and the last input is held.
    fn input_without_sample(&mut self, normals: &[f64]) -> Result<Option<Vec<f64>>> {
        let _ = normals;
        Ok(None)
    }

    /// Takes the input that the plant really got, if that was not the last one asked for. By default it is ignored.
    fn note_applied(&mut self, input: &[f64]) -> Result<()> {
        let _ = input;
        Ok(())
    }

    /// What it would warn its user of at present.
    fn warnings(&self) -> Vec<Trouble> {
        Vec::new()
    }

    /// The gain that the last input used, if it had the form Kx + noise. The metrics of the gain
    /// are undefined without it.
    fn gain(&self) -> Option<Matrix> {
        None
    }

    /// The gain before any safeguard replaced it.
    fn learned_gain(&self) -> Option<Matrix> {
        self.gain()
    }

    /// Whether its confidence region at this level holds these [A, B], if it has a region. A comparison asks only
    /// after the last input of a run.
    fn covers(&self, dynamics: &Matrix, level: f64) -> Option<bool> {
        let _ = (dynamics, level);
        None
    }

    /// Whether the last input came from a gain that was learnt. Plots mark the first step at which it does.
    fn uses_learned_gain(&self) -> bool {
        false
    }

    /// Whether a safeguard fired at the last step.
    fn fell_back(&self) -> bool {
        false
    }
}
