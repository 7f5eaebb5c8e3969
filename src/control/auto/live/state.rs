//! What `auto` remembers from one step to the next.

use serde::{Deserialize, Serialize};

use crate::control::GainSource;
use crate::control::auto::actuator::Actuator;
use crate::control::auto::adaptive::Planner;
use crate::control::auto::change::ChangeTest;
use crate::control::auto::guard::Guard;
use crate::control::auto::law::Law;
use crate::control::auto::observer::Observer;
use crate::control::auto::trust::TrustRegion;
use crate::control::auto::{Design, Regulator};
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::dot;

/// All that one step hands to the next, besides the plain fit. Checkpoints store it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct State {
    pub(super) observer: Observer,
    /// The planner of the plain model, for as long as that may still be the one to use.
    pub(super) regulator: Option<Regulator>,
    pub(super) is_plain: bool,
    /// Whether the plain model has shown that K₀ does not stabilize the plant.
    pub(super) is_fallback_unstable: bool,
    pub(super) planner: Planner,
    /// The law in use, unless that is K₀.
    pub(super) law: Option<Law>,
    pub(super) source: GainSource,
    /// The root of the exploration's covariance.
    pub(super) spread: Small,
    /// The steps until the next plan, and those since the last new set point or load.
    pub(super) wait: u64,
    pub(super) age: f64,
    /// The set point, which is zero if there is none, and the (y, u) at which the loop would rest.
    pub(super) setpoint: Vec<f64>,
    pub(super) rest: Vec<f64>,
    /// The input that K₀ acts around: u₀, and later the one at which a law last held the loop calm.
    pub(super) anchor: Vec<f64>,
    /// The nearest steady (y, u) within the limits, while those keep the loop from its set point.
    pub(super) limited_rest: Option<Vec<f64>>,
    /// The share of the prediction errors' variance that more than the stated lags would remove.
    pub(super) misfit: f64,
    pub(super) guard: Guard,
    /// It lasts from a cold start until a law has run calmly.
    pub(super) trust_region: Option<TrustRegion>,
    pub(super) change_test: ChangeTest,
    pub(super) change: Option<Change>,
    pub(super) actuator: Actuator,
    pub(super) time: u64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Change {
    pub(super) onset: u64,
    pub(super) time: u64,
}

impl State {
    pub(super) fn new(design: &Design) -> Self {
        let [n, d] = design.sizes();
        let setpoint = design.options.setpoint().map_or(vec![0.0; n], <[f64]>::to_vec);
        let is_plain = design.lags.count == 1 && !design.options.has_offset();
        Self {
            observer: Observer::new(design),
            regulator: is_plain.then(|| Regulator::new(design)),
            is_plain,
            is_fallback_unstable: false,
            planner: Planner::new(design),
            law: None,
            source: GainSource::Start,
            spread: Small::zeros(d, d),
            wait: 0,
            age: 0.0,
            rest: [&setpoint[..], &design.resting_input].concat(),
            setpoint,
            anchor: design.resting_input.clone(),
            limited_rest: None,
            misfit: 0.0,
            guard: Guard::default(),
            trust_region: Some(TrustRegion::new(d)),
            change_test: ChangeTest::default(),
            change: None,
            actuator: Actuator::new(d),
            time: 0,
        }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(super) fn fits(&self, design: &Design) -> bool {
        let ([n, d], bank, fresh) = (design.sizes(), &self.observer.bank, Self::new(design));
        self.observer.is_like(&fresh.observer)
            && self
                .regulator
                .as_ref()
                .map_or(!self.is_plain, |regulator| fresh.is_plain && regulator.fits(design))
            && self.law.iter().chain(&self.guard.proven).all(|law| law.fits(design, bank))
            && self.spread.is_shaped(d, d)
            && [self.setpoint.len(), self.anchor.len()] == [n, d]
            && self.limited_rest.iter().chain([&self.rest]).all(|rest| rest.len() == n + d)
            && self.change_test.fits(bank)
            && self.actuator.fits(d)
            && self.trust_region.as_ref().is_none_or(|region| region.fits(d))
            && self.planner.fits(design)
    }

    /// Writes K₀'s input. K₀ acts on the reading and then on the earlier samples, as deviations from the set
    /// point and the anchor. Samples before the run count as at rest.
    pub(super) fn fallback_input(&self, design: &Design, deviations: &mut Vec<f64>, input: &mut Vec<f64>) {
        let ([n, d], history) = (design.sizes(), &self.observer.history);
        let known = history.values()[..history.known() * (n + d)].iter();
        let all =
            known.zip(self.setpoint.iter().chain(&self.anchor).cycle()).map(|(value, rest)| value - rest);
        deviations.clear();
        deviations.extend(all.enumerate().filter(|(k, _)| !(n..n + d).contains(k)).map(|(_, value)| value));
        input.clear();
        input.extend((0..d).map(|i| self.anchor[i] + dot(design.fallback.row(i), deviations)));
    }

    /// The reading that the law steers to. One input alone needs no other aim than the set point, as it
    /// does best by staying at its limit.
    pub(super) fn aim(&self) -> &[f64] {
        let n = self.setpoint.len();
        self.limited_rest.as_ref().filter(|rest| rest.len() > n + 1).map_or(&self.setpoint, |rest| &rest[..n])
    }
}
