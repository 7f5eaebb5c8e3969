//! Fitting measured data, and noticing when they break the model behind the regions.

use super::law::Law;
use super::{Fit, Noise};
use crate::error::{Error, Regressor, Result, check_vector};
use crate::estimate::{LeastSquares, factor_root};
use crate::kernel::factor;
use crate::linalg::Matrix;
use crate::linalg::dense::{identity, side_by_side, transposed};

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

/// Fits one or more runs of a plant, sample by sample, in constant memory.
///
/// ```
/// use lqac::inference::{Identifier, Noise};
/// let mut log = Identifier::new(1, 1, false)?;
/// log.push_run(&[[0.0], [1.0], [-0.4], [1.9], [0.9]], &[[1.0], [-1.0], [2.0], [0.0], [0.0]])?;
/// assert!((log.fit(Noise::Estimated)?.b()[(0, 0)] - 1.0).abs() < 0.1);
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Identifier {
    data: LeastSquares,
    /// The fit with an intercept, when `data` has none.
    centred: Option<LeastSquares>,
    /// The factor of the rows (1, x, u, x⁺, u⁺, x⁺⁺), which hold two successive residuals of any fit.
    pairs: Vec<f64>,
    pair_count: u64,
    /// The last two samples (x, u), and how many of them belong to this run.
    recent: Vec<f64>,
    run_length: u64,
    row: Vec<f64>,
}

impl Identifier {
    /// A fit with no data yet, with or without an intercept.
    pub fn new(states: usize, inputs: usize, intercept: bool) -> Result<Self> {
        let data = LeastSquares::empty(states, inputs, intercept)?;
        let centred = (!intercept).then(|| LeastSquares::with_intercept(states, inputs)).transpose()?;
        let width = 1 + 3 * states + 2 * inputs;
        let mut pairs = vec![0.0; width * width];
        factor::clear(width, width, &mut pairs);
        let recent = vec![0.0; 2 * (states + inputs)];
        Ok(Self { data, centred, pairs, pair_count: 0, recent, run_length: 0, row: vec![0.0; width] })
    }

    /// Adds the next sample of the present run: a state, and the input applied at that state.
    pub fn push(&mut self, state: &[f64], input: &[f64]) -> Result<()> {
        let (n, size) = (self.data.states(), self.recent.len() / 2);
        check_vector("the state", state, n)?;
        check_vector("the input", input, size - n)?;
        if self.run_length >= 1 {
            let (last_state, last_input) = self.recent[size..].split_at(n);
            for data in std::iter::once(&mut self.data).chain(&mut self.centred) {
                data.absorb(last_state, last_input, state);
            }
        }
        if self.run_length >= 2 {
            let width = self.row.len();
            self.row[0] = 1.0;
            self.row[1..width - n].copy_from_slice(&self.recent);
            self.row[width - n..].copy_from_slice(state);
            factor::update(width, width, &mut self.pairs, &mut self.row);
            self.pair_count += 1;
        }
        self.recent.copy_within(size.., 0);
        self.recent[size..size + n].copy_from_slice(state);
        self.recent[size + n..].copy_from_slice(input);
        self.run_length += 1;
        Ok(())
    }

    /// Ends the present run: no transition joins the last sample to the next.
    pub fn end_run(&mut self) {
        self.run_length = 0;
    }

    /// Adds a whole run of its own. The last state needs no input. On an error nothing changes.
    pub fn push_run<X: AsRef<[f64]>, U: AsRef<[f64]>>(&mut self, states: &[X], inputs: &[U]) -> Result<()> {
        if states.len() != inputs.len() && states.len() != inputs.len() + 1 {
            return Err(Error::Length {
                name: "the list of inputs",
                found: inputs.len(),
                expected: states.len(),
            });
        }
        let (mut updated, unused) = (self.clone(), vec![0.0; self.data.inputs()]);
        updated.end_run();
        for (t, state) in states.iter().enumerate() {
            updated.push(state.as_ref(), inputs.get(t).map_or(&unused, AsRef::as_ref))?;
        }
        updated.end_run();
        *self = updated;
        Ok(())
    }

