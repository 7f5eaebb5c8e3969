//! Where a correct simulation and the paper's text part ways, and the appendix's growth bounds.

use lqac::control::{Policy, Thompson};
use lqac::simulate::{Algorithm, Metric, Results, Simulation, Summary};
use lqac::theory::Limit;
use lqac::verify::ALLOWANCE;
use lqac::{Cost, Scenario, Schedule, Settings, mat};

use crate::support::{Z, assert_share, column, path_of, replay_scenario, seed};

fn simulate(scenario: &Scenario, times: &[u64], metrics: &[Metric]) -> Results {
    Simulation::new(&scenario.clone().with_seed(seed())).at(times).metrics(metrics).run().unwrap()
}

#[test]
fn parametric_regions_cover_what_the_finite_horizon_form_says() {
    let regions = [
        (Limit::Estimation, Metric::CoverAbParametric),
        (Limit::Gain, Metric::CoverKParametric),
        (Limit::Prediction, Metric::CoverMeanParametric),
    ];
    for scenario in
        [Scenario::stable(), Scenario::unstable()].map(|scenario| scenario.with_runs(4000).unwrap())
    {
        let (results, theory) =
            (simulate(&scenario, &[5000], &regions.map(|(_, metric)| metric)), scenario.theory().unwrap());
        for (limit, metric) in regions {
            let expected = theory.expected_coverage(limit, 5000.0, 0.95).unwrap().unwrap();
            assert_share(metric.name(), results.summary(5000, metric).unwrap().mean, 4000, expected, 0.02);
            assert!((theory.expected_coverage(limit, 1e100, 0.95).unwrap().unwrap() - 0.95).abs() < 0.01);
        }
        assert!(results.summary(5000, Metric::CoverKParametric).unwrap().mean < 0.5);
    }
}

#[test]
fn corollary_1_does_not_extend_to_constant_exploration() {
    let scenario = Scenario::stable().with_schedule(Schedule::new(1.0, 1.0, 0.0).unwrap());
    let results = simulate(&scenario, &[10_000], &[Metric::CoverKParametric, Metric::CoverKFinite]);
    let forever = scenario.theory().unwrap().expected_coverage(Limit::Gain, 1e100, 0.95).unwrap().unwrap();
    assert!(forever < 0.7);
    assert_share(
        "as printed",
        results.summary(10_000, Metric::CoverKParametric).unwrap().mean,
        1000,
        forever,
        0.01,
    );
    assert_share(
        "with both errors",
        results.summary(10_000, Metric::CoverKFinite).unwrap().mean,
        1000,
        0.95,
        0.01,
    );
}

#[test]
fn under_doubling_the_gain_region_is_exact_only_just_after_a_refit() {
    // At β = 1 the Gram matrix has doubled by the next refit, so the statistic is 2χ², and for two
    // degrees of freedom its coverage is 1 - √0.05.
    let scenario = Scenario::stable()
        .with_schedule(Schedule::new(1.0, 1.0, 0.0).unwrap())
        .with_algorithm(Algorithm::Doubling);
    let results = simulate(&scenario.with_runs(4000).unwrap(), &[8191, 8192], &[Metric::CoverK]);
    assert_share(
        "stale",
        results.summary(8191, Metric::CoverK).unwrap().mean,
        4000,
        1.0 - 0.05_f64.sqrt(),
        0.01,
    );
    assert_share("fresh", results.summary(8192, Metric::CoverK).unwrap().mean, 4000, 0.95, 0.01);
}

#[test]
fn the_captions_gain_limit_never_lets_the_safeguard_rest() {
    let base = Scenario::unstable().with_runs(200).unwrap();
    let scenario = base.clone().with_settings(base.settings().clone().with_gain_limit(5.0).unwrap()).unwrap();
    let firing = |scenario: &Scenario| {
        simulate(scenario, &[5000], &[Metric::FallbackNow]).summary(5000, Metric::FallbackNow).unwrap().mean
    };
    assert!(firing(&scenario) > 0.9 && firing(&base) < 0.1);
}

#[test]
fn finite_horizon_regret_is_tight_with_strong_exploration_and_overstates_with_weak() {
    let over_prediction = |tau: f64| {
        let scenario =
            Scenario::unstable().with_schedule(Schedule::new(tau, 0.5, 0.0).unwrap()).with_runs(300).unwrap();
        let (results, theory) =
            (simulate(&scenario, &[1000, 5000], &[Metric::Excess]), scenario.theory().unwrap());
        let [early, late] = [1000, 5000].map(|time| results.summary(time, Metric::Excess).unwrap().mean);
        let predicted = |t: f64| theory.finite(t).unwrap().regret() + theory.estimation_regret(t).unwrap();
        (late - early) / (predicted(5000.0) - predicted(1000.0))
    };
    // The standard errors are 0.3% and 2%.
    assert!((over_prediction(1.0) - 1.0).abs() < ALLOWANCE);
    assert!(over_prediction(0.25) < 0.5);
}

