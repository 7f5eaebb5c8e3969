//! Noticing a sensor's error code among its readings, in constant memory.

use super::LogWarning;

/// The distinct values that are kept at each end of a column.
const KEPT: usize = 4;

/// A value is wild if it lies outside the range of the others by this many times the width of that range.
/// Among 20 normal values that happens less than once in a million.
const APART: f64 = 3.0;

/// A state is also wild if it jumps by this many times its usual step and comes straight back.
const SPIKE: f64 = 25.0;

/// The values, or the steps, that it takes to know what is usual.
const ENOUGH: u64 = 20;

#[derive(Clone, Copy)]
struct Seen {
    value: f64,
    line: u64,
    count: u64,
}

pub(super) struct Outliers {
    count: u64,
    /// The greatest values, and the greatest negated values, in decreasing order.
    ends: [[Seen; KEPT]; 2],
    /// Only for a state: an input may well be a pulse.
    spikes: Option<Spikes>,
}

struct Spikes {
    last: Seen,
    last_step: f64,
    /// The mean size of the recent steps that were not zero.
    usual: f64,
    steps: u64,
    first: Option<Seen>,
}

const NOTHING: Seen = Seen { value: f64::NEG_INFINITY, line: 0, count: 0 };

impl Outliers {
    pub(super) fn new(is_state: bool) -> Self {
        let spikes =
            is_state.then_some(Spikes { last: NOTHING, last_step: 0.0, usual: 0.0, steps: 0, first: None });
        Self { count: 0, ends: [[NOTHING; KEPT]; 2], spikes }
    }

    #[inline]
    pub(super) fn observe(&mut self, value: f64, line: u64) {
        self.count += 1;
        for (end, value) in self.ends.iter_mut().zip([value, -value]) {
            if value >= end[KEPT - 1].value {
                let place = end.partition_point(|seen| seen.value > value);
                if end[place].value != value {
                    end[place..].rotate_right(1);
                    end[place] = Seen { value, line, count: 0 };
                }
                end[place].count += 1;
            }
        }
        if let Some(spikes) = &mut self.spikes {
            spikes.observe(Seen { value, line, count: 1 });
        }
    }

    pub(super) fn restart(&mut self) {
        self.spikes.iter_mut().for_each(|spikes| spikes.last = NOTHING);
    }

    pub(super) fn warning(&self, name: String, has_gaps: bool) -> Option<LogWarning> {
        if self.count == 0 {
            return has_gaps.then_some(LogWarning::EmptyColumn { name });
        }
        let Seen { value, line, .. } =
            self.beyond_the_rest().or(self.spikes.as_ref().and_then(|spikes| spikes.first))?;
        Some(LogWarning::Outlier { name, value, line })
    }

    /// The outermost value, if up to three at each end are rare and far from all the others.
    fn beyond_the_rest(&self) -> Option<Seen> {
        let candidates = (0..2)
            .flat_map(|side| (1..KEPT).flat_map(move |own| (0..KEPT).map(move |other| [side, own, other])));
        let is_apart = |&[side, own, other]: &[usize; 3]| {
            let (near, far) = (&self.ends[side], &self.ends[1 - side]);
            let left_out: u64 = near[..own].iter().chain(&far[..other]).map(|seen| seen.count).sum();
            let width = near[own].value + far[other].value;
            // A switch or a setting takes only a few values, so their range says nothing about what is wild.
            let varies = near[KEPT - 1].value + far[KEPT - 1].value > 0.0;
            let far_is_apart = other == 0 || far[other - 1].value - far[other].value > APART * width;
            varies
                && far_is_apart
                && 3 * left_out < self.count
                && near[own - 1].value - near[own].value > APART * width
        };
        let [side, ..] = candidates.into_iter().find(is_apart).filter(|_| self.count >= ENOUGH)?;
        let seen = self.ends[side][0];
        Some(Seen { value: if side == 0 { seen.value } else { -seen.value }, ..seen })
    }
}

impl Spikes {
    #[inline]
    fn observe(&mut self, seen: Seen) {
        let step = if self.last.count == 0 { 0.0 } else { seen.value - self.last.value };
        let returns = (step + self.last_step).abs() < 0.2 * step.abs();
        if returns && step.abs() > SPIKE * self.usual && self.steps >= ENOUGH {
            self.first.get_or_insert(self.last);
        } else if self.last_step != 0.0 {
            self.steps += 1;
            self.usual += (self.last_step.abs() - self.usual)
                * if self.steps < 64 { 1.0 / self.steps as f64 } else { 1.0 / 64.0 };
        }
        (self.last, self.last_step) = (seen, step);
    }
}
