//! A controller as the value that a checkpoint holds, and carrying on from one under new settings.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::strategy::{Mismatch, Past};
use super::watch::Watch;
use super::{Auto, Choice, Controller, Settings};
use crate::error::{Error, Result};
use crate::inference::Noise;
use crate::model::Cost;
use crate::numerics::linalg::Small;

/// The policy with its constants, and all that its next step depends on.
#[derive(Serialize, Deserialize)]
pub(crate) struct Saved {
    q: Small,
    r: Small,
    n: Option<Small>,
    k0: Small,
    policy: Choice,
    sigma: Option<f64>,
    seed: u64,
    /// The 32-bit words of the ChaCha8 stream that are used up.
    words_drawn: u64,
    past: Past,
    watch: Watch,
    /// The policy's own state, in a form that only the policy knows.
    state: Value,
}

impl Saved {
    pub(crate) fn of(controller: &Controller) -> serde_json::Result<Self> {
        let (cost, settings) = (controller.cost(), controller.settings());
        Ok(Self {
            q: Small::of(cost.q()),
            r: Small::of(cost.r()),
            n: cost.cross_term().map(Small::of),
            k0: Small::of(settings.fallback_gain()),
            policy: settings.choice().clone(),
            sigma: if let Noise::Known(sigma) = controller.noise() { Some(sigma) } else { None },
            seed: controller.seed(),
            words_drawn: controller.rng.get_word_pos() as u64,
            past: controller.past.clone(),
            watch: controller.watch.clone(),
            state: controller.strategy.save()?,
        })
    }

    pub(crate) fn restore(self) -> Result<Controller, Mismatch> {
        let matrices = [&self.q, &self.r, &self.k0].into_iter().chain(&self.n);
        Mismatch::unless(
            matrices.into_iter().all(|matrix| matrix.is_shaped(matrix.rows(), matrix.columns())),
        )?;
        let fresh = self.fresh().map_err(|_| Mismatch)?;
        self.restore_into(fresh)
    }

    /// The controller that was saved, as it was at t = 0.
    fn fresh(&self) -> Result<Controller> {
        let mut cost = Cost::new(self.q.matrix(), self.r.matrix())?;
        if let Some(cross) = &self.n {
            cost = cost.with_cross_term(&cross.matrix())?;
        }
        let settings = Settings::new(self.k0.matrix())?.with_choice(self.policy.clone());
        Controller::new(cost, settings, self.seed)?
            .with_noise(self.sigma.map_or(Noise::Estimated, Noise::Known))
    }

    fn restore_into(self, mut fresh: Controller) -> Result<Controller, Mismatch> {
        Mismatch::unless(self.past.is_like(&fresh.past))?;
        fresh.strategy.restore(self.state, &self.past)?;
        fresh.rng.set_word_pos(self.words_drawn.into());
        (fresh.past, fresh.watch) = (self.past, self.watch);
        Ok(fresh)
    }
}

/// A controller that carries on from a saved one.
#[derive(Debug)]
#[non_exhaustive]
pub struct Resumed {
    /// It has the new settings, and all that the saved one had learnt.
    pub controller: Controller,
    /// The scenario keys whose values are not the saved ones.
    pub changed: Vec<&'static str>,
}

impl Controller {
    /// Carries on from `saved`, under the cost and the settings of this controller.
    ///
    /// The cost, the limits, the set point and `auto`'s other options may differ. The sizes, the policy,
    /// the seed, K₀, the lags and Algorithm 1's schedule may not, and the error names the one that does.
    pub fn resuming(self, saved: &Self) -> Result<Resumed> {
        let changed = differences(&self, saved)?;
        let restored = Saved::of(saved).ok().and_then(|saved| saved.restore_into(self).ok());
        let mut controller = restored.ok_or(Error::IllConditioned { name: "the saved controller" })?;
        let setpoint = controller.settings().auto().and_then(Auto::setpoint).map(<[f64]>::to_vec);
        if let Some(setpoint) = setpoint.filter(|_| changed.contains(&"setpoint")) {
            controller.set_setpoint(&setpoint)?;
        }
        if let Some(auto) = controller.settings().auto().filter(|_| changed.contains(&"freeze")) {
            let is_frozen = auto.starts_frozen();
            controller.strategy.set_frozen(is_frozen)?;
        }
        if !changed.is_empty() {
            controller.strategy.reconsider();
        }
        Ok(Resumed { controller, changed })
    }
}

/// The keys that differ, or an error for the first that must not.
fn differences(new: &Controller, old: &Controller) -> Result<Vec<&'static str>> {
    let ([cost, old_cost], [choice, old_choice]) =
        ([new, old].map(Controller::cost), [new, old].map(|each| each.settings().choice()));
    let mut fixed = vec![
        ("number of states", cost.states() != old_cost.states()),
        ("number of inputs", cost.inputs() != old_cost.inputs()),
        ("policy", choice.algorithm() != old_choice.algorithm()),
        ("seed", new.seed() != old.seed()),
    ];
    let mut free = vec![
        ("Q", cost.q() != old_cost.q()),
        ("R", cost.r() != old_cost.r()),
        ("N", cost.cross_term() != old_cost.cross_term()),
    ];
    match choice.auto().zip(old_choice.auto()) {
        Some((auto, old)) => {
            // Both decide which columns the stored fit has.
            fixed.push(("value of lags", auto.lags() != old.lags()));
            fixed.push((
                "choice between having a setpoint and having none",
                auto.has_offset() != old.has_offset(),
            ));
            free.extend(auto.differences(old));
        }
        None => choice.paper_constants_unlike(old_choice).for_each(|(key, _)| {
            let list = if matches!(key, "c_x" | "c_k") { &mut free } else { &mut fixed };
            list.push((key, true));
        }),
    }
    fixed.push(("K0", new.settings().fallback_gain() != old.settings().fallback_gain()));
    match fixed.into_iter().find(|&(_, differs)| differs) {
        Some((key, _)) => Err(Error::CannotChange { key }),
        None => Ok(free.into_iter().filter_map(|(key, differs)| differs.then_some(key)).collect()),
    }
}
