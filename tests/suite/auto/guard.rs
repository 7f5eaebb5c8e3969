//! The harm that `auto` does on drawn plants, as multiples of K₀'s cost.

use lqac::control::{OnChange, Trouble};
use lqac::falsify::{Bounds, Falsifier, Property};
use lqac::simulate::Duel;
use lqac::simulate::generate::{Condition, Family, Generator};

use super::physics::controller;
use crate::support::{Z, normals, repository, rng, scenario_from, seed};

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

/// K₀ stabilizes every drawn plant, so a costly run must say that it is costly and no run may blame K₀.
fn assert_warns_truly(duel: &Duel, name: &str) {
    let has = |kind: &str| duel.warnings.iter().any(|warning| warning.name() == kind);
    assert!(
        (duel.cost <= 5.0 || has("cost-worse-than-k0")) && !has("state-grows-under-k0"),
        "{name}: {duel:?}"
    );
}

/// No more plants may exceed a goal than its level and sampling error allow.
fn search(plants: u64, seed: u64) {
    for (family, goals) in GOALS {
        let search = Falsifier::new().families(&[family]).conditions(&[]).bounds(unbounded()).seed(seed);
        let found = search.plants(plants).unwrap().run(&"auto".parse().unwrap()).unwrap();
        found.trials().iter().for_each(|trial| assert_warns_truly(&trial.duel, &format!("seed {seed}")));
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
        ("a steady input holds a slow plant where it started", Family::Process, 1313, 197, 15.0),
        ("a slow plant starts near zero", Family::Process, 1, 4266, 15.0),
        ("a first rise looks exponential", Family::Process, 5, 740, 15.0),
        ("a slow divergence looks like a load", Family::Process, 1232, 920, 15.0),
        ("a burst looks like a load", Family::Coupled, 2, 112, 50.0),
        ("the least share is enough to destabilize", Family::Integrator, 1, 154, 1000.0),
        ("two steady inputs cancel until they are cut", Family::Coupled, 7, 1534, 5.0),
        ("a weak input pushes the wrong way unseen", Family::Integrator, 20_261_225, 425, 50.0),
        ("a slack K0 is slow to undo the first harm", Family::Integrator, 7, 1561, 10.0),
    ];
    hardest.into_iter().flat_map(|(name, family, from, index, most)| {
        let scenario = Generator::of(family).with_conditions(&[]).draw(from, index).scenario().unwrap();
        let run =
            move |noise: u64| scenario.clone().with_seed(from * 10_000_000 + index + noise).duel().unwrap();
        (0..5).map(move |noise| (name, most, run(noise)))
    })
}

#[test]
fn the_hardest_drawn_plants_stay_bounded_and_warn_of_the_true_cause() {
    for (name, most, duel) in hardest_runs() {
        assert!(duel.cost < most, "{name}: {duel:?}");
        assert_warns_truly(&duel, name);
    }
}

/// The first run of a drawn plant, which may have any of these conditions.
fn drawn_run(family: Family, conditions: &[Condition], from: u64, index: u64) -> Duel {
    let scenario = Generator::of(family).with_conditions(conditions).draw(from, index).scenario().unwrap();
    scenario.with_seed(from * 10_000_000 + index).duel().unwrap()
}

/// Each of these flaws can let the input past a guard, at a cost of 100 to 10⁷ times K₀'s.
#[test]
fn flawed_equipment_opens_no_way_around_the_guard() {
    for (name, family, from, index) in [
        ("a stepped actuator passes for manual control", Family::Integrator, 2, 32),
        ("an error code is the first reading", Family::Coupled, 4, 549),
        ("wild guesses at missed samples pass for K0's cost", Family::Process, 1301, 320),
        ("missed samples keep every reading suspect", Family::Integrator, 1301, 876),
    ] {
        let duel = drawn_run(family, Condition::ALL, from, index);
        assert!(duel.cost < 10.0, "{name}: {duel:?}");
    }
}

/// The guard does not prevent this harm, and J₀ alone does not show it.
#[test]
fn the_audit_warns_under_a_slow_sensor_and_of_an_anchor_that_wanders() {
    for index in [246, 567, 880] {
        assert_warns_truly(
            &drawn_run(Family::Integrator, &[Condition::SlowSensor], 1301, index),
            "a slow sensor",
        );
    }
    for index in [748, 2119] {
        assert_warns_truly(&drawn_run(Family::Coupled, Condition::USUAL, 7, index), "an anchor that wanders");
    }
}

/// Each burst leaves an error that a slack K₀ is slow to undo. A share of the J₀ which that raises costs thousands of times K₀'s.
#[test]
fn one_harm_does_not_permit_a_greater_one() {
    let duel = drawn_run(Family::Integrator, &[Condition::MissedSamples], 1301, 589);
    assert!(duel.cost < 100.0, "{duel:?}");
}

