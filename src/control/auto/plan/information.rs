//! How much noise to add to the input, and in which directions.

use super::gain::Plan;
use super::model::Model;
use crate::control::auto::{Design, average::MEDIUM};
use crate::model::exploration::{best_information, best_information_for_horizon};
use crate::numerics::linalg::Small;

/// Even if the gain hardly depends on B, exploration goes on until the estimate of B is significant. Its
/// squared size in standard errors must reach this times t^(1/4), or twice this at first. It was
/// chosen by the measured coverage of the regions.
const FLOOR: f64 = 1.5;

/// The information about each input that gives the least regret at `time`, as a multiple of S⁻¹.
///
/// It has a floor. Noise can be mistaken for a strong B, which would end the exploration that could
/// expose the mistake. That can happen at any order of magnitude between R and the fit's S, so the
/// floor grows with the logarithm of their ratio. A run that has outlived its horizon twice over is
/// treated as having none.
pub(crate) fn least_regret_information(design: &Design, plan: &Plan, time: f64) -> Option<f64> {
    let scales = (design.input_weight.solve(&plan.curvature)?.trace() / design.lags.inputs as f64).ln();
    let (information, floor) = match design.options.horizon().map(|horizon| horizon as f64) {
        // A stated horizon asks for the least regret alone, and the gain's own changes bring about half of the
        // information for free. The first fits are too poor to say how much is needed, so it is not gathered at once.
        Some(end) if time < 2.0 * end => {
            (0.5 * best_information_for_horizon(plan.sensitivity, end.min(MEDIUM * time)), 1.0)
        }
        _ => (best_information(plan.sensitivity, time), FLOOR * time.sqrt().sqrt().max(2.0) + scales),
    };
    Some(information.max(floor * plan.gain.cost))
}

/// A square root of the covariance of the exploration noise. Over `steps` steps, that noise brings the
/// information about B up to `wanted`. A step's noise costs at most `budget` in any one direction.
pub(crate) fn shortfall(model: &Model, plan: &Plan, wanted: f64, steps: f64, budget: f64) -> Option<Small> {
    let (d, n) = (plan.gain.matrix.rows(), plan.gain.matrix.columns());
    // With S = CC', the input C⁻ᵀv costs ‖v‖², and the information about it is C'EC.
    let unit_inputs = plan.curvature.cholesky()?.solve_lower(&Small::identity(d)).transposed();
    let uncertainty = model.inverse_gram.block(n, n, d, d).congruence(&unit_inputs);
    let deviation = |uncertainty: f64| ((wanted - 1.0 / uncertainty) / steps).min(budget).max(0.0).sqrt();
    Some(&unit_inputs * &uncertainty.map_eigenvalues(deviation)).filter(Small::is_finite)
}
