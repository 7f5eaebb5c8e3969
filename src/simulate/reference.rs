//! The reference engine: one run at a time, in plain code that reads like the paper.

use super::Scenario;
use super::noise::Stream;
use super::snapshot::{DIVERGED, Recorder, Snapshot, Times};
use crate::control::Policy;
use crate::error::{Error, Result};
use crate::estimate::LeastSquares;
use crate::linalg::dense::{add_scaled, apply, squared_length};
use crate::theory::identities::Step;

pub(super) fn run(
    scenario: &Scenario,
    policy: &mut dyn Policy,
    mut noise: Stream<'_>,
    run: usize,
    times: Times<'_>,
    record: &mut Recorder<'_>,
    progress: &dyn Fn(u64),
) -> Result<()> {
    let (system, cost, lqr) = (scenario.system(), scenario.cost(), scenario.lqr());
    let (n, d) = (system.states(), system.inputs());
    let mut data = LeastSquares::new(n, d)?;
    let mut lagged = data.clone();
    let (mut state, mut baseline) = (system.initial_state().to_vec(), system.initial_state().to_vec());
    let (mut regret, mut excess, mut fallbacks, mut index) = (0.0, 0.0, 0, 0);
    let (mut normals, mut reported) = (vec![0.0; n + d], 0);
    for time in 0.. {
        let Some(recorded) = times.get(index) else { return Ok(()) };
        noise.fill(normals.iter_mut());
        let (shock, exploration) = normals.split_at(n);
        let input = policy.input(&state, exploration)?;
        if input.len() != d {
            return Err(Error::Length { name: "the policy's input", found: input.len(), expected: d });
        }
        let baseline_input = apply(lqr.gain(), &baseline);
        let advance = |state: &[f64], input: &[f64]| {
            add_scaled(&system.mean_next_state(state, input), 1.0, &apply(system.noise_root(), shock))
        };
        let next_state = advance(&state, &input);
        let size = squared_length(&next_state) + squared_length(&input);
        if size > DIVERGED || size.is_nan() {
            break;
        }
        if time > 0 {
            regret += cost.of(&state, &input) - cost.of(&baseline, &baseline_input);
            excess += lqr.excess(&state, &input);
        }
        fallbacks += u64::from(policy.fell_back());
        if time == recorded || time % 256 == 0 {
            progress(time - std::mem::replace(&mut reported, time));
        }
        if time == recorded {
            let snapshot = Snapshot {
                step: Step {
                    time,
                    state: state.clone(),
                    input: input.clone(),
                    next_state: next_state.clone(),
                },
                data: data.clone(),
                lagged: lagged.clone(),
                learned_gain: policy.learned_gain(),
                applied_gain: policy.gain(),
                fell_back: policy.fell_back(),
                fallbacks,
                regret,
                excess,
            };
            if !record(run, index, Some(snapshot)) {
                return Ok(());
            }
            index += 1;
        }
        if times.get(index) == Some(time + 1) {
            lagged.clone_from(&data);
        }
        data.absorb(&state, &input, &next_state);
        baseline = advance(&baseline, &baseline_input);
        state = next_state;
    }
    while let Some(time) = times.get(index).filter(|_| record(run, index, None)) {
        progress(time - std::mem::replace(&mut reported, time));
        index += 1;
    }
    Ok(())
}