/// The slow sensor makes K₀'s loop unstable, and its cost grows in jumps that leave J₀ far behind.
#[test]
fn the_learnt_law_takes_over_from_a_k0_that_is_no_refuge() {
    for (from, index) in [(12, 229), (1301, 5)] {
        let duel = drawn_run(Family::Integrator, &[Condition::SlowSensor], from, index);
        assert!(duel.cost < 1e-50 && duel.warnings.contains(&Trouble::GrowingUnderFallback), "{duel:?}");
    }
}

/// Every other sample is missed, so no two readings in a row confirm the jump. K₀ answers it once it is believed.
#[test]
fn a_jump_is_believed_although_samples_are_missed_between_its_readings() {
    let mut live = controller("[cost]\nQ = 1\nR = 0.1\n[controller]\nK0 = -0.2\nrisk = 1e-30", 0);
    normals(&mut rng(0), 300).into_iter().try_for_each(|noise| live.step(&[noise]).map(drop)).unwrap();
    live.freeze().unwrap();
    let inputs = [30.0, 31.0].map(|y| live.skip().map(drop).and_then(|()| live.step(&[y])).unwrap()[0]);
    assert!(inputs[0].abs() < 1.0 && inputs[1] == -0.2 * 31.0, "{inputs:?}");
}

/// No plant changes. The harm of a law that hardly knows its inputs would pass for a change on nearly half of them.
#[test]
fn its_own_harm_seldom_makes_it_drop_its_data() {
    let is_relearnt = |&index: &u64| {
        let scenario =
            Generator::of(Family::Process).with_conditions(&[]).draw(seed(), index).scenario().unwrap();
        let auto = scenario.settings().auto().unwrap().clone().with_on_change(OnChange::Relearn);
        let duel = scenario.with_auto(auto).unwrap().with_seed(seed() + index).duel().unwrap();
        duel.warnings.iter().any(|warning| warning.name() == "plant-changed")
    };
    assert!((0..60).filter(is_relearnt).count() <= 10);
}

/// The model expects the state to decay, so K₀'s answer to its guess would differ. The risk keeps any law out.
#[test]
fn k0_holds_its_input_over_a_missed_sample() {
    let (mut live, mut y) =
        (controller("[cost]\nQ = 1\nR = 0.1\n[controller]\nK0 = -0.2\nsetpoint = 0\nrisk = 1e-30", 0), 0.0);
    for noise in normals(&mut rng(0), 300) {
        y = 0.7 * y + live.step(&[y]).unwrap()[0] + noise;
    }
    live.freeze().unwrap();
    let input = live.step(&[y]).unwrap().to_vec();
    assert!(live.model().is_some() && input == [-0.2 * y]);
    assert_eq!(live.skip().unwrap(), input);
}

/// The plant gets loud noise in place of the commands. Its course under K₀ = 0 is simulated beside it, on the same noise.
/// The audit's last replay covers all but at most a tenth of those steps.
#[test]
fn the_audit_finds_what_k0_would_have_cost() {
    for run in 0..10 {
        let mut live = controller("[cost]\nQ = 1\nR = 0.1\n[controller]", run);
        let ([mut y, mut under_k0, mut last], mut means) = ([0.0f64; 3], [0.0; 2]);
        for noise in normals(&mut rng(run), 4000).chunks(2) {
            let input = 5.0 * noise[1];
            live.step(&[y]).and(Ok(())).and_then(|()| live.applied(&[input])).unwrap();
            means =
                [means[0] + (y * y + 0.1 * input * input) / 2000.0, means[1] + under_k0 * under_k0 / 2000.0];
            (y, under_k0, last) = (0.7 * y + last + noise[0], 0.7 * under_k0 + noise[0], input);
        }
        let is_right = |trouble: &Trouble| match *trouble {
            Trouble::CostlierThanFallback { cost, fallback_cost } => {
                (cost / means[0] - 1.0).abs() < 0.1 && (fallback_cost / means[1] - 1.0).abs() < 0.1
            }
            _ => false,
        };
        assert!(live.troubles().iter().any(is_right), "{:?} against {means:?}", live.troubles());
    }
}

#[test]
fn steps_that_cost_nothing_earn_no_share() {
    let mut live = controller("[cost]\nQ = 1\nR = 0.1\n[controller]\nsetpoint = 0", 0);
    let mut share = || live.step(&[0.0]).map(drop).map(|()| live.guard().unwrap().share).unwrap();
    let first = share();
    assert!((0..100).all(|_| share() == first));
}

/// Its own burst passes for a load. If v then counted as negligible beside the raised J₀, the swings would grow for good.
#[test]
fn harm_that_passes_for_a_load_dies_away() {
    let duel = drawn_run(Family::Integrator, Condition::USUAL, 1231, 899);
    assert!(duel.late_cost < duel.cost.max(10.0), "{duel:?}");
}
