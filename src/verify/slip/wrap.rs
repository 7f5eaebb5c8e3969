//! How each slip changes a finished claim. The finite-horizon form is left as it is.

use super::Slip;
use crate::error::{Error, Result};
use crate::numerics::linalg::dense::{
    apply, block_diagonal, entries, from_row_major, identity, inverse, kronecker, sandwich, side_by_side,
    symmetric_eigenvalues, symmetric_root, transposed,
};
use crate::numerics::linalg::{Matrix, spectral_norm};
use crate::simulate::{Scenario, Snapshot};
use crate::verify::claims::identities::Notation;
use crate::verify::statement::{Law, Statement};
use crate::verify::study::{Input, Stage, Study};

const SINGULAR: Error = Error::IllConditioned { name: "the state's covariance" };

impl Slip {
    /// Whether it is a mistake at all on this scenario: σ for σ² is none at σ = 1.
    pub fn changes(self, scenario: &Scenario) -> bool {
        let schedule = scenario.settings().schedule();
        match self {
            Self::SigmaForVariance => scenario.system().sigma() != 1.0,
            Self::DroppedBeta | Self::NoiseExponent => schedule.beta() != 1.0,
            Self::DividedByLog => schedule.alpha() != 0.0,
            Self::RootOnLeft | Self::TransposedKronecker => scenario.system().states() > 1,
            _ => true,
        }
    }

    pub(crate) fn misread(self, scenario: &Scenario, notation: Notation) -> Notation {
        match self {
            Self::FlippedGain => Notation { sign: -notation.sign, ..notation },
            Self::DroppedInputWeight => {
                Notation { curvature: &notation.curvature - scenario.cost().r(), ..notation }
            }
            _ => notation,
        }
    }

    pub(crate) fn lower_gain_limit(scenario: Scenario) -> Result<Scenario> {
        let limit = 0.95 * spectral_norm(scenario.lqr().gain()).max(f64::MIN_POSITIVE);
        let settings = scenario.settings().clone().with_gain_limit(limit)?;
        scenario.with_settings(settings)
    }

    pub(in crate::verify) fn wrap<'a>(
        self,
        id: &str,
        study: &'a Study,
        statement: Statement<'a>,
    ) -> Result<Statement<'a>> {
        let (claim, [n, d]) = (Wrapped { study, statement }, study.shape());
        let (schedule, t) = (study.scenario.settings().schedule(), study.time(Stage::Last));
        let (beta, alpha) = (schedule.beta(), schedule.alpha());
        let wrapped = match (self, id) {
            (Self::DroppedBeta, "theorem-1") => claim.gram_inputs_times(1.0 / beta),
            (Self::DroppedBeta, "theorem-2" | "corollary-2") => claim.times(1.0 / beta),
            (Self::DroppedBeta, "theorem-3" | "remark-2") => claim.input_errors_times(move |_| beta),
            (Self::DroppedBeta, "corollary-1") => claim.times(beta),
            (Self::DroppedBeta, "lemma-12") => claim.with_information_times(beta, Input::Chosen)?,
            (Self::DroppedBeta, _) => claim.with_information_times(beta, Input::Applied)?,
            (Self::SigmaForVariance, _) => claim.times(study.scenario.system().sigma()),
            (Self::TransposedKronecker, "corollary-1") => claim.with_transposed_sensitivity()?,
            (Self::TransposedKronecker, _) => claim.with_rows_for_columns(),
            (Self::WrongFreedom, "corollary-4") => claim.with_freedom(n * (n + d)),
            (Self::WrongFreedom, _) => claim.with_freedom(n + d),
            (Self::RootOnLeft, _) => claim.with_root_on_left()?,
            (Self::AddedSigmaSquared, _) => claim.with_noise_in_the_bracket()?,
            (Self::DividedByLog, _) => claim.input_errors_times(move |log_t| log_t.powf(-2.0 * alpha)),
            (Self::NoiseExponent, _) => claim.times(t.powf(2.0 * (beta - 1.0))),
            (Self::FastRate, _) => claim.at_the_fast_rate()?,
            (Self::LowGainLimit | Self::FlippedGain | Self::DroppedInputWeight, _) => claim,
        };
        Ok(wrapped.statement)
    }
}

struct Wrapped<'a> {
    study: &'a Study,
    statement: Statement<'a>,
}

impl<'a> Wrapped<'a> {
    fn map_pivots(mut self, change: impl Fn(&Snapshot, Vec<f64>) -> Option<Vec<f64>>) -> Self {
        for (pivot, run) in self.statement.stated.pivots.iter_mut().zip(&self.study.runs) {
            *pivot = pivot.take().and_then(|pivot| change(&run.last, pivot));
        }
        self
    }

    fn map_approach(mut self, change: impl Fn(f64, Matrix) -> Result<Matrix> + 'a) -> Self {
        if let Some(approach) = self.statement.approach.take() {
            self.statement = self.statement.with_approach(move |log_t| change(log_t, approach(log_t)?));
        }
        self
    }

    /// Multiplies each run's ratio, or the variance of its normal pivot.
    fn each_times(self, factor: impl Fn(&Snapshot) -> Option<f64>) -> Self {
        let power = if matches!(self.statement.stated.law, Law::Normal(_)) { 0.5 } else { 1.0 };
        self.map_pivots(|last, pivot| {
            factor(last).map(|factor| pivot.iter().map(|value| value * factor.powf(power)).collect())
        })
    }

    fn times(self, factor: f64) -> Self {
        self.each_times(|_| Some(factor)).map_approach(move |_, ratio| Ok(ratio * factor))
    }

