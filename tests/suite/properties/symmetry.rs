//! Round trips, mirror images, changes of units, splits into runs, and arguments away from their defaults.

use lqac::control::Trouble;
use lqac::identify::{Fitting, Options};
use lqac::inference::{Identifier, Noise};
use lqac::io::ScenarioFile;
use lqac::simulate::generate::{Condition, Family, Generator};
use lqac::theory::Limit;
use lqac::{Auto, Controller, Cost, LeastSquares, Scenario, Schedule, Settings, mat};
use proptest::prelude::*;

use crate::support::plants::plant;
use crate::support::{assert_close, cases, normals, rng, scenario_from};

/// A plant of any family, under any conditions.
fn any_scenario() -> impl Strategy<Value = Scenario> {
    let of_family = |family| Generator::of(family).with_conditions(Condition::ALL).strategy();
    prop::sample::select(Family::ALL)
        .prop_flat_map(of_family)
        .prop_filter_map("a valid scenario", |plant| plant.scenario().ok())
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn a_drawn_plant_runs_the_same_from_its_file(scenario in any_scenario()) {
        let scenario = scenario.with_horizon(150).unwrap();
        let read = ScenarioFile::parse("drawn", &ScenarioFile::format(&scenario)).unwrap().scenario().unwrap();
        prop_assert_eq!((read.settings(), read.equipment(), read.system().a()), (scenario.settings(), scenario.equipment(), scenario.system().a()));
        prop_assert_eq!(read.duel().unwrap(), scenario.duel().unwrap());
    }

    /// For one state, S = r + b²P and m = (PL)² σ⁴ / (1 - L²), with P from the scalar Riccati equation.
    #[test]
    fn the_regret_at_beta_one_half_has_its_closed_form(a in 0.2..0.95_f64, b in 0.3..3.0_f64, r in 0.1..10.0_f64, tau in 0.3..3.0_f64, sigma in 0.3..3.0_f64) {
        let text = format!("[system]\nA = {a}\nB = {b}\nsigma = {sigma}\n[cost]\nR = {r}\n[controller]\ntau = {tau}");
        let linear = r * (1.0 - a * a) - b * b;
        let p = (-linear + (linear * linear + 4.0 * b * b * r).sqrt()) / (2.0 * b * b);
        let (s, variance) = (r + b * b * p, tau * tau);
        let m = (p * a * r / s).powi(2) * sigma.powi(4) / (1.0 - (a * r / s).powi(2));
        let c = variance + (variance * variance + 2.0 * m / (3.0 * s * s)).sqrt();
        let found = scenario_from(&text).theory().unwrap().root_regret(900.0).unwrap();
        let expected = [2.0 * variance * s, m / (s * variance), 2.0 * m / (s * c)].map(|term| 30.0 * term);
        approx::assert_relative_eq!([found.exploration, found.estimation, found.estimation_with_wandering][..], expected[..], max_relative = 1e-9);
    }

    /// At a constant exploration, the finite-horizon law of the estimate is the limiting one after a long time.
    #[test]
    fn a_region_that_has_arrived_covers_at_its_own_level(plant in plant(), level in 0.05..0.99) {
        prop_assume!(plant.amplification() < 1e3);
        let theory = plant.scenario.with_schedule(Schedule::new(1.3, 1.0, 0.0).unwrap()).theory().unwrap();
        for limit in [Limit::Estimation, Limit::Prediction] {
            let coverage = theory.expected_coverage(limit, 1e14, level).unwrap().unwrap();
            prop_assert!((coverage - level).abs() < 1e-4, "{limit:?}: {coverage}");
        }
    }

    #[test]
    fn a_spiral_decays_at_the_rate_of_its_radius(radius in 0.3..0.98_f64, angle in 0.2..2.9_f64) {
        let mut fitting = Fitting::new(&["x", "y"], &["u"], Options::default()).unwrap();
        let ((sin, cos), mut x) = (angle.sin_cos(), [0.0; 2]);
        for draws in normals(&mut rng(0), 600).chunks(3) {
            fitting.push(&x, &draws[..1]).unwrap();
            x = [radius * (cos * x[0] - sin * x[1]) + draws[0] + 1e-7 * draws[1], radius * (sin * x[0] + cos * x[1]) + 1e-7 * draws[2]];
        }
        for constant in fitting.finish().unwrap().time_constants() {
            prop_assert!((constant.unwrap() * radius.ln() + 1.0).abs() < 1e-4);
        }
    }

    /// The runs share no transition, so their order cannot matter, and neither can anything that the last one left behind.
    #[test]
    fn the_runs_of_a_log_may_come_in_any_order(lengths in prop::collection::vec(1..40_usize, 2..6), lags in 1..4_usize) {
        let runs: Vec<Vec<f64>> = lengths.iter().chain(&[60]).zip(0..).map(|(length, stream)| normals(&mut rng(stream), 2 * length)).collect();
        let fit = |runs: &mut dyn Iterator<Item = &Vec<f64>>| {
            let mut log = Identifier::with_lags(1, 1, true, lags).unwrap();
            for run in runs {
                run.chunks(2).for_each(|sample| log.push(&sample[..1], &sample[1..]).unwrap());
                log.end_run();
            }
            (log.data().transitions(), log.fit(Noise::Estimated).unwrap().dynamics(), log.residual_correlations()[0])
        };
        let (forwards, backwards) = (fit(&mut runs.iter()), fit(&mut runs.iter().rev()));
        prop_assert_eq!(forwards.0 as usize, runs.iter().map(|run| (run.len() / 2).saturating_sub(lags)).sum::<usize>());
        assert_close(&forwards.1, &backwards.1, 1e-9);
        prop_assert!((forwards.2 - backwards.2).abs() < 1e-9);
    }

    #[test]
    fn a_live_controller_learns_nothing_across_the_end_of_a_run(ends in prop::collection::btree_set(1..79_usize, 1..6), is_auto in any::<bool>()) {
        let settings = Settings::new(mat![[0.0]]).unwrap();
        let settings = if is_auto { settings.with_auto(Auto::default()) } else { settings };
        let (mut controller, mut expected) = (Controller::new(Cost::identity(1, 1).unwrap(), settings, 0).unwrap(), LeastSquares::new(1, 1).unwrap());
        let mut last: Option<[f64; 2]> = None;
        for (t, draw) in normals(&mut rng(0), 80).into_iter().enumerate() {
            // A bounded state is never taken for a wild reading.
            let state = draw.signum() + 0.1 * draw.tanh();
            if ends.contains(&t) {
                controller.end_run();
            } else if let Some([state_before, input]) = last {
                expected.push(&[state_before], &[input], &[state]).unwrap();
            }
            last = Some([state, controller.step(&[state]).unwrap()[0]]);
        }
        prop_assert_eq!(controller.estimate().transitions(), expected.transitions());
        assert_close(&controller.estimate().gram(), &expected.gram(), 1e-9);
    }
}

