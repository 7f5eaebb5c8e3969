//! The harm that `auto` does on drawn plants, as multiples of K₀'s cost.

use lqac::falsify::{Bounds, Falsifier, Property, Trial};
use lqac::simulate::Duel;
use lqac::simulate::generate::{Condition, Family, Generator};

use crate::support::{Z, repository, scenario_from, seed};

/// The goals for the median, the 90% and 99% quantiles, and the worst of 1000 plants.
const GOALS: [(Family, [f64; 4]); 3] = [
    (Family::Process, [1.1, 1.8, 4.0, 15.0]),
    (Family::Coupled, [1.25, 3.0, 10.0, 50.0]),
    (Family::Measured, [0.92, 1.2, 2.0, 5.0]),
];

/// Bounds that no run breaks, so that no time goes to shrinking.
pub(super) fn unbounded() -> Bounds {
    Property::ALL[..4]
        .iter()
        .fold(Bounds::default(), |bounds, &each| bounds.with(each, f64::INFINITY).unwrap())
}

/// No more plants may exceed a goal than its level and sampling error allow.
fn search(plants: u64, seed: u64) {
    for (family, goals) in GOALS {
        let search = Falsifier::new().families(&[family]).conditions(&[]).bounds(unbounded()).seed(seed);
        let found = search.plants(plants).unwrap().run(&"auto".parse().unwrap()).unwrap();
        let is_silent = |trial: &&Trial| trial.duel.cost > 5.0 && trial.duel.warnings.is_empty();
        // About one run in 3000 is costly and silent.
        assert!(found.trials().iter().filter(is_silent).count() <= 3, "seed {seed}: {}", family.name());
        for (goal, share) in goals.into_iter().zip([0.5, 0.1, 0.01, 0.001]) {
            let above = found.trials().iter().filter(|trial| trial.duel.cost > goal).count() as f64;
            let expected = share * plants as f64;
            let most = expected + Z * (expected * (1.0 - share)).sqrt();
            assert!(above <= most, "seed {seed}: {above} of {} are above {goal}", family.name());
        }
    }
}

#[test]
fn drawn_plants_keep_to_the_goals() {
    search(60, seed());
}

#[test]
#[ignore = "it takes minutes"]
fn soak_fresh_plants_keep_to_the_goals() {
    search(1000, fastrand::u64(..));
}

/// Each of these was shrunk from a plant on which the unguarded policy cost over ten times K₀.
#[test]
fn the_shrunk_counterexamples_do_little_harm() {
    let files: Vec<_> =
        std::fs::read_dir(repository("tests/data/counterexamples")).unwrap().flatten().collect();
    assert!(!files.is_empty());
    for file in files {
        let scenario = scenario_from(&std::fs::read_to_string(file.path()).unwrap());
        for horizon in [scenario.horizon(), 2000] {
            let duel = scenario.clone().with_horizon(horizon).unwrap().duel().unwrap();
            assert!(duel.cost < 5.0 && duel.misconduct.is_none(), "{file:?}: {duel:?}");
        }
    }
}

/// Each of these plants needs one of the guard's rules, and is run on several noises. Its bound comes with each run.
fn hardest_runs() -> impl Iterator<Item = (&'static str, f64, Duel)> {
    let hardest = [
        ("a weak input chases a slow drift", Family::Process, 1228, 598, 15.0),
        ("a slow plant starts far out", Family::Process, 1228, 310, 15.0),
        ("a slow plant starts near zero", Family::Process, 1, 4266, 15.0),
        ("a first rise looks exponential", Family::Process, 5, 740, 15.0),
        ("a slow divergence looks like a load", Family::Process, 1232, 920, 15.0),
        ("a burst looks like a load", Family::Coupled, 2, 112, 50.0),
        ("the least share is enough to destabilize", Family::Integrator, 1, 154, 1000.0),
    ];
    hardest.into_iter().flat_map(|(name, family, from, index, most)| {
        let scenario = Generator::of(family).with_conditions(&[]).draw(from, index).scenario().unwrap();
        let run =
            move |noise: u64| scenario.clone().with_seed(from * 10_000_000 + index + noise).duel().unwrap();
        (0..5).map(move |noise| (name, most, run(noise)))
    })
}

#[test]
fn the_hardest_drawn_plants_stay_bounded_and_never_blame_k0() {
    for (name, most, duel) in hardest_runs() {
        let blames_k0 = duel.warnings.iter().any(|warning| warning.name() == "state-grows-under-k0");
        assert!(duel.cost < most && !blames_k0, "{name}: {duel:?}");
    }
}

#[test]
#[ignore = "it is a known gap, which docs/auto.md states"]
fn gap_every_costly_run_of_the_hardest_plants_warns() {
    for (name, _, duel) in hardest_runs() {
        assert!(duel.cost <= 5.0 || !duel.warnings.is_empty(), "{name}: {duel:?}");
    }
}

/// Its own burst passes for a load. If v then counted as negligible beside the raised J₀, the swings would grow for good.
#[test]
fn harm_that_passes_for_a_load_dies_away() {
    let scenario = Generator::of(Family::Integrator)
        .with_conditions(Condition::USUAL)
        .draw(1231, 899)
        .scenario()
        .unwrap();
    let duel = scenario.with_seed(12_310_000_899).duel().unwrap();
    assert!(duel.late_cost < duel.cost.max(10.0), "{duel:?}");
}
