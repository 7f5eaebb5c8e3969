//! Explore-then-commit as a new policy, against Algorithm 1 on the same noise and metrics.

use lqac::control::Policy;
use lqac::simulate::{Metric, Simulation};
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
    let scenario = Scenario::stable().with_runs(100)?.with_horizon(2000)?;
    let metrics = [Metric::Regret, Metric::ErrK, Metric::CoverAb];
    let simulation = Simulation::new(&scenario).at(&[2000]).metrics(&metrics);
    let rival = simulation.run_policy(|_run| {
        let (cost, data) = (scenario.cost().clone(), LeastSquares::new(2, 1)?);
        Ok(ExploreThenCommit {
            cost,
            steps: 200,
            data,
            last_state: Vec::new(),
            last_input: Vec::new(),
            gain: None,
        })
    })?;
    for (name, results) in [("Algorithm 1", simulation.run()?), ("explore, then commit", rival)] {
        for (metric, summary) in
            metrics.iter().filter_map(|&metric| Some((metric, results.summary(2000, metric)?)))
        {
            println!("{name:22}{:10}{:10.3} ± {:.3}", metric.name(), summary.mean, summary.se);
        }
    }
    Ok(())
}
