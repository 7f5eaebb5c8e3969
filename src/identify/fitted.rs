//! A scenario from a fit to logged data.

use super::response::Structure;
use crate::control::{Auto, Settings};
use crate::error::{Error, Result};
use crate::inference::{Identifier, Noise};
use crate::model::steady::{Objective, SteadyStates};
use crate::model::{Cost, Lags, Lqr, Schedule, System};
use crate::numerics::estimate::History;
use crate::numerics::linalg::dense::{block, trace};
use crate::numerics::linalg::{Lyapunov, Matrix, Small, spectral_norm, spectral_radius};
use crate::simulate::Scenario;

impl Scenario {
    /// The fitted plant under `auto`, in the log's own coordinates.
    ///
    /// With an intercept, the set point is the fit's steady state nearest to the log's mean. With
    /// lags, the plant's state is the measurement followed by the earlier samples. K₀ is zero if the
    /// fit is stable, and its optimal gain otherwise. Algorithm 1's constants are in the log's units.
    pub fn fitted(log: &Identifier, noise: Noise, cost: Cost) -> Result<Self> {
        let structure =
            Structure { states: log.data().states(), order: log.lags(), delays: vec![0; log.inputs()] };
        Self::fitted_with_delays(log, &structure, noise, cost)
    }

    /// The same for a log whose inputs were held back by their dead times.
    pub(crate) fn fitted_with_delays(
        log: &Identifier,
        structure: &Structure,
        noise: Noise,
        cost: Cost,
    ) -> Result<Self> {
        let (fit, lags) = (
            log.fit(noise)?,
            Lags { measured: structure.states, inputs: log.inputs(), count: structure.lags() },
        );
        let (n, d, size) = (lags.measured, lags.inputs, lags.states());
        History::new(n, d, lags.count)?;
        let dynamics = lags.dynamics(&Small::of(&structure.spread_out(&fit.dynamics())));
        let lqr = if lags.count == 1 {
            fit.regulator(&cost)?
        } else {
            Lqr::of_dynamics(&dynamics.matrix(), &cost.with_lags(lags)?)?
        };
        let system = System::new(
            dynamics.block(0, 0, size, size).matrix(),
            dynamics.block(0, size, size, d).matrix(),
        )?;
        let mut system = match noise {
            Noise::Known(sigma) if size == n => system.with_sigma(sigma)?,
            _ if fit.noise_covariance().norm_max() < 1e-59 => system.with_sigma(1e-30)?,
            _ => system.with_noise_covariance(&lags.padded(&Small::of(fit.noise_covariance())).matrix())?,
        };
        let offset = fit.intercept().map(|intercept| [intercept, &vec![0.0; size - n]].concat());
        // The lags are a limit for `auto`, and one lag is more often the default than a choice.
        let mut auto = if lags.count > 1 { Auto::default().with_lags(lags.count)? } else { Auto::default() };
        if let Some(offset) = &offset {
            let rest = operating_point(log, lags, &dynamics, offset, &lqr)
                .ok_or(Error::IllConditioned { name: "the operating point" })?;
            auto = auto.with_setpoint(&rest[..n])?.with_resting_input(&rest[size..])?;
            system = system.with_initial_state(&rest[..size])?;
        }
        let fallback =
            if spectral_radius(system.a()) < 1.0 - 1e-6 { Matrix::zeros(d, n) } else { lqr.gain().clone() };
        let settings = in_own_units(Settings::new(fallback)?, log, &system, &lqr)?.with_auto(auto);
        let scenario = match size == n {
            true => Self::new(system, cost, settings)?,
            false => Self::with_sensor(system, Matrix::identity(n, size), cost, settings)?,
        };
        offset.map_or(Ok(scenario.clone()), |offset| scenario.with_offset(&offset))
    }
}

/// The (ξ, u) at rest that is nearest to the log's mean, with each column in its own deviations.
fn operating_point(
    log: &Identifier,
    lags: Lags,
    dynamics: &Small,
    offset: &[f64],
    lqr: &Lqr,
) -> Option<Vec<f64>> {
    let (gram, means) = (log.data().gram(), log.data().means()?);
    let mean = lags.at_rest(means, &means[lags.measured..]);
    let weight =
        lags.reordered(&Small::from_fn(gram.nrows(), gram.nrows(), |i, j| f64::from(i == j) / gram[(i, i)]));
    SteadyStates::new(dynamics, offset, &Small::of(lqr.gain()))?
        .best(&Objective { pull: weight.apply(&mean), weight }, None)
}

/// τ is the spread of the logged inputs, and Cₓ the size of the state that this exploration gives.
fn in_own_units(settings: Settings, log: &Identifier, system: &System, lqr: &Lqr) -> Result<Settings> {
    let (n, d, usual) = (log.data().states(), log.inputs(), Schedule::default());
    let variance =
        trace(&block(&log.data().gram(), n, n, d, d)) / (d as u64 * log.data().transitions()) as f64;
    let shocks = system.noise_covariance() + variance * system.b() * system.b().transpose();
    settings
        .with_schedule(Schedule::new(variance.sqrt(), usual.beta(), usual.alpha())?)
        .with_state_limit(trace(&Lyapunov::checked("A + BK", lqr.closed_loop())?.solve(&shocks)).sqrt())?
        .with_gain_limit((10.0 * spectral_norm(lqr.gain())).max(1000.0))
}