#[test]
fn states_and_inputs_grow_no_faster_than_the_root_of_log_t() {
    let scenario = replay_scenario("skewed").with_horizon(200_000).unwrap();
    let (path, theory) = (path_of(&Simulation::new(&scenario)), scenario.theory().unwrap());
    let gram = theory.finite(1000.0).unwrap().gram();
    let typical = gram.diagonal().column_vector().sum() / 1000.0;
    let mut energy = 0.0;
    for step in &path[1000..] {
        // A normal vector's length exceeds its root mean square times 1 + √(2 log(1/p)) with
        // probability below p. With p = 1e-4 / t², those add up to 1e-7.
        let (t, squared) =
            (step.time as f64, column(&[&step.state[..], &step.input].concat()).squared_norm_l2());
        assert!(squared <= typical * (1.0 + (2.0 * (1e4 * t * t).ln()).sqrt()).powi(2));
        energy += squared;
    }
    // Lemma 16 allows T log² T. The sum is linear in T, as its finite-horizon form is.
    let expected: f64 = (theory.finite(200_001.0).unwrap().gram() - gram).diagonal().column_vector().sum();
    assert!((energy / expected - 1.0).abs() < ALLOWANCE);
}

#[test]
fn errors_stay_far_below_the_finite_sample_bound() {
    let scenario = Scenario::stable().with_horizon(20_000).unwrap().with_runs(200).unwrap();
    let theory = scenario.theory().unwrap();
    let trace = theory.finite(2e4).unwrap().gram().diagonal().column_vector().sum();
    let bound = theory.finite_sample_bound(2e4, 5.0, trace, 0.01).unwrap().unwrap();
    assert!(
        simulate(&scenario, &[20_000], &[Metric::ErrAb]).summary(20_000, Metric::ErrAb).unwrap().q95
            < bound / 1000.0
    );
}

/// It adds noise only at its first two steps, and transitions that it was given count as steps.
#[test]
fn thompson_sampling_adds_no_noise_after_a_warm_up() {
    let (cost, settings) = (Cost::identity(1, 1).unwrap(), Settings::new(mat![[0.0]]).unwrap());
    let mut sampler = Thompson::new(cost, settings, &mat![[0.5, 1.0]], 1.0, seed()).unwrap();
    sampler.learn(&[1.0], &[0.0], &[0.5]).unwrap();
    sampler.learn(&[0.0], &[1.0], &[1.0]).unwrap();
    assert_eq!(sampler.input(&[0.0], &[1.0]).unwrap(), [0.0]);
}

#[test]
fn thompson_sampling_draws_from_the_posterior() {
    // With R this large the gain is -B A P / R and P = 1 / (1 - A²), so it shows the draw of B. Two
    // transitions pin A at 0.5, and point to B = 2 against a prior mean of 1.
    let draw = |run: u64| {
        let (cost, settings) =
            (Cost::new(mat![[1.0]], mat![[1e9]]).unwrap(), Settings::new(mat![[0.0]]).unwrap());
        let mut sampler =
            Thompson::new(cost, settings, &mat![[0.5, 1.0]], 2.0, 10_000 * seed() + run).unwrap();
        sampler.input(&[1e6], &[0.0]).unwrap();
        sampler.input(&[5e5], &[6.0]).unwrap();
        let input = sampler.input(&[2.5e5 + 12.0], &[1e9]).unwrap()[0];
        -input / (2.5e5 + 12.0) * 1e9 * 0.75 / 0.5
    };
    // Fitting A takes up a fifth of the second transition, so 36 counts as 28.8.
    let (draws, precision) = (Summary::of(&(0..4000).map(draw).collect::<Vec<_>>()), 1.0 + 28.8 / 4.0_f64);
    assert!((draws.mean - (1.0 + 2.0 * 7.2) / precision).abs() < Z * draws.se, "{draws:?}");
    assert!((draws.se * (4000.0 * precision).sqrt() - 1.0).abs() < Z / 8000_f64.sqrt(), "{draws:?}");
}

/// At β = 1/2 and α = 0, Theorem 1 would have Σ (u - Kx)² / (2τ²√t) tend to 1 in every run.
#[test]
#[ignore = "simulates 10⁹ steps"]
fn slow_at_beta_half_the_gram_matrix_stays_random_and_the_regions_from_data_still_cover() {
    let scenario = crate::support::scenario_from(
        "[system]\nA = [[0.8, 0.1], [0, 0.8]]\nB = [0, 1]\n[controller]\nalpha = 0\nc_x = 10\nc_k = 5\n\
         [experiment]\nhorizon = 1000000",
    );
    let times = [100_000, 1_000_000];
    let results = simulate(&scenario, &times, &[Metric::Excess, Metric::CoverAb, Metric::CoverK]);
    // The excess cost is S Σ (u - Kx)², with S = R + B'PB.
    let input_weight = 1.0 + scenario.lqr().cost_to_go()[(1, 1)];
    for t in times {
        let surplus = |excess: f64| excess / (input_weight * 2.0 * (t as f64).sqrt()) - 1.0;
        let excess = results.summary(t, Metric::Excess).unwrap();
        let [low, median, high] = [excess.q05, excess.median, excess.q95].map(surplus);
        assert!(
            0.0 < low && low < 0.4 && 0.4 < median && median < 1.2 && 2.0 < high,
            "{low} {median} {high}"
        );
    }
    for metric in [Metric::CoverAb, Metric::CoverK] {
        assert_share(metric.name(), results.summary(1_000_000, metric).unwrap().mean, 1000, 0.95, 0.01);
    }
}
