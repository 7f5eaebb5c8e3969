//! Noticing when measured data break the model behind the regions.

use super::{Fit, Identifier, Noise};
use crate::error::{Eigenvalue, Error, Regressor, Result};
use crate::model::Lags;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Small;
use crate::numerics::linalg::dense::{column, eigenvalues, squared_norm};
use crate::numerics::statistics::law::Law;

/// Each kind of caveat is raised on sound data with about this probability.
pub(crate) const FALSE_WARNING: f64 = 1e-3;

/// A smaller lag-1 correlation moves the standard errors by under 5%.
pub(crate) const HARMLESS_CORRELATION: f64 = 0.05;

/// The fitted eigenvalue of an integrator lies within `SLOW` / T of 1, for T transitions.
const SLOW: f64 = 40.0;

/// With fewer transitions for each regressor than this, the regions are right only if the noise is normal and
/// the loop is open.
const COMFORTABLE: u64 = 10;

/// These are shares of an input's variance that the other columns do not explain. Below the first, the input
/// is pure feedback that was rounded when it was saved. Below the second, it may be.
const ROUNDING_SHARE: f64 = 1e-6;
const WEAK_SHARE: f64 = 1e-2;

/// A reason not to trust a fit's regions.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Caveat {
    /// Successive residuals of one state are correlated: there is sensor noise or a missing state.
    CorrelatedResiduals {
        /// The state, from 0.
        state: usize,
        /// The correlation at lag 1. A monitor gives that at lag 2 if it is larger.
        correlation: f64,
    },
    /// There are few transitions for the number of coefficients.
    FewTransitions {
        /// How many there are.
        found: u64,
        /// How many would do.
        wanted: u64,
    },
    /// An input is nearly a function of the other columns, so its effect is not determined.
    WeakExcitation {
        /// The input, from 0.
        input: usize,
    },
    /// The data are centred on an operating point that the fit has no intercept for.
    NeedsIntercept,
    /// The residuals of one state do not have the deviation that was given as σ.
    WrongSigma {
        /// The state, from 0.
        state: usize,
        /// Its residuals' deviation.
        measured: f64,
    },
    /// One state's residuals are correlated with their own, more than one row apart.
    DistantCorrelation {
        /// The state, from 0.
        state: usize,
        /// The rows between them, where the correlation is largest.
        lag: usize,
    },
    /// One state's residuals follow an earlier sample of an input, which the model lacks.
    EarlierInput {
        /// The state, from 0.
        state: usize,
        /// The input, from 0.
        input: usize,
        /// The dead time at which the correlation is largest, in samples.
        delay: usize,
    },
    /// One state's residuals follow an input on their own row or a later one, and feedback is not why.
    LaterInput {
        /// The state, from 0.
        state: usize,
        /// The input, from 0.
        input: usize,
        /// The rows by which the input comes after the state that it acts on.
        lead: usize,
    },
    /// Slow averages of the samples predict one state's residuals, so the steady-state gain is biased.
    SlowPart {
        /// The state, from 0.
        state: usize,
    },
    /// The squares of the newest sample predict one state's residuals.
    Nonlinear {
        /// The state, from 0.
        state: usize,
    },
    /// One state's coefficients differ between the log's two halves.
    Drift {
        /// The state, from 0.
        state: usize,
    },
    /// The size of one state's residuals changes along the log.
    UnsteadyNoise {
        /// The state, from 0.
        state: usize,
        /// Their deviation in the quietest and in the noisiest stretch.
        deviations: [f64; 2],
    },
    /// One state's readings come in steps that are large beside its prediction errors.
    CoarseSensor {
        /// The state, from 0.
        state: usize,
        /// The sensor's step.
        step: f64,
    },
    /// The prediction regions held far fewer of a validation's states than their level says.
    LowCoverage {
        /// The share that they held.
        coverage: f64,
        /// The level.
        level: f64,
    },
    /// The log is one step from rest at the origin, and the fit has no intercept to check that with.
    SingleStep,
}

impl Identifier {
    /// Refuses a column that the data leave undetermined, more strictly than [`Self::fit`] does.
    ///
    /// Without an intercept a constant input can be fitted, but only as a stand-in for the
    /// operating point. And u = Kx can be fitted once it has been rounded, but only to the rounding.
    pub fn check_excitation(&self) -> Result<()> {
        self.centred().check_rank()?;
        match self.barely_excited_inputs(ROUNDING_SHARE).first() {
            Some(&input) => Err(Error::Collinear { regressor: Regressor::Input(input) }),
            None => Ok(()),
        }
    }

