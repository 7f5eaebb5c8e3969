//! Telling a corrupted reading from a state that the plant could have reached.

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
