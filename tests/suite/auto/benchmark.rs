//! `auto` in simulation.

use lqac::linalg::solve_lyapunov_transpose_left;
use lqac::simulate::{Algorithm, Engine, Metric, Simulation, Summary};
use lqac::{Auto, Cost, Matrix, Scenario, Settings, System};
use proptest::prelude::*;

use crate::support::plants::drawn;
use crate::support::plants::{plant, pool};
use crate::support::{Z, cases, scenario_from, seed};
use lqac::simulate::generate::Family;

/// Each plant's mean excess at t = 2000 under the best of 27 settings of Algorithm 1. They were chosen on one
/// seed and measured on 100 runs of another.
const TUNED: [(&str, f64); 13] = [
    ("laplacian", 9610.0),
    ("transient", 190_000.0),
    ("uav", 8180.0),
    ("boeing", 30_500.0),
    ("uncontrollable", 1820.0),
    ("stable", 379.0),
    ("unstable", 7430.0),
    ("cart-pole", 366_000.0),
    ("lateral", 11_100.0),
    ("double-integrator", 1070.0),
    ("pitch", 11_600.0),
    ("two-masses", 78_300.0),
    ("chain", 437.0),
];

fn built_in(name: &str) -> Scenario {
    Scenario::built_in(name).unwrap().with_runs(400).unwrap().with_seed(seed())
}

fn excess(scenario: &Scenario, time: u64) -> Summary {
    let scenario = scenario.clone().with_horizon(time).unwrap();
    Simulation::new(&scenario)
        .at(&[time])
        .metrics(&[Metric::Excess])
        .run()
        .unwrap()
        .summary(time, Metric::Excess)
        .unwrap()
}

/// What a step costs in the long run under a gain.
fn step_cost(scenario: &Scenario, gain: &Matrix) -> f64 {
    let (system, cost) = (scenario.system(), scenario.cost());
    let p = solve_lyapunov_transpose_left(
        &(system.a() + system.b() * gain),
        &(cost.q() + gain.transpose() * cost.r() * gain),
    )
    .unwrap();
    (p * system.noise_covariance()).diagonal().column_vector().sum()
}

/// The goals are a geometric mean of at most 1 and no ratio above 2. A mean passes unless it is surely above its
/// goal, and the median has to be below it outright.
#[test]
fn it_is_as_good_as_an_algorithm_1_that_is_tuned_on_the_truth() {
    let ratios = TUNED.map(|(name, tuned)| {
        let found = excess(&built_in(name).with_algorithm(Algorithm::Auto), 2000);
        println!("{name}: {:.2} ± {:.2}", found.mean / tuned, found.se / tuned);
        assert!(
            found.undefined == 0 && found.median < 2.0 * tuned && found.mean < 2.0 * tuned + Z * found.se,
            "{name}: {found:?}"
        );
        [(found.mean / tuned).ln(), found.se / found.mean]
    });
    let error = ratios.iter().map(|[_, error]| error * error).sum::<f64>().sqrt() / 13.0;
    let mean = ratios.iter().map(|[ratio, _]| ratio).sum::<f64>() / 13.0;
    println!("geometric mean {:.3}", mean.exp());
    assert!(mean < Z * error, "{ratios:?}");
}

/// The heuristic for a known horizon is 2d√(mT), which is 1/√2 of that for an unknown one.
#[test]
fn a_known_horizon_lowers_the_regret_to_what_the_derivation_says() {
    let plant = scenario_from(&lqac::io::ScenarioFile::format(
        &built_in("stable").with_auto(Auto::default().with_horizon(20_000).unwrap()).unwrap(),
    ));
    let (known, unknown) =
        (excess(&plant, 20_000), excess(&built_in("stable").with_algorithm(Algorithm::Auto), 20_000));
    let predicted = plant.theory().unwrap().best_regret(20_000.0).unwrap() / 2f64.sqrt();
    println!("{} ± {} against {predicted}, and {} with no horizon", known.mean, known.se, unknown.mean);
    assert_eq!((plant.settings().auto().unwrap().horizon(), plant.horizon()), (Some(20_000), 10_000));
    assert!(
        (known.mean - predicted).abs() < 0.15 * predicted + Z * known.se && known.median < unknown.median
    );
}

#[test]
fn its_late_regret_is_what_the_derivation_says() {
    // The formula leaves out that a wandering gain explores for nothing, so it may overstate.
    for name in ["stable", "uncontrollable"] {
        let plant = built_in(name).with_algorithm(Algorithm::Auto).with_runs(200).unwrap();
        let predicted = |time: f64| plant.theory().unwrap().best_regret(time).unwrap();
        let ratio = (excess(&plant, 40_000).mean - excess(&plant, 2500).mean)
            / (predicted(40_000.0) - predicted(2500.0));
        assert!((0.5..1.2).contains(&ratio), "{name}: {ratio}");
    }
}

