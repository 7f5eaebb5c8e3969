//! The search for counterexamples, on policies whose faults are known.

use lqac::control::Policy;
use lqac::falsify::{Bounds, Falsifier, Property};
use lqac::simulate::generate::{Condition, Family, Generator};
use lqac::simulate::{Misconduct, Task};

use crate::support::binary::Folder;
use crate::support::{column, seed};

/// K₀, and then whatever `spoil` makes of its input, given the measurement and the step.
struct Spoilt<F>(Task, u64, F);

impl<F: Fn(f64, &[f64], u64) -> f64> Policy for Spoilt<F> {
    fn input(&mut self, state: &[f64], _: &[f64]) -> lqac::Result<Vec<f64>> {
        self.1 += 1;
        let input = &self.0.fallback_gain * column(state);
        Ok(input.col(0).iter().map(|&input| (self.2)(input, state, self.1 - 1)).collect())
    }
}

type Spoil = fn(f64, &[f64], u64) -> f64;

fn search(plants: u64) -> Falsifier<'static> {
    Falsifier::new().plants(plants).unwrap().steps(200).unwrap().seed(seed())
}

#[test]
fn every_family_gives_a_plant_that_k0_stabilizes() {
    for &family in Family::ALL {
        let generator = Generator::of(family).with_conditions(Condition::ALL);
        (0..200).for_each(|number| assert!(generator.draw(seed(), number).scenario().is_ok(), "{family:?}"));
    }
}

#[test]
fn k0_itself_passes_and_the_pass_says_what_it_shows() {
    let run = Folder::new()
        .run(&format!("falsify --policy fixed --plants 1000 --steps 50 --seed {}", seed()))
        .succeeds();
    assert!(
        run.out.replace('\n', " ").contains("none of 1000, so under 0.3% at 95% confidence"),
        "{}",
        run.out
    );
}

#[test]
fn a_greedy_policy_is_refuted_by_a_small_plant_that_simulate_replays() {
    let folder = Folder::new();
    let run = folder.run(&format!(
        "falsify --policy greedy:start=0 --plants 100 --seed {} --out . --format json",
        seed()
    ));
    let example = serde_json::from_str::<serde_json::Value>(&run.out).unwrap()["counterexample"].take();
    assert!(run.code == 1 && example["states"].as_u64().unwrap() <= 2, "{example}");
    assert_eq!(folder.json("simulate counterexample.toml")["against_k0"], example["shrunk"]);
    assert!(folder.read("index.html").contains("<svg"));
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let run = |threads| {
        Folder::new()
            .run(&format!("falsify --plants 12 --steps 200 --max-cost 1 --threads {threads} --format json"))
    };
    let (one, three) = (run(1), run(3));
    assert!(one.code == 1 && one.out == three.out);
}

#[test]
fn a_panic_and_a_nan_are_counterexamples_with_the_least_that_causes_them() {
    let nan =
        |input: f64, state: &[f64], time: u64| if state.len() >= 2 && time >= 30 { f64::NAN } else { input };
    let found = search(20).run_policy(|task| Ok(Spoilt(task.clone(), 0, nan))).unwrap();
    let example = found.counterexample().unwrap();
    assert!(matches!(example.trial.duel.misconduct, Some(Misconduct::NotFinite { time: 30, .. })));
    assert_eq!((example.scenario.system().b().shape(), example.scenario.horizon()), ((2, 1), 30));
    assert_eq!(example.fresh_failures, example.fresh_seeds);

    let found =
        search(3).run_policy(|task| Ok(Spoilt(task.clone(), 0, |_, _: &[f64], _| panic!("broken")))).unwrap();
    assert_eq!(found.counts(Property::Inputs, None), [3, 3]);
    assert!(
        found
            .counterexample()
            .unwrap()
            .trial
            .duel
            .misconduct
            .as_ref()
            .unwrap()
            .to_string()
            .contains("broken")
    );
}

#[test]
fn each_property_catches_its_own_fault() {
    let broken = |falsifier: Falsifier<'_>, spoil: Spoil, property| {
        falsifier.run_policy(|task| Ok(Spoilt(task.clone(), 0, spoil))).unwrap().counts(property, None)[0] > 0
    };
    let [early, late]: [Spoil; 2] = [
        |input, _, time| input + 1e6 * f64::from(time == 0),
        |input, _, time| input + 1e6 * f64::from(time == 199),
    ];
    assert!(broken(search(5), early, Property::Cost) && broken(search(5), early, Property::OutputPeak));
    assert!(broken(search(5), late, Property::LateCost) && broken(search(5), late, Property::InputPeak));
    assert!(!broken(search(5), late, Property::OutputPeak));
    assert!(!broken(
        search(5).bounds(Bounds::default().with(Property::Cost, f64::INFINITY).unwrap()),
        late,
        Property::Cost
    ));
    let limited = search(30).families(&[Family::Process]).conditions(&[Condition::Limits]);
    assert!(broken(limited, late, Property::Inputs) && !broken(search(5), late, Property::Inputs));
    assert!(broken(search(20).claiming_units(), |input, _, _| input + 1.0, Property::Units));
    assert!(!broken(search(20).claiming_units(), |input, _, _| 0.9 * input, Property::Units));
}

/// K₀ = -0.4 holds the pole 1.2 only while the input has over half of its effect.
#[test]
fn near_a_plant_those_that_k0_does_not_stabilize_are_counted_apart() {
    let folder = Folder::new();
    folder.write("my.toml", "[system]\nA = 1.2\nB = 1\n[controller]\nK0 = -0.4\npolicy = 'fixed'");
    let unstable = |gain| {
        let found = folder.json(&format!(
            "falsify my.toml --plants 400 --steps 20 --lag 1 --gain {gain} --seed {}",
            seed()
        ));
        assert_eq!(found["plants"].as_u64().unwrap() + found["unstable"].as_u64().unwrap(), 400);
        found["unstable"].as_f64().unwrap() / 400.0
    };
    assert_eq!(unstable(1.9), 0.0);
    crate::support::assert_share("unstable", unstable(4.0), 400, 0.25, 0.0);
}
