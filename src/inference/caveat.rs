//! Noticing when measured data break the model behind the regions.

use super::law::Law;
use super::{Fit, Identifier, Noise};
use crate::error::{Error, Regressor, Result};
use crate::estimate::LeastSquares;

/// Each kind of caveat is raised on sound data with about this probability.
const FALSE_WARNING: f64 = 1e-3;

/// A smaller lag-1 correlation moves the standard errors by under 5%.
const HARMLESS_CORRELATION: f64 = 0.05;

/// Transitions per regressor below which the regions lean on normal noise and open-loop inputs.
const COMFORTABLE: u64 = 10;

/// An input whose own variation is below this share of its variance is feedback, rounded when it
/// was saved. Below the second share it may be.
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
        /// The lag-1 correlation.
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

    /// The inputs that the columns before them explain but for this share of their variance, and
    /// whose effect is lost in the noise. A large transient alone can bring about the first.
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
        (0..self.data().inputs()).filter(|input| is_barely_excited(n + input)).collect()
    }

    /// Every reason found not to trust the regions of [`Self::fit`].
    pub fn caveats(&self, noise: Noise) -> Vec<Caveat> {
        let mut caveats = Vec::new();
        let (n, found) = (self.data().states(), self.data().transitions());
        let wanted = COMFORTABLE * (self.data().regressors() + n) as u64;
        if found < wanted {
            caveats.push(Caveat::FewTransitions { found, wanted });
        }
        if self.data().offset() == 0 && needs_intercept(self.centred()) {
            caveats.push(Caveat::NeedsIntercept);
        }
        caveats.extend(
            self.barely_excited_inputs(WEAK_SHARE).into_iter().map(|input| Caveat::WeakExcitation { input }),
        );
        let rare = FALSE_WARNING / n as f64;
        let (squares, responses) = (self.data().residual_squares(), self.data().response_squares());
        for (state, correlation) in self.residual_correlations().into_iter().enumerate() {
            let is_rounding = squares[(state, state)] <= 1e-26 * responses[state];
            let is_chance = Law::chi_squared(1).tail(self.pair_count as f64 * correlation.powi(2)) >= rare;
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
fn needs_intercept(centred: &LeastSquares) -> bool {
    let (origin, no_input) = (vec![0.0; centred.states()], vec![0.0; centred.inputs()]);
    let Ok(fit) = Fit::new(centred, Noise::Estimated) else { return false };
    match fit
        .mean_region(&origin, &no_input, 1.0 - FALSE_WARNING)
        .and_then(|region| region.contains_state(&origin))
    {
        Ok(contains) => !contains,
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
