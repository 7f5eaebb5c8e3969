//! Sensors that renew their readings only once in many steps.
//!
//! No linear model fits such a staircase. But a plant whose input is held between the readings is linear from one to
//! the next, so the controller learns and acts at the sensors' rate.

use serde::{Deserialize, Serialize};

/// Two gaps between readings count as the same if they differ by no more than this, as after a missed sample.
const JITTER: u64 = 2;

/// What a step's reading is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrival {
    Fresh,
    /// The last reading again, and the next is not yet due.
    Stale,
    /// The first at another rate, so the earlier data describe another model.
    FirstAtNewRate,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Renewal {
    /// The steps between readings, if they are regular. Five or fewer cannot be told from jitter, and the bank copes with them.
    period: Option<u64>,
    /// The steps since the last fresh reading, and those between it and the one before.
    since: u64,
    gap: u64,
    /// Whether that gap was regular too.
    was_regular: bool,
}

impl Renewal {
    /// `change` is the largest change of any sensor, in units of its resolution. A change of exactly one or two of those
    /// shows a coarse sensor, and not a slow one. A frozen law keeps the rate that it was made for.
    pub(super) fn observe(&mut self, change: f64, is_frozen: bool) -> Arrival {
        self.since = self.since.saturating_add(1);
        if change == 0.0 {
            let Some(period) = self.period else { return Arrival::Fresh };
            // A reading that is overdue has been renewed with the same value.
            let is_overdue = self.since.saturating_sub(JITTER) > period;
            self.since -= if is_overdue { period } else { 0 };
            return if is_overdue { Arrival::Fresh } else { Arrival::Stale };
        }
        let earlier = std::mem::replace(&mut self.gap, std::mem::take(&mut self.since));
        let is_coarse = [1.0, 2.0].iter().any(|few| (change - few).abs() <= 0.01);
        let is_regular = self.gap.abs_diff(earlier) <= JITTER && !is_coarse;
        let is_settled = std::mem::replace(&mut self.was_regular, is_regular) && is_regular;
        if is_settled && !is_frozen && self.gap.abs_diff(self.period.unwrap_or(1)) > 2 * JITTER {
            self.period = Some(self.gap).filter(|&gap| gap > 1 + 2 * JITTER);
            return Arrival::FirstAtNewRate;
        }
        Arrival::Fresh
    }
}
