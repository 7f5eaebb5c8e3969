//! The batch engine: feeds groups of runs with noise, a block of steps at a time.

use std::ops::Range;

use super::group::{Advance, AutoGroup, Group};
use super::noise::Stream;
use super::snapshot::{Recorder, Times};
use super::{NoiseTable, Scenario};
use crate::control::Tick;
use crate::error::Result;
use crate::numerics::kernel::{Dynamic, LANES, Lanes, Portable, Shape, fixed};

/// Steps in a block. Its noise should stay in the first-level cache.
const BLOCK: u64 = 64;

/// Advances the runs in `runs`, which starts at a multiple of [`LANES`].
///
/// A last group that is not full is filled with the runs that would come next. Each run therefore
/// always has the same neighbours, and its result cannot depend on the number of runs.
pub(super) fn run(
    scenario: &Scenario,
    table: Option<&NoiseTable>,
    portable: bool,
    runs: Range<usize>,
    times: Times<'_>,
    record: &mut Recorder<'_>,
    progress: &dyn Fn(u64) -> Result<()>,
) -> Result<()> {
    let width = scenario.system().states() + scenario.system().inputs();
    let firsts = runs.clone().step_by(LANES);
    let mut groups: Vec<_> = firsts.clone().map(|first| new_group(scenario, first, portable)).collect();
    let mut streams: Vec<_> =
        (0..groups.len() * LANES).map(|i| Stream::new(table, scenario.seed(), runs.start + i)).collect();
    let mut normals = vec![[0.0; LANES]; BLOCK as usize * width];
    let mut ticks: Vec<Tick> = Vec::new();
    let (mut time, mut index) = (0, 0);
    while let Some(recorded) = times.get(index) {
        let end = (recorded + 1).min(time + BLOCK);
        ticks.clear();
        ticks.extend((time..end).map(|time| scenario.settings().tick(time)));
        let normals = &mut normals[..ticks.len() * width];
        for (group, streams) in groups.iter_mut().zip(streams.chunks_mut(LANES)) {
            for (lane, stream) in streams.iter_mut().enumerate() {
                stream.fill(normals.iter_mut().map(|lanes| &mut lanes[lane]));
            }
            group.advance(&ticks, normals, end > recorded);
        }
        progress(runs.len() as u64 * (end - time.max(1)))?;
        time = end;
        if end > recorded {
            for (offset, run) in runs.clone().enumerate() {
                if !record(run, index, groups[offset / LANES].snapshot(offset % LANES)) {
                    return Ok(());
                }
            }
            index += 1;
        }
    }
    Ok(())
}

/// Only the instruction set that most processors of an architecture have gets the unrolled shapes. The tests that hold
/// them to the reference engine link the library, so the unit tests do without them.
fn new_group<'a>(scenario: &'a Scenario, first_run: usize, portable: bool) -> Box<dyn Advance + 'a> {
    #[cfg(all(target_arch = "x86_64", not(test)))]
    if let (Some(zero), false) = (crate::numerics::kernel::Avx2::<true>::detect(), portable) {
        return unrolled(scenario, first_run, zero);
    }
    if cfg!(not(any(target_arch = "x86_64", test))) && !portable {
        return unrolled(scenario, first_run, Portable::default());
    }
    let (states, inputs) = scenario.system().b().shape();
    shaped(scenario, first_run, Dynamic { states, inputs }, Portable::default())
}

/// Each unrolled shape costs about a second of every build, so they are those of the benchmark plants.
fn unrolled<'a, V: Lanes>(scenario: &'a Scenario, first_run: usize, zero: V) -> Box<dyn Advance + 'a> {
    match scenario.system().b().shape() {
        (2, 1) => shaped(scenario, first_run, fixed!(2, 1), zero),
        (2, 2) => shaped(scenario, first_run, fixed!(2, 2), zero),
        (3, 1) => shaped(scenario, first_run, fixed!(3, 1), zero),
        (3, 2) => shaped(scenario, first_run, fixed!(3, 2), zero),
        (3, 3) => shaped(scenario, first_run, fixed!(3, 3), zero),
        (4, 1) => shaped(scenario, first_run, fixed!(4, 1), zero),
        (4, 2) => shaped(scenario, first_run, fixed!(4, 2), zero),
        (states, inputs) => shaped(scenario, first_run, Dynamic { states, inputs }, zero),
    }
}

fn shaped<'a, V: Lanes, S: Shape>(
    scenario: &'a Scenario,
    first_run: usize,
    shape: S,
    zero: V,
) -> Box<dyn Advance + 'a> {
    match AutoGroup::new(scenario, shape, zero) {
        Some(group) => Box::new(group),
        None => Box::new(Group::new(scenario, first_run, shape, zero)),
    }
}
