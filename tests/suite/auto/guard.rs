//! The harm that `auto` does on drawn plants, as multiples of K₀'s cost.

use lqac::falsify::{Bounds, Falsifier, Property};
use lqac::simulate::generate::Family;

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
        let duel = scenario_from(&std::fs::read_to_string(file.path()).unwrap()).duel().unwrap();
        assert!(duel.cost < 5.0 && duel.misconduct.is_none(), "{file:?}: {duel:?}");
    }
}