    /// Multiplies the inputs' block of the approach, which is a matrix over (x, u).
    fn approach_inputs_times(self, factor: impl Fn(f64) -> f64 + 'a) -> Self {
        let shape = self.study.shape();
        self.map_approach(move |log_t, ratio| Ok(scale_inputs(shape, &ratio, factor(log_t))))
    }

    fn gram_inputs_times(self, factor: f64) -> Self {
        let shape @ [n, d] = self.study.shape();
        self.map_pivots(|_, gram| {
            Some(entries(&scale_inputs(shape, &from_row_major(n + d, n + d, &gram), factor)))
        })
        .approach_inputs_times(move |_| factor)
    }

    /// Multiplies the variance of the standardized error of B, by a function of log t.
    fn input_errors_times(self, factor: impl Fn(f64) -> f64 + 'a) -> Self {
        let ([n, _], now) = (self.study.shape(), factor(self.study.time(Stage::Last).ln()).sqrt());
        let scaled = |(k, value): (usize, f64)| if k < n * n { value } else { now * value };
        self.map_pivots(|_, pivot| Some(pivot.into_iter().enumerate().map(scaled).collect()))
            .approach_inputs_times(factor)
    }

    /// Theorem 4's variance, with the summed exploration variance multiplied by `factor`.
    fn with_information_times(self, factor: f64, input: Input) -> Result<Self> {
        let (study, limit) = (self.study, self.study.limit()?);
        let variance = |last: &Snapshot, factor: f64| {
            let offset: Vec<f64> =
                study.offset(last, input).iter().map(|offset| offset / factor.sqrt()).collect();
            limit.prediction_variance(&last.step.state, &offset).ok()
        };
        Ok(self
            .each_times(|last| Some(variance(last, 1.0)? / variance(last, factor)?))
            .approach_inputs_times(move |_| factor))
    }

    /// σ²/t in place of σ².
    fn with_noise_in_the_bracket(self) -> Result<Self> {
        let (study, limit) = (self.study, self.study.limit()?);
        let noise = study.scenario.system().sigma().powi(2);
        let factor = |last: &Snapshot| {
            let fit =
                limit.prediction_variance(&last.step.state, &study.offset(last, Input::Applied)).ok()?;
            Some((fit + noise) / (fit + noise / study.time(Stage::Last)))
        };
        Ok(self.each_times(factor).map_approach(|log_t, ratio| Ok(ratio * log_t.min(200.0).exp())))
    }

    fn with_freedom(mut self, freedom: usize) -> Self {
        if let Law::Normal(normal) = &mut self.statement.stated.law {
            normal.freedom = Some(freedom);
        }
        self
    }

    /// I ⊗ G for G ⊗ I treats the stacked columns of the error as stacked rows.
    fn with_rows_for_columns(mut self) -> Self {
        let (study, [n, d]) = (self.study, self.study.shape());
        self.statement.stated.pivots = study.standardized(|fit, last| {
            let region = fit.dynamics_region(0.5).ok()?;
            let point = region.center() - from_row_major(n, n + d, &entries(&study.error(last)));
            Some((region, point))
        });
        self
    }

    /// J (I ⊗ [-K'; I]) for J ([-K'; I] ⊗ I).
    fn with_transposed_sensitivity(self) -> Result<Self> {
        let (theory, [n, d]) = (&self.study.theory, self.study.shape());
        let directions = transposed(&side_by_side(&-theory.lqr().gain(), &identity(d)));
        let wrong = theory.lqr().gain_jacobian()? * kronecker(&identity(n), &directions);
        let change = inverse(&wrong).ok_or(SINGULAR)? * theory.whitened_gain_sensitivity()?;
        Ok(self
            .map_pivots(|_, pivot| Some(apply(&change, &pivot)))
            .map_approach(move |_, ratio| Ok(sandwich(&change, &ratio))))
    }

    /// From E C^(1/2) to C^(1/2) E, which stretches some variance by the condition number of C.
    fn with_root_on_left(self) -> Result<Self> {
        let (study, [n, _]) = (self.study, self.study.shape());
        let root = symmetric_root(&study.theory.state_scale(study.time(Stage::Last))?).ok_or(SINGULAR)?;
        let inverse = inverse(&root).ok_or(SINGULAR)?;
        let moved = |_: &Snapshot, pivot: Vec<f64>| {
            let fast = &root * transposed(&from_row_major(n, n, &pivot)) * &inverse;
            Some([&entries(&fast), &pivot[n * n..]].concat())
        };
        Ok(self.map_pivots(moved).map_approach(move |log_t, ratio| {
            let scales = symmetric_eigenvalues(&study.theory.scaled(log_t).limit_states);
            Ok(ratio * (scales[n - 1] / scales[0]))
        }))
    }

    /// t^(-1/2) for the propositions' rate. B's squared error over its square is 1 / (the mean
    /// exploration variance).
    fn at_the_fast_rate(self) -> Result<Self> {
        let (theory, [early, last]) =
            (&self.study.theory, [Stage::Early, Stage::Last].map(|stage| self.study.time(stage)));
        let factor = theory.error_rate(last)? / theory.error_rate(early)? * (last / early).sqrt();
        Ok(self
            .each_times(|_| Some(factor))
            .map_approach(|log_t, ratio| Ok(ratio * (1.0 + 1.0 / theory.scaled(log_t).share.max(1e-100)))))
    }
}

/// Multiplies the inputs' block of a matrix over (x, u) by `factor`, from both sides.
fn scale_inputs([n, d]: [usize; 2], matrix: &Matrix, factor: f64) -> Matrix {
    sandwich(&block_diagonal(&identity(n), &(factor.sqrt() * identity(d))), matrix)
}
