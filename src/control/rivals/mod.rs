//! Published algorithms for adaptive LQR, one to a file.
//!
//! Θ = [A, B], z = (x, u) and V = λI + Σ zz'. Θ̂ is the ridge fit, shrunk towards a prior Θ₀. An
//! update "on doubling" comes when det V is more than twice what it was at the last one.

mod cec_pe;
mod circuit_breaker;
mod deepo;
mod ellipsoid;
mod fixed;
mod greedy;
mod ir_lqr;
mod laglq;
mod learner;
mod nominal;
mod ofu;
mod oslo;
mod rbmle;
mod scaled;
mod slope;
mod sls;
mod stabl;
mod start;
mod ts;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::{Algorithm, Policy};
use crate::error::{Error, Result, check_range};
use crate::model::Cost;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::validate::check_matrix;

#[derive(Debug)]
struct Kind {
    algorithm: Algorithm,
    constants: &'static [Constant],
    build: fn(Setup<'_>) -> Result<Box<dyn Policy>>,
}

#[derive(Clone, Copy, Debug)]
struct Constant {
    name: &'static str,
    default: f64,
}

const fn constant(name: &'static str, default: f64) -> Constant {
    Constant { name, default }
}

/// A ridge that only makes the first fits exist, as in Dean et al.
const SLIGHT_RIDGE: Constant = constant("lambda", 1e-5);

/// The ridge of Bartos et al. It pulls towards their prior, so it is the default only where there is one.
const PRIOR_RIDGE: f64 = 5.0;

impl Kind {
    /// Its own constants, and then those of the start if it learns.
    fn all_constants(&'static self) -> impl Iterator<Item = &'static Constant> {
        self.constants.iter().chain(start::CONSTANTS.iter().filter(|_| self.algorithm != Algorithm::Fixed))
    }
}

const KINDS: [&Kind; 14] = [
    &fixed::KIND,
    &greedy::KIND,
    &nominal::KIND,
    &ofu::KIND,
    &ts::KIND,
    &stabl::KIND,
    &ir_lqr::KIND,
    &cec_pe::KIND,
    &laglq::KIND,
    &rbmle::KIND,
    &circuit_breaker::KIND,
    &deepo::KIND,
    &oslo::KIND,
    &sls::KIND,
];

/// One of the field's algorithms, with its constants. `docs/compare.md` lists them.
///
/// ```
/// let rival = lqac::control::Rival::named("ofu").unwrap().with("oracle", 1.0)?;
/// assert_eq!(rival.advantage(), Some("oracle radius"));
/// let scenario = lqac::Scenario::stable().with_rival(rival);
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Rival {
    kind: &'static Kind,
    /// The constants that were set, in the order of their names.
    values: Vec<Option<f64>>,
    prior: Option<Matrix>,
}

impl PartialEq for Rival {
    fn eq(&self, other: &Self) -> bool {
        self.algorithm() == other.algorithm()
            && self.constants().all(|name| self.constant(name) == other.constant(name))
            && self.prior == other.prior
    }
}

/// What a policy is built from.
struct Setup<'a> {
    rival: &'a Rival,
    cost: &'a Cost,
    fallback: &'a Matrix,
    /// Θ₀, unless it is zero.
    prior: Option<Matrix>,
    /// The true Θ, only for a policy that is labelled as being told it.
    truth: Option<&'a Matrix>,
    rng: ChaCha8Rng,
}

impl Setup<'_> {
    fn get(&self, name: &str) -> f64 {
        self.rival.constant(name).unwrap_or(0.0)
    }
}

impl Rival {
    /// The algorithm with this name, and its authors' constants where they state any.
    pub fn named(name: &str) -> Option<Self> {
        let kind = KINDS.into_iter().find(|kind| kind.algorithm.name() == name)?;
        Some(Self { kind, values: kind.all_constants().map(|_| None).collect(), prior: None })
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.algorithm().name()
    }

    pub(crate) fn algorithm(&self) -> Algorithm {
        self.kind.algorithm
    }

    /// The names of its constants.
    pub fn constants(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.kind.all_constants().map(|constant| constant.name)
    }

    /// The value of a constant.
    pub fn constant(&self, name: &str) -> Option<f64> {
        let (constant, value) =
            self.kind.all_constants().zip(&self.values).find(|(own, _)| own.name == name)?;
        Some(value.unwrap_or_else(|| self.default_of(constant)))
    }