    /// The inputs of which the earlier columns leave less than this share of the variance unexplained, and
    /// whose effect is also lost in the noise. Both are required, because a large transient alone can cause
    /// the first.
    fn barely_excited_inputs(&self, share: f64) -> Vec<usize> {
        let (n, root) = (self.data().states(), self.centred().gram_root());
        let region = Fit::new(self.centred(), Noise::Estimated)
            .and_then(|fit| fit.dynamics_region(1.0 - FALSE_WARNING / n as f64));
        let Ok(region) = region else { return Vec::new() };
        let (center, reach) = (region.center(), region.interval_half_widths());
        let is_barely_excited = |j: usize| {
            root[(j, j)].powi(2) < share * root.row(j).squared_norm_l2()
                && (0..n).all(|i| center[(i, j)].abs() < reach[(i, j)])
        };
        (0..self.inputs()).filter(|input| is_barely_excited(n + input)).collect()
    }

    /// Whether the fit has no intercept and the data clearly need one. Data about the origin give a
    /// yes with about the probability `chance`, at most.
    pub fn needs_intercept(&self, chance: f64) -> bool {
        self.data().offset() == 0
            && is_off_centre(
                self.centred(),
                Lags { measured: self.data().states(), inputs: self.inputs(), count: self.lags() },
                chance,
            )
    }

    /// Every reason found not to trust the regions of [`Self::fit`].
    pub fn caveats(&self, noise: Noise) -> Vec<Caveat> {
        let mut caveats = Vec::new();
        let (n, found) = (self.data().states(), self.data().transitions());
        let wanted = COMFORTABLE * (self.data().regressors() + n) as u64;
        if found < wanted {
            caveats.push(Caveat::FewTransitions { found, wanted });
        }
        if self.needs_intercept(FALSE_WARNING) {
            caveats.push(Caveat::NeedsIntercept);
        }
        caveats.extend(
            self.barely_excited_inputs(WEAK_SHARE).into_iter().map(|input| Caveat::WeakExcitation { input }),
        );
        let rare = FALSE_WARNING / n as f64;
        let (squares, responses) = (self.data().residual_squares(), self.data().response_squares());
        for (state, correlation) in self.residual_correlations().into_iter().enumerate() {
            let is_rounding = squares[(state, state)] <= 1e-26 * responses[state];
            let is_chance = Law::chi_squared(1).tail(self.pairs.count() as f64 * correlation.powi(2)) >= rare;
            if correlation.abs() > HARMLESS_CORRELATION && !is_chance && !is_rounding {
                caveats.push(Caveat::CorrelatedResiduals { state, correlation });
            }
            let freedom = found.saturating_sub(self.data().regressors() as u64) as f64;
            if let (Noise::Known(sigma), true) = (noise, freedom > 0.0) {
                let measured = (squares[(state, state)] / freedom).sqrt();
                // The logarithm of a deviation has standard error 1/√(2ν).
                let distance = (measured / sigma).ln().abs();
                if distance > 0.1 && Law::chi_squared(1).tail(2.0 * freedom * distance * distance) < rare {
                    caveats.push(Caveat::WrongSigma { state, measured });
                }
            }
        }
        caveats
    }
}

/// Whether the mean next state at the origin, which is the intercept, is clearly not zero.
///
/// Each mode that the log is too short to see decay makes the intercept's statistic larger, as
/// Dickey and Fuller (1981) found for a random walk. It is taken to add three degrees of freedom.
fn is_off_centre(centred: &LeastSquares, lags: Lags, chance: f64) -> bool {
    let (origin, no_input) = (vec![0.0; centred.states()], vec![0.0; centred.inputs()]);
    let Ok(fit) = Fit::new(centred, Noise::Estimated) else { return false };
    let modes = eigenvalues(
        &lags.dynamics(&Small::of(&fit.dynamics())).block(0, 0, lags.states(), lags.states()).matrix(),
    );
    let is_slow =
        |mode: &&Eigenvalue| (mode.re - 1.0).hypot(mode.im) < (SLOW / centred.transitions() as f64).min(0.5);
    let extra = 3 * modes.unwrap_or_default().iter().filter(is_slow).count();
    let tested =
        fit.mean_region(&origin, &no_input, 0.5).and_then(|region| region.standardize(&column(&origin)));
    match tested {
        Ok(scores) => {
            let allowed = |extra: usize| Law::chi_squared(scores.nrows() + extra).quantile(1.0 - chance);
            let law = Law { rows: scores.nrows(), columns: 1, freedom: Some(centred.freedom() as f64) };
            law.tail(squared_norm(&scores) * allowed(0) / allowed(extra)) < chance
        }
        // With no noise to compare against, any intercept beyond rounding is real.
        Err(_) => {
            let sizes = centred
                .response_squares()
                .into_iter()
                .map(|squares| (squares / centred.transitions() as f64).sqrt());
            fit.intercept()
                .unwrap_or_default()
                .iter()
                .zip(sizes)
                .any(|(intercept, size)| intercept.abs() > 1e-6 * size)
        }
    }
}
