//! When to invert the Lyapunov map anew, and when to do without.

/// The most solves by the series before an inverse is tried again.
const LONGEST_REST: usize = 256;

/// An inverse is computed anew once the extra refinements that its age causes have cost as much as a new one
/// would. If the dynamics move too fast for any inverse, the series is used instead, and for longer after
/// each failure.
#[derive(Clone)]
pub(super) struct Renewal {
    /// What an inverse costs, in applications of one.
    price: usize,
    state: State,
    rest: usize,
}

#[derive(Clone, Copy)]
enum State {
    Resting { left: usize },
    Serving { solves: usize, extra: usize },
}

impl Renewal {
    pub(super) fn new(price: usize) -> Self {
        Self { price, state: State::Resting { left: price }, rest: price }
    }

    #[inline(always)]
    pub(super) fn is_serving(&self) -> bool {
        matches!(self.state, State::Serving { .. })
    }

    /// Notes a solve by the inverse, with this much extra work. Returns whether a new one is due.
    #[inline(always)]
    pub(super) fn served(&mut self, work: usize) -> bool {
        let State::Serving { solves, extra } = &mut self.state else { return false };
        (*solves, *extra) = (*solves + 1, *extra + work);
        let is_due = *extra >= self.price;
        if is_due {
            *extra = 0;
        }
        is_due
    }

    /// Notes a solve by the series, and returns whether an inverse is due.
    #[inline(always)]
    pub(super) fn summed(&mut self) -> bool {
        let left = match self.state {
            State::Resting { left } => left - 1,
            State::Serving { solves, .. } if solves >= self.price => {
                self.rest = self.price;
                0
            }
            State::Serving { .. } => {
                self.rest = (2 * self.rest).min(LONGEST_REST);
                self.rest
            }
        };
        self.state = if left == 0 { State::Serving { solves: 0, extra: 0 } } else { State::Resting { left } };
        left == 0
    }
}