    fn default_of(&self, constant: &Constant) -> f64 {
        let has_prior =
            || self.constant("prior").is_some_and(|deviation| deviation > 0.0 || self.prior.is_some());
        match constant.name {
            "lambda" if has_prior() => PRIOR_RIDGE,
            // Its own strong noise is its start.
            "start" if self.algorithm() == Algorithm::Stabl => 0.0,
            _ => constant.default,
        }
    }

    /// Sets a constant.
    pub fn with(mut self, name: &str, value: f64) -> Result<Self> {
        let unknown = || Error::unknown_constant(self.name(), name, self.constants());
        let (index, name) = self
            .constants()
            .enumerate()
            .find(|&(_, own)| own == name.replace('-', "_"))
            .ok_or_else(unknown)?;
        let (range, expected) = match name {
            "level" => (1e-9..=1.0 - 1e-9, "strictly between 0 and 1"),
            "oracle" => (0.0..=1.0, "0 or 1"),
            "rounds" => (0.0..=1e4, "from 0 to 10,000"),
            "lambda" | "penalty" => (1e-30..=1e30, "from 1e-30 to 1e30"),
            _ => (0.0..=1e30, "from 0 to 1e30"),
        };
        check_range(name, value, range.contains(&value), expected)?;
        self.values[index] = Some(value);
        Ok(self)
    }

    /// Sets Θ₀, from which `ir-lqr`, `cec-pe`, `laglq` and `oslo` also take their first gain.
    pub fn with_prior(self, dynamics: Matrix) -> Self {
        Self { prior: Some(dynamics), ..self }
    }

    /// What it is told that a real controller would not know, if anything.
    pub fn advantage(&self) -> Option<&'static str> {
        let is_set = |name: &str| self.constant(name).is_some_and(|value| value > 0.0);
        match () {
            () if is_set("oracle") => Some("oracle radius"),
            () if self.prior.is_some() => Some("given a prior"),
            () => is_set("prior").then_some("prior near the truth"),
        }
    }

    /// Its name, and each constant that is not the default, as in `ofu:step=0.1`.
    pub fn specification(&self) -> String {
        let changed = self.kind.all_constants().zip(&self.values).filter_map(|(constant, value)| {
            value.filter(|&value| value != self.default_of(constant)).map(|value| (constant.name, value))
        });
        self.algorithm().with_constants(changed)
    }

    /// The policy for a simulation. Its constants are in units of the noise's deviation `sigma`, which its source
    /// takes as known, and any horizon that it has defaults to the run's.
    pub(crate) fn policy_for_run(
        &self,
        cost: &Cost,
        fallback: &Matrix,
        truth: &Matrix,
        seed: u64,
        sigma: f64,
        horizon: u64,
    ) -> Result<Box<dyn Policy>> {
        let is_unset =
            self.constants().zip(&self.values).any(|(name, value)| name == "horizon" && value.is_none());
        let own = if is_unset { self.clone().with("horizon", horizon as f64)? } else { self.clone() };
        Ok(scaled::in_units_of(sigma, own.policy(cost, fallback, truth, seed)?))
    }

    /// A policy at t = 0, which applies K₀ until it has a gain of its own. With neither a prior nor a warm-up,
    /// it first spends `start` steps under K₀ with input noise. Only a rival with an
    /// [advantage](Self::advantage) sees the true [A, B]. The seed fixes its random draws. Its constants are
    /// in the units of the states and inputs that it is given.
    pub fn policy(
        &self,
        cost: &Cost,
        fallback: &Matrix,
        truth: &Matrix,
        seed: u64,
    ) -> Result<Box<dyn Policy>> {
        let (n, d, mut rng) = (cost.states(), cost.inputs(), ChaCha8Rng::seed_from_u64(seed));
        check_matrix("K0", fallback, d, n)?;
        check_matrix("[A, B]", truth, n, n + d)?;
        let near = |deviation: f64| {
            Matrix::from_fn(n, n + d, |i, j| truth[(i, j)] + deviation * rng.sample::<f64, _>(StandardNormal))
        };
        let prior =
            self.prior.clone().or(self.constant("prior").filter(|&deviation| deviation > 0.0).map(near));
        prior.iter().try_for_each(|prior| check_matrix("the prior", prior, n, n + d))?;
        let setup = Setup { rival: self, cost, fallback, prior, truth: self.advantage().map(|_| truth), rng };
        let start = start::Start::new(&setup);
        Ok(start.before((self.kind.build)(setup)?))
    }
}