proptest! {
    #![proptest_config(cases(20))]

    /// Each number changes its sign, the limits change places, and so must every answer.
    #[test]
    fn a_mirrored_loop_gives_mirrored_inputs_and_warnings(setpoint in 30.0..60.0, low in -3.0..0.0, high in 0.5..2.0, rate in 0.1..3.0) {
        let run = |sign: f64| {
            let [low, high]: [f64; 2] = if sign > 0.0 { [low, high] } else { [-high, -low] };
            let auto = Auto::default().with_setpoint(&[sign * setpoint]).unwrap().with_input_limits(&[low], &[high]).unwrap();
            let settings = Settings::new(mat![[-0.1]]).unwrap().with_auto(auto.with_rate_limits(&[rate]).unwrap());
            let (mut controller, mut state) = (Controller::new(Cost::new(mat![[1.0]], mat![[0.1]]).unwrap(), settings, 0).unwrap(), 0.0);
            let mut step = |draws: &[f64]| {
                let input = controller.step_with(&[state], &[sign * draws[0]]).unwrap()[0];
                state = 0.9 * state + input + sign * draws[1];
                sign * input
            };
            let inputs: Vec<f64> = normals(&mut rng(0), 1600).chunks(2).map(&mut step).collect();
            let stuck = |trouble| if let Trouble::StuckAtLimit { limit, .. } = trouble { Some(sign * limit) } else { None };
            (inputs, controller.troubles().into_iter().find_map(stuck))
        };
        let (upwards, downwards) = (run(1.0), run(-1.0));
        prop_assert_eq!(upwards.1, Some(high));
        prop_assert_eq!(upwards, downwards);
    }
}
