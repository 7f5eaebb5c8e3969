//! Judging the law in use by what it costs, and retreating from one that does harm.
//!
//! A load or a new set point also makes a loop cost more than its model says, but only for a while. So
//! the steps are cut into windows of about one time constant, and a law fails only if it stays bad
//! without getting better, or if the error grows exponentially.

use serde::{Deserialize, Serialize};

use super::law::Law;
use crate::control::growth::Growth;

/// A step is bad if its error costs this many times what the model expects of a whole step. One normal
/// error does that once in 70 steps.
const BAD_STEP: f64 = 6.0;

/// A step is bad only if it also costs this many times as much as a step under K₀ did. Otherwise a retreat to
/// K₀ would gain little.
const WORSE_THAN_FALLBACK: f64 = 1.5;

/// A window is bad if this share of its steps is. An oscillation has more, and loads that come and go
/// have fewer.
const BAD_SHARE: f64 = 0.6;

/// A window that costs less than this share of the one before is getting better. A mode that decays at
/// the model's rate leaves under a seventh.
const RECOVERING: f64 = 0.7;

/// A law fails after this many bad windows in a row, none of them better than the last. The transient of a
/// single load can span two.
const STRIKES: u32 = 3;

/// The shortest window. The mean of fewer steps says too little.
const SHORTEST_WINDOW: f64 = 10.0;

/// A law earns trust by this many steps in a row at about the cost that its model expects. An unstable
/// loop seldom stays quiet for so long.
const CALM_SPELL: u64 = 60;

/// The steps before the first new try, and the factor for each later one. The tries then take a
/// vanishing share of the time.
const FIRST_WAIT: u64 = 50;
const LONGER: u64 = 4;

/// After this many good windows in a row, the next wait is shortened again by one factor. A rare failure then
/// does not make the waits grow for ever.
const FORGIVEN_AFTER: u32 = 100;

/// The cost under K₀ is averaged over this many steps, which evens out the noise and still follows a change
/// of set point.
const FALLBACK_STEPS: f64 = 50.0;

/// A retreat.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Retreat {
    pub(super) time: u64,
    /// The step from which a new law may be tried.
    pub(super) until: u64,
    /// Whether it went to K₀, and not to an earlier law.
    pub(super) to_fallback: bool,
    /// What the error was costing, and what it had cost under K₀.
    pub(super) cost: f64,
    pub(super) fallback_cost: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Window {
    steps: f64,
    bad_steps: f64,
    cost: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Guard {
    /// The last law that was in use at the end of a calm spell.
    pub(super) proven: Option<Law>,
    pub(super) retreat: Option<Retreat>,
    retreats: u32,
    /// What the model expected of a step when the loop last behaved.
    expected: Option<f64>,
    /// The recent mean cost under K₀, and the number of steps in it.
    fallback_cost: f64,
    fallback_steps: f64,
    window: Window,
    /// The mean cost of the last window, if that was bad.
    last_bad: Option<f64>,
    strikes: u32,
    good_windows: u32,
    growth: Growth,
    has_exploded: bool,
    /// The mean cost of the last few steps, and the steps since that was last bad.
    recent: f64,
    calm_steps: u64,
}

impl Guard {
    pub(super) fn is_waiting(&self, time: u64) -> bool {
        self.retreat.is_some_and(|retreat| time < retreat.until)
    }

    /// Starts the judgement afresh. It is called when the set point moves or the run ends, since the errors
    /// that follow are not the law's fault.
    pub(super) fn excuse(&mut self) {
        (self.window, self.last_bad, self.strikes) = (Window::default(), None, 0);
        (self.good_windows, self.calm_steps, self.growth) = (0, 0, Growth::default());
    }

    /// Forgets what the steps have cost, as the weights have changed.
    pub(super) fn forget_costs(&mut self) {
        (self.expected, self.fallback_cost, self.fallback_steps) = (None, 0.0, 0.0);
        self.excuse();
    }

    /// Whether the last step completed a calm spell.
    pub(super) fn has_just_proven(&self) -> bool {
        self.is_calm() && self.calm_steps.is_multiple_of(CALM_SPELL)
    }

    /// Whether the steps have been costing about what the model says.
    pub(super) fn is_calm(&self) -> bool {
        self.calm_steps >= CALM_SPELL
    }

    /// Whether the last retreat was from an error that grew exponentially.
    pub(super) fn has_exploded(&self) -> bool {
        self.has_exploded
    }

    /// Takes the cost of an error under K₀.
    pub(super) fn observe_fallback(&mut self, cost: f64) {
        self.fallback_steps = (self.fallback_steps + 1.0).min(FALLBACK_STEPS);
        self.fallback_cost += (cost - self.fallback_cost) / self.fallback_steps;
    }

    /// Takes the cost of an error under a law. A step at which the actuator can do no more is not held
    /// against the law. Returns whether it has retreated.
    pub(super) fn observe(&mut self, time: u64, law: &Law, cost: f64, is_held_back: bool) -> bool {
        let expected = *self.expected.get_or_insert(law.gain.cost);
        let bad = (BAD_STEP * expected).max(WORSE_THAN_FALLBACK * self.fallback_cost);
        let Window { steps, bad_steps, cost: sum } = self.window;
        self.window = Window {
            steps: steps + 1.0,
            bad_steps: bad_steps + f64::from(cost > bad && !is_held_back),
            cost: sum + cost,
        };
        let mean = self.window.cost / self.window.steps;
        self.recent += (cost - self.recent) / SHORTEST_WINDOW;
        self.calm_steps = if self.recent < bad { self.calm_steps.saturating_add(1) } else { 0 };
        if self.has_just_proven() {
            self.proven = Some(law.clone());
        }
        let mut has_failed = self.growth.observe(cost.max(expected)) && cost > bad;
        self.has_exploded = has_failed;
        if self.window.steps >= law.gain.settling.max(SHORTEST_WINDOW) {
            if self.window.bad_steps > BAD_SHARE * self.window.steps {
                let is_no_better = self.last_bad.is_some_and(|last| mean > RECOVERING * last);
                (self.strikes, self.last_bad) = (if is_no_better { self.strikes + 1 } else { 0 }, Some(mean));
                self.good_windows = 0;
                has_failed |= self.strikes >= STRIKES;
            } else if !has_failed {
                self.pass(law, mean < bad);
            }
            self.window = Window::default();
        }
        if has_failed {
            self.fall_back(time, mean);
        }
        has_failed
    }

    /// Ends a window that was not bad. `is_calm` says that its mean cost was also about what the model
    /// expects.
    fn pass(&mut self, law: &Law, is_calm: bool) {
        (self.last_bad, self.strikes, self.expected) = (None, 0, Some(law.gain.cost));
        if is_calm {
            (self.good_windows, self.growth) = (self.good_windows.saturating_add(1), Growth::default());
            if self.good_windows.is_multiple_of(FORGIVEN_AFTER) {
                self.retreats = self.retreats.saturating_sub(1);
            }
        }
    }

    fn fall_back(&mut self, time: u64, cost: f64) {
        // During a wait, the law in use is the proven one. If that fails too, only K₀ is left.
        if self.is_waiting(time) {
            self.proven = None;
        }
        let until = time.saturating_add(FIRST_WAIT.saturating_mul(LONGER.saturating_pow(self.retreats)));
        let fallback_cost = (self.fallback_steps > 0.0).then_some(self.fallback_cost);
        self.retreat = Some(Retreat { time, until, to_fallback: self.proven.is_none(), cost, fallback_cost });
        (self.retreats, self.good_windows, self.expected) = (self.retreats.saturating_add(1), 0, None);
        self.excuse();
    }
}
