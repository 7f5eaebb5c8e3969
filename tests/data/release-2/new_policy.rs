//! Explore-then-commit as a new policy, ranked among the built-in ones on the same noise.

use lqac::control::Policy;
use lqac::simulate::{Algorithm, Comparison, Metric};
use lqac::{Cost, LeastSquares, Lqr, Matrix, Scenario};

/// Applies white noise for some steps, then the optimal gain of the fit, for good.
struct ExploreThenCommit {
    cost: Cost,
    steps: u64,
    data: LeastSquares,
    last_state: Vec<f64>,
    last_input: Vec<f64>,
    gain: Option<Matrix>,
}

impl Policy for ExploreThenCommit {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> lqac::Result<Vec<f64>> {
        if let Some(gain) = &self.gain {
            return Ok(gain.row_iter().map(|row| row.iter().zip(state).map(|(k, x)| k * x).sum()).collect());
        }
        if !self.last_state.is_empty() {
            self.data.push(&self.last_state, &self.last_input, state)?;
        }
        if self.data.transitions() >= self.steps {
            self.gain =
                Lqr::of_dynamics(&self.data.dynamics(), &self.cost).ok().map(|lqr| lqr.gain().clone());
        }
        (self.last_state, self.last_input) = (state.to_vec(), normals.to_vec());
        Ok(normals.to_vec())
    }

    fn gain(&self) -> Option<Matrix> {
        self.gain.clone()
    }
}

pub(crate) fn main() -> lqac::Result<()> {
    let plant = Scenario::stable().with_runs(100)?.with_horizon(2000)?;
    let comparison = Comparison::new(&plant).with(Algorithm::Auto).with(Algorithm::Stepwise);
    let comparison = comparison.with_policy("explore, then commit", |_run| {
        let (cost, data) = (plant.cost().clone(), LeastSquares::new(2, 1)?);
        Ok(ExploreThenCommit {
            cost,
            steps: 200,
            data,
            last_state: Vec::new(),
            last_input: Vec::new(),
            gain: None,
        })
    });
    for standing in comparison.run()? {
        if let Some(excess) = standing.summary(2000, Metric::Excess) {
            println!("{:22}{:8.0} ± {:.0}", standing.label, excess.mean, excess.se);
        }
    }
    Ok(())
}