/// A 747 cruising at 40,000 ft (Etkin and Reid, Dynamics of Flight), in m/s and radians, with gusts.
#[test]
fn a_747_in_si_units_costs_far_less_than_under_k0() {
    let plant = scenario_from(
        "[system]\ncontinuous = true\ndt = 0.1\nnoise_covariance = [1e-2, 1e-1, 1e-6, 1e-8]\n\
         A = [[-0.00687, 0.01395, 0, -9.81], [-0.0906, -0.3151, 235.9, 0], [0.00039, -0.00337, -0.4285, 0], [0, 0, 1, 0]]\n\
         B = [[0, 2.943], [-5.47, 0], [-1.158, 0], [0, 0]]\n\
         [cost]\nQ = [0.1, 0.01, 400, 400]\nR = [100, 10]\n[controller]\npolicy = 'auto'",
    );
    let plant = plant.with_runs(100).unwrap().with_seed(seed());
    let [optimal, never] =
        [plant.lqr().gain(), plant.settings().fallback_gain()].map(|gain| step_cost(&plant, gain));
    let [early, late] = [1000, 2000].map(|time| excess(&plant, time));
    let later = (late.mean - early.mean) / 1000.0;
    println!(
        "a step costs {never} under K0 and {optimal} at best; auto adds {} and then {later}",
        early.mean / 1000.0
    );
    assert!(late.undefined == 0 && early.mean / 1000.0 < never - optimal && later < 0.1 * (never - optimal));
}

#[test]
fn on_200_generated_plants_no_run_diverges_and_none_costs_three_times_as_much_as_k0() {
    let mut ratios: Vec<(f64, u64)> = (0..200)
        .map(|number| {
            let plant =
                drawn(Family::Regulation, number).with_algorithm(Algorithm::Auto).with_runs(20).unwrap();
            let found = excess(&plant, 1000);
            assert_eq!(found.undefined, 0, "{number}");
            (
                (step_cost(&plant, plant.lqr().gain()) + found.median / 1000.0)
                    / step_cost(&plant, plant.settings().fallback_gain()),
                number,
            )
        })
        .collect();
    ratios.sort_by(|left, right| left.0.total_cmp(&right.0));
    println!("cost over K0's: median {:?}, worst {:?}", ratios[100].0, &ratios[195..]);
    assert!(ratios[100].0 < 1.05 && ratios[189].0 < 1.5 && ratios[199].0 < 3.0, "{ratios:?}");
}

proptest! {
    #![proptest_config(cases(60))]

    /// Powers of two change no digit, so the run must be the same path and not only the same in law.
    #[test]
    fn units_do_not_matter(plant in plant(), powers in pool()) {
        let ((n, d), system, cost) = (plant.shape(), plant.system(), plant.scenario.cost());
        let unit = |size: usize, first: usize, sign: f64| Matrix::from_fn(size, size, |i, j| f64::from(i == j) * (sign * (10.0 * powers.0[first + i]).round()).exp2());
        let ([x, per_x], [u, per_u]) = ([1.0, -1.0].map(|sign| unit(n, 0, sign)), [1.0, -1.0].map(|sign| unit(d, 6, sign)));
        let start = &x * crate::support::column(system.initial_state());
        let scaled = System::new(&x * system.a() * &per_x, &x * system.b() * &per_u).unwrap();
        let scaled = scaled.with_noise_covariance(&(&x * system.noise_covariance() * &x)).unwrap().with_initial_state(start.col_as_slice(0)).unwrap();
        let cost = Cost::new(16384.0 * &per_x * cost.q() * &per_x, 16384.0 * &per_u * cost.r() * &per_u).unwrap();
        let scaled = Scenario::new(scaled, cost, Settings::new(&u * plant.scenario.settings().fallback_gain() * &per_x).unwrap()).unwrap();
        let [plain, scaled] = [plant.scenario, scaled].map(|each| excess(&each.with_algorithm(Algorithm::Auto).with_runs(5).unwrap().with_seed(seed()), 300).median);
        prop_assert!((scaled / 16384.0 / plain - 1.0).abs() < 1e-3, "{plain} and {}", scaled / 16384.0);
    }

    /// Each plan feeds on the last one's noise, so rounding errors grow. Forty steps hold some 25 plans.
    #[test]
    fn the_batch_engine_takes_the_live_controllers_steps(plant in plant()) {
        let scenario = plant.scenario.with_algorithm(Algorithm::Auto).with_runs(5).unwrap();
        let run = |engine| Simulation::new(&scenario).engine(engine).at(&[40]).metrics(&[Metric::Excess]).run().unwrap().summary(40, Metric::Excess).unwrap().median;
        prop_assert!((run(Engine::Batch) / run(Engine::Reference) - 1.0).abs() < 1e-6);
    }
}
