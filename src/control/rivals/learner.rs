//! What the rivals share: the ridge fit, the present gain, and the order of a step.

use super::{Constant, Setup, constant};
use crate::error::{Result, check_vector};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::dense::add_scaled;
use crate::numerics::linalg::{Matrix, Problem, Small};

/// A plant is admissible if its optimal cost σ² tr P is at most this many times what the steps have cost.
/// The sources take the bound on tr P as given. The true plant's optimum is below the cost of any policy in the
/// long run, and the factor allows for a short one.
pub(super) const BOUND: Constant = constant("bound", 10.0);

pub(super) struct Learner {
    /// H.
    pub(super) weight: Small,
    pub(super) data: LeastSquares,
    pub(super) gain: Small,
    /// The inputs given so far, and that number at the last update.
    pub(super) steps: u64,
    updated_at: u64,
    /// det V over its value at the last update.
    growth: f64,
    state: Vec<f64>,
    input: Vec<f64>,
}

impl Learner {
    /// Starts with the gain of the prior if there is one, and with K₀ otherwise.
    pub(super) fn new(setup: &Setup<'_>) -> Result<Self> {
        let (n, d) = (setup.cost.states(), setup.cost.inputs());
        let mut learner = Self {
            weight: setup.cost.joint().clone(),
            data: LeastSquares::from_prior(
                setup.prior.as_ref().unwrap_or(&Matrix::zeros(n, n + d)),
                setup.get("lambda"),
            )?,
            gain: Small::of(setup.fallback),
            steps: 0,
            updated_at: 0,
            growth: 1.0,
            state: Vec::new(),
            input: vec![0.0; d],
        };
        if let Some(prior) = &setup.prior {
            learner.adopt(&Small::of(prior));
        }
        Ok(learner)
    }

    pub(super) fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        self.data.check_transition(state, input, next_state)?;
        self.growth /= self.data.absorb(state, input, next_state);
        Ok(())
    }

    /// Adds the transition that ends in this state.
    pub(super) fn observe(&mut self, state: &[f64], normals: &[f64]) -> Result<()> {
        check_vector("the state", state, self.data.states())?;
        check_vector("the exploration noise", normals, self.input.len())?;
        if self.steps > 0 {
            self.growth /= self.data.absorb(&self.state, &self.input, state);
        }
        state.clone_into(&mut self.state);
        Ok(())
    }

    /// Kx plus noise of this deviation.
    pub(super) fn act(&mut self, deviation: f64, normals: &[f64]) -> Vec<f64> {
        let input = add_scaled(&self.gain.apply(&self.state), deviation, normals);
        self.input.copy_from_slice(&input);
        self.steps += 1;
        input
    }

    /// Whether a warm-up has left data to design from before the first step.
    pub(super) fn is_primed(&self) -> bool {
        self.steps == 0 && self.data.transitions() > 0
    }

    pub(super) fn has_doubled(&self) -> bool {
        self.growth > 2.0
    }

    /// The steps since the last update.
    pub(super) fn age(&self) -> f64 {
        (self.steps - self.updated_at) as f64
    }

    /// Starts an update, and returns Θ̂.
    pub(super) fn refit(&mut self) -> Small {
        (self.updated_at, self.growth) = (self.steps, 1.0);
        let mut estimate = Small::zeros(self.data.states(), self.data.regressors());
        self.data.solve_into(estimate.entries_mut());
        estimate
    }

    /// The X with X'X = V⁻¹.
    pub(super) fn inverse_root(&self) -> Small {
        Small::of(&self.data.root()).solve_lower(&Small::identity(self.data.regressors()))
    }

    /// Takes the optimal gain of these dynamics. If they have none, the gain stays.
    pub(super) fn adopt(&mut self, dynamics: &Small) {
        self.adopt_from(&Problem::joint(dynamics, &self.weight));
    }

    /// The same, unless their optimal cost is above [`BOUND`]. Says whether it took the gain.
    pub(super) fn adopt_if_admissible(&mut self, dynamics: &Small, bound: f64) -> bool {
        let (variance, most) = (self.noise_variance(), bound * self.data.mean_square(&self.weight));
        let solution = Problem::joint(dynamics, &self.weight).try_solve();
        let admissible = solution.filter(|solution| variance * solution.cost_to_go.trace() <= most);
        admissible.map(|solution| self.gain = solution.gain).is_some()
    }

    /// σ², from the residuals.
    pub(super) fn noise_variance(&self) -> f64 {
        Small::of(&self.data.residual_squares()).trace()
            / (self.data.states() as u64 * self.data.freedom().max(1)) as f64
    }

    pub(super) fn adopt_from(&mut self, problem: &Problem) {
        if let Some(solution) = problem.try_solve() {
            self.gain = solution.gain;
        }
    }
}

/// The two methods of `Policy` that are the same for every policy with a learner.
macro_rules! learning {
    ($($field:ident).+) => {
        fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> crate::Result<()> {
            self.$($field).+.learn(state, input, next_state)
        }

        fn gain(&self) -> Option<crate::Matrix> {
            Some(self.$($field).+.gain.matrix())
        }
    };
}
pub(super) use learning;