    /// The transitions so far.
    pub fn data(&self) -> &LeastSquares {
        &self.data
    }

    /// The fit so far.
    pub fn fit(&self, noise: Noise) -> Result<Fit> {
        Fit::new(&self.data, noise)
    }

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

    fn centred(&self) -> &LeastSquares {
        self.centred.as_ref().unwrap_or(&self.data)
    }

    /// The inputs that the columns before them explain but for this share of their variance, and
    /// whose effect is lost in the noise. A large transient alone can bring about the first.
    fn barely_excited_inputs(&self, share: f64) -> Vec<usize> {
        let (n, root) = (self.data.states(), self.centred().gram_root());
        let region = Fit::new(self.centred(), Noise::Estimated)
            .and_then(|fit| fit.dynamics_region(1.0 - FALSE_WARNING / n as f64));
        let Ok(region) = region else { return Vec::new() };
        let (center, reach) = (region.center(), region.interval_half_widths());
        let is_barely_excited = |j: usize| {
            root[(j, j)].powi(2) < share * root.row(j).squared_norm_l2()
                && (0..n).all(|i| center[(i, j)].abs() < reach[(i, j)])
        };
        (0..self.data.inputs()).filter(|input| is_barely_excited(n + input)).collect()
    }

    /// The lag-1 correlation of each state's residuals. Zero where there is nothing to correlate.
    pub fn residual_correlations(&self) -> Vec<f64> {
        let (n, width, offset) = (self.data.states(), self.row.len(), self.data.offset());
        let (size, coefficients) = (self.recent.len() / 2, self.data.coefficients());
        // A residual is a fixed combination of a row of `pairs`, starting at either sample.
        let combination = side_by_side(&-self.data.dynamics(), &identity(n));
        let residuals = |start: usize| {
            let weights = Matrix::from_fn(n, width, |i, j| match j.checked_sub(start) {
                _ if j == 0 => -coefficients[(i, 0)] * offset as f64,
                Some(j) if j < size + n => combination[(i, j)],
                _ => 0.0,
            });
            factor_root(width, width, &self.pairs, 0, width) * transposed(&weights)
        };
        let (earlier, later) = (residuals(1), residuals(1 + size));
        let correlation = |i: usize| {
            let product = earlier.col(i).transpose() * later.col(i);
            product / (earlier.col(i).norm_l2() * later.col(i).norm_l2()).max(f64::MIN_POSITIVE)
        };
        (0..n).map(|i| if self.pair_count > 1 { correlation(i) } else { 0.0 }).collect()
    }

    /// Every reason found not to trust the regions of [`Self::fit`].
    pub fn caveats(&self, noise: Noise) -> Vec<Caveat> {
        let mut caveats = Vec::new();
        let (n, found) = (self.data.states(), self.data.transitions());
        let wanted = COMFORTABLE * (self.data.regressors() + n) as u64;
        if found < wanted {
            caveats.push(Caveat::FewTransitions { found, wanted });
        }
        if self.centred.as_ref().is_some_and(needs_intercept) {
            caveats.push(Caveat::NeedsIntercept);
        }
        caveats.extend(
            self.barely_excited_inputs(WEAK_SHARE).into_iter().map(|input| Caveat::WeakExcitation { input }),
        );
        let rare = FALSE_WARNING / n as f64;
        let (squares, responses) = (self.data.residual_squares(), self.data.response_squares());
        for (state, correlation) in self.residual_correlations().into_iter().enumerate() {
            let is_rounding = squares[(state, state)] <= 1e-26 * responses[state];
            let is_chance = Law::chi_squared(1).tail(self.pair_count as f64 * correlation.powi(2)) >= rare;
            if correlation.abs() > HARMLESS_CORRELATION && !is_chance && !is_rounding {
                caveats.push(Caveat::CorrelatedResiduals { state, correlation });
            }
            let freedom = found.saturating_sub(self.data.regressors() as u64) as f64;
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
