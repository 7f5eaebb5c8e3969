//! The optimal regulator of known dynamics.

use super::{Cost, System};
use crate::error::Result;
use crate::numerics::linalg::dense::{add_scaled, apply, quadratic_form, squared_norm, trace};
use crate::numerics::linalg::validate::check_matrix;
use crate::numerics::linalg::{Matrix, Powers, Problem, RiccatiSolution, Small, spectral_radius};

/// The linear-quadratic regulator **u = Kx**. MATLAB and python-control use u = -Kx.
///
/// ```
/// use lqac::{Cost, Lqr, System, mat};
/// let system = System::new(mat![[0.8, 0.1], [0.0, 0.8]], mat![[0.0], [1.0]])?;
/// let lqr = Lqr::new(&system, &Cost::identity(2, 1)?)?;
/// assert!((lqr.gain()[(0, 1)] + 0.4817).abs() < 1e-4);
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Lqr {
    pub(super) problem: Problem,
    solution: RiccatiSolution,
    closed_loop: Matrix,
    curvature: Matrix,
}

impl Lqr {
    /// Solves the Riccati equation of the system under the cost.
    pub fn new(system: &System, cost: &Cost) -> Result<Self> {
        check_matrix("Q", cost.q(), system.states(), system.states())?;
        check_matrix("R", cost.r(), system.inputs(), system.inputs())?;
        Self::of_dynamics(&system.dynamics(), cost)
    }

    /// The same for the matrix [A, B], such as an estimate.
    pub fn of_dynamics(dynamics: &Matrix, cost: &Cost) -> Result<Self> {
        check_matrix("[A, B]", dynamics, cost.states(), cost.states() + cost.inputs())?;
        let problem = cost.problem(dynamics);
        let solution = problem.solve()?;
        let closed_loop = problem.closed_loop(&solution.gain).matrix();
        let curvature = problem.curvature(&solution.cost_to_go).matrix();
        Ok(Self { problem, solution: RiccatiSolution::new(&solution), closed_loop, curvature })
    }

    /// K, for u = Kx.
    pub fn gain(&self) -> &Matrix {
        self.solution.gain()
    }

    /// P, the stabilizing solution of the Riccati equation.
    pub fn cost_to_go(&self) -> &Matrix {
        self.solution.cost_to_go()
    }

    /// L = A + BK.
    pub fn closed_loop(&self) -> &Matrix {
        &self.closed_loop
    }

    /// S = R + B'PB. An input that is off by v costs v'Sv in the long run.
    pub fn curvature(&self) -> &Matrix {
        &self.curvature
    }

    /// tr(PW): the mean cost of a step under the optimal gain, for noise of this covariance.
    pub(crate) fn step_cost(&self, noise: &Matrix) -> f64 {
        trace(&(self.cost_to_go() * noise))
    }

    /// The deviation at which exploration costs as much as an optimal step does.
    pub(crate) fn natural_exploration(&self, noise: &Matrix) -> f64 {
        (self.step_cost(noise) / trace(&self.curvature)).sqrt()
    }

    /// tr(S) times a sum of exploration variances: the regret that they cause.
    pub(crate) fn price_of_exploration(&self, total_variance: f64) -> f64 {
        trace(&self.curvature) * total_variance
    }

    /// M = Q + K'RK + NK + K'N', so that a step of the regulator costs x'Mx.
    pub(crate) fn stage_weight(&self) -> Matrix {
        self.problem.stage_weight(&Small::of(self.gain())).matrix()
    }

    /// (u - Kx)' S (u - Kx).
    pub(crate) fn excess(&self, state: &[f64], input: &[f64]) -> f64 {
        quadratic_form(&self.curvature, &add_scaled(input, -1.0, &apply(self.gain(), state)))
    }

    /// Q + F'RF + (A + BF)' P (A + BF) - P, which is zero for the gain F = K.
    pub(crate) fn residual_of(&self, gain: &Matrix) -> Matrix {
        let gain = Small::of(gain);
        self.problem.residual(&Small::of(self.cost_to_go()), &gain, &self.problem.closed_loop(&gain)).matrix()
    }

    /// J(F)/J(K) - 1 for the mean cost J of a step, by Fazel et al.'s lemma. It is infinite if the gain
    /// F does not stabilize, and undefined if J(K) is zero.
    pub(crate) fn suboptimality(&self, gain: &Matrix, noise: &Matrix) -> Option<f64> {
        let [gain, optimal, noise, curvature, p] =
            [gain, self.gain(), noise, &self.curvature, self.cost_to_go()].map(Small::of);
        let Some(powers) = Powers::new(self.problem.closed_loop(&gain)) else { return Some(f64::INFINITY) };
        Some(powers.cost_to_go(curvature.congruence(&(gain - &optimal))).dot(&noise) / p.dot(&noise))
            .filter(|ratio| ratio.is_finite())
    }

    /// The spectral radius of A + BK.
    pub fn spectral_radius(&self) -> f64 {
        spectral_radius(&self.closed_loop)
    }

    /// The Frobenius norm of the Riccati equation's residual, relative to that of P.
    pub fn residual(&self) -> f64 {
        let scale = self.cost_to_go().norm_max();
        let residual = self.residual_of(self.gain());
        if scale == 0.0 {
            residual.norm_max()
        } else {
            (squared_norm(&(residual / scale)) / squared_norm(&(self.cost_to_go() / scale))).sqrt()
        }
    }
}
