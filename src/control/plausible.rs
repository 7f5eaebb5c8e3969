//! Telling a corrupted reading from a state that the plant could have reached.

use serde::{Deserialize, Serialize};

use super::strategy::Past;
use crate::error::{Error, Result};
use crate::inference::{Fit, Noise};

/// With no data, no state is this large: the noise's deviation may be at most 1e30.
const ABSURD: f64 = 1e40;

/// A component of the state may exceed every state and input so far by this factor. It is large because their
/// units may differ.
const BEYOND_ALL: f64 = 1e9;

/// Once there is a fit, a component may exceed its own past and its prediction by this factor. No real
/// disturbance is so large.
const BEYOND_ITS_OWN: f64 = 1e3;
const ENOUGH: u64 = 20;

/// After this many wild states in a row that differ but agree in size, the plant really is there. A
/// corrupted line seldom comes three times, and an error code repeats itself exactly.
const PATIENCE: u32 = 3;

/// No plant is beyond this: the noise's deviation itself may be at most 1e30.
const UNPHYSICAL: f64 = 1e30;

/// The states in a row that have been refused, and the wild value of the last.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct WildStates {
    count: u32,
    last: f64,
}

impl WildStates {
    /// Takes the next wild value, and returns whether the plant really is there.
    pub(super) fn is_real(&mut self, value: f64) -> bool {
        if value.abs() > UNPHYSICAL {
            return false;
        }
        let ratio = value / std::mem::replace(&mut self.last, value);
        let is_like_the_last = ratio != 1.0 && (0.1..10.0).contains(&ratio.abs());
        self.count = if is_like_the_last { self.count.saturating_add(1) } else { 1 };
        self.count >= PATIENCE
    }
}

pub(super) fn check(past: &Past, last: Option<[&[f64]; 2]>, state: &[f64]) -> Result<()> {
    let data = &past.data;
    // The cheap test comes first, since nearly every state passes it.
    if state.iter().zip(&past.state).all(|(value, last)| value.abs() <= BEYOND_ITS_OWN * last.abs()) {
        return Ok(());
    }
    let count = data.transitions().max(1) as f64;
    let typical: Vec<f64> = data.response_squares().iter().map(|squares| (squares / count).sqrt()).collect();
    let largest = typical
        .iter()
        .chain(&past.state)
        .chain(&past.input)
        .fold(0.0, |largest: f64, value| value.abs().max(largest));
    let has_moved = typical.iter().chain(&past.state).any(|value| value.abs() > 1e-90);
    for (i, &value) in state.iter().enumerate() {
        let own = typical[i].max(past.state[i].abs());
        let is_unforeseen = || {
            let predicted = last
                .and_then(|[state, input]| Fit::new(data, Noise::Estimated).ok()?.predict(state, input).ok());
            predicted.is_none_or(|predicted| value.abs() > BEYOND_ITS_OWN * predicted[i].abs())
        };
        let is_beyond_its_own = data.freedom() >= ENOUGH
            && own > 1e-12 * largest
            && value.abs() > BEYOND_ITS_OWN * own
            && is_unforeseen();
        if value.abs() > ABSURD.max(BEYOND_ITS_OWN * own)
            || (has_moved && value.abs() > BEYOND_ALL * largest)
            || is_beyond_its_own
        {
            return Err(Error::WildState { component: i + 1, value, typical: own });
        }
    }
    Ok(())
}
