//! The reference engine: one run at a time, of any policy, in plain code that reads like the paper.

use super::Scenario;
use super::noise::Stream;
use super::plant::Plant;
use super::rig::Rig;
use super::snapshot::{DIVERGED, Recorder, Snapshot, Times};
use crate::control::Policy;
use crate::error::Result;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::dense::{add_scaled, apply, squared_length};
use crate::theory::identities::Step;

/// The steps between reports of progress.
const REPORT: u64 = 256;

/// Feeds the policy steps under K₀ with input noise of this deviation, from the origin. Returns their fit.
pub(super) fn warm_up(
    scenario: &Scenario,
    policy: &mut dyn Policy,
    mut noise: Stream<'_>,
    steps: u64,
    deviation: f64,
) -> Result<LeastSquares> {
    let (system, n) = (scenario.system(), scenario.system().states());
    let (mut data, mut state, mut normals) =
        (LeastSquares::new(n, system.inputs())?, vec![0.0; n], vec![0.0; n + system.inputs()]);
    for _ in 0..steps {
        noise.fill(normals.iter_mut());
        let input = add_scaled(&apply(scenario.settings().fallback_gain(), &state), deviation, &normals[n..]);
        let next_state = system.next_state(&state, &input, &normals[..n])?;
        policy.learn(&state, &input, &next_state)?;
        data.absorb(&state, &input, &next_state);
        state = next_state;
    }
    Ok(data)
}

/// What one run starts from.
pub(super) struct Start<'a> {
    pub(super) run: usize,
    pub(super) noise: Stream<'a>,
    pub(super) data: LeastSquares,
}

pub(super) fn run(
    scenario: &Scenario,
    policy: &mut dyn Policy,
    Start { run, mut noise, mut data }: Start<'_>,
    times: Times<'_>,
    record: &mut Recorder<'_>,
    progress: &dyn Fn(u64) -> Result<()>,
) -> Result<()> {
    let (phases, weight, sensor) =
        (scenario.phases()?, scenario.cost().joint(), scenario.environment.sensor.as_ref());
    let (n, d, mut plant) = (data.states(), data.inputs(), Plant::new(&phases[0]));
    // The policy's z, and the baseline's.
    let mut own = [add_scaled(scenario.system().initial_state(), -1.0, plant.rest), vec![0.0; d]].concat();
    let (mut baseline, mut lagged) = (own.clone(), data.clone());
    let [mut normals, mut state, mut next_state, mut gap] = [n + d, n, n, d].map(|length| vec![0.0; length]);
    let (mut regret, mut excess, mut largest_square, mut fallbacks, mut index, mut reported) =
        (0.0, 0.0, 0.0, 0, 0, 0);
    let mut rig = Rig::new(scenario, run);
    for time in 0.. {
        let Some(recorded) = times.get(index) else { return Ok(()) };
        if let Some(phase) = phases[1..].iter().find(|phase| phase.start == time) {
            let shift = add_scaled(plant.rest, -1.0, &phase.rest);
            (own, baseline, plant) =
                (add_scaled(&own, 1.0, &shift), add_scaled(&baseline, 1.0, &shift), Plant::new(phase));
        }
        noise.fill(normals.iter_mut());
        let (shock, exploration) = normals.split_at(n);
        (0..n).for_each(|i| state[i] = own[i] + plant.rest[i]);
        let input = rig.act(policy, time, &state, exploration)?;
        (0..d).for_each(|i| own[n + i] = input[i] - plant.rest[n + i]);
        let (baseline_state, baseline_input) = baseline.split_at_mut(n);
        plant.regulate(baseline_state, baseline_input);
        plant.advance(&own, shock, &mut next_state);
        let size = squared_length(&next_state) + squared_length(&input);
        if size > DIVERGED || size.is_nan() {
            break;
        }
        if time > 0 {
            plant.regulate(&own, &mut gap);
            (0..d).for_each(|i| gap[i] -= own[n + i]);
            regret += weight.form(&own, &own) - weight.form(&baseline, &baseline);
            excess += plant.curvature.form(&gap, &gap);
        }
        largest_square = squared_length(&own[..n]).max(largest_square);
        fallbacks += u64::from(policy.fell_back());
        if time == recorded || time % REPORT == 0 {
            progress(time - std::mem::replace(&mut reported, time))?;
        }
        if time == recorded {
            // A trajectory is in the plant's own coordinates, and a metric in deviations.
            let step = match times {
                Times::Every(_) => Step {
                    time,
                    state: state.clone(),
                    input,
                    next_state: add_scaled(&next_state, 1.0, plant.rest),
                },
                Times::Listed(_) => Step {
                    time,
                    state: own[..n].to_vec(),
                    input: own[n..].to_vec(),
                    next_state: next_state.clone(),
                },
            };
            let snapshot = Snapshot {
                step,
                data: data.clone(),
                lagged: lagged.clone(),
                learned_gain: policy.learned_gain().filter(|_| sensor.is_none()),
                applied_gain: policy.gain().filter(|_| sensor.is_none()),
                fell_back: policy.fell_back(),
                fallbacks,
                regret,
                excess,
                largest_square,
            };
            if !record(run, index, Some(snapshot)) {
                return Ok(());
            }
            index += 1;
        }
        if times.get(index) == Some(time + 1) {
            lagged.clone_from(&data);
        }
        data.absorb(&own[..n], &own[n..], &next_state);
        own[..n].copy_from_slice(&next_state);
        plant.advance(&baseline, shock, &mut next_state);
        baseline[..n].copy_from_slice(&next_state);
    }
    while let Some(time) = times.get(index).filter(|_| record(run, index, None)) {
        progress(time - std::mem::replace(&mut reported, time))?;
        index += 1;
    }
    Ok(())
}
