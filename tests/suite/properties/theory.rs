//! The expressions, against the paper's formulas written out the long way.

use approx::assert_relative_eq;
use lqac::linalg::{solve_lyapunov_transpose_right, spectral_norm};
use lqac::simulate::{Metric, Simulation};
use lqac::theory::Limit;
use lqac::{Matrix, Scenario, Schedule};
use proptest::prelude::*;

use crate::support::plants::{Plant, plant, pool, schedule};
use crate::support::{
    assert_close, beside, cases, column, eigenvalues, identity, inverse, replay_scenario, scenario_from,
    stacked,
};

/// Vₜ and the expected Gram matrix at each t from 0, by the plain recursion.
fn moments(scenario: &Scenario) -> impl Iterator<Item = (Matrix, Matrix)> {
    let (system, lqr, (n, d)) = (scenario.system(), scenario.lqr(), scenario.system().b().shape());
    let lift = faer::concat![[identity(n)], [lqr.gain()]];
    (0..).scan((Matrix::zeros(n, n), Matrix::zeros(n + d, n + d)), move |(v, gram), t| {
        let (now, variance) =
            ((v.clone(), gram.clone()), scenario.settings().schedule().variance(f64::from(t)));
        *gram += &lift * &*v * lift.transpose()
            + Matrix::from_fn(n + d, n + d, |i, j| variance * f64::from(i == j && i >= n));
        *v = lqr.closed_loop() * &*v * lqr.closed_loop().transpose()
            + system.sigma().powi(2) * identity(n)
            + variance * system.b() * system.b().transpose();
        Some(now)
    })
}

fn conditioning(symmetric: &Matrix) -> f64 {
    let values = eigenvalues(symmetric);
    values[values.len() - 1] / values[0].abs()
}

fn series(plant: &Plant, source: &Matrix) -> Matrix {
    solve_lyapunov_transpose_right(plant.lqr().closed_loop(), source).unwrap()
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn normalizer_matches_its_block_form(plant in plant(), log_t in 1.0..30.0_f64) {
        let ((n, d), t, schedule) = (plant.shape(), log_t.exp(), plant.scenario.settings().schedule());
        let (beta, alpha, share) = (schedule.beta(), schedule.alpha(), schedule.tau().powi(2) / schedule.beta());
        let (theory, k, b) = (plant.scenario.theory().unwrap(), plant.lqr().gain(), plant.system().b());
        let c = t.powf(1.0 - beta) * log_t.powf(-alpha) * plant.system().sigma().powi(2) * series(&plant, &identity(n))
            + share * series(&plant, &(b * b.transpose()));
        assert_close(&theory.state_scale(t).unwrap(), &c, plant.rounding());
        let blocks: Matrix = faer::concat![[&c, &c * k.transpose()], [k * &c, k * &c * k.transpose() + share * identity(d)]];
        let limit = theory.limit(t).unwrap();
        assert_close(&limit.gram(), &(t.powf(beta) * log_t.powf(alpha) * blocks), plant.rounding());
        assert_close(&limit.whiten_gram(&limit.gram()).unwrap(), &identity(n + d), plant.rounding() * conditioning(&limit.gram()));
    }

    #[test]
    fn limits_are_the_papers_formulas(plant in plant(), log_t in 1.0..15.0_f64, x in pool(), w in pool(), error in pool()) {
        let ((n, d), t, schedule, sigma) = (plant.shape(), log_t.exp(), plant.scenario.settings().schedule(), plant.system().sigma());
        let (theory, b, k) = (plant.scenario.theory().unwrap(), plant.system().b(), plant.lqr().gain());
        let (limit, tau, beta) = (theory.limit(t).unwrap(), schedule.tau(), schedule.beta());
        let growth = tau * tau / beta * t.powf(beta) * log_t.powf(schedule.alpha());
        let price: f64 = (plant.scenario.cost().r() + b.transpose() * plant.lqr().cost_to_go() * b).diagonal().column_vector().sum();
        assert_relative_eq!(limit.regret(), price * growth, max_relative = plant.rounding());
        assert_relative_eq!(limit.regret() * limit.input_error_variance(), theory.regret_times_variance(), max_relative = 1e-12);
        assert_relative_eq!(theory.regret_times_variance(), price * sigma * sigma, max_relative = plant.rounding());

        let extra = f64::from(schedule.is_constant()) * (tau / sigma).powi(2) * b * b.transpose();
        let (covariance, x, w) = (series(&plant, &(identity(n) + extra)), column(&x.vector(n)), column(&w.vector(d)));
        let bracket = (x.transpose() * inverse(&covariance) * &x)[(0, 0)] + beta * sigma * sigma * w.squared_norm_l2();
        let (state, offset) = (x.col_as_slice(0), schedule.variance(t).sqrt() * w);
        let tolerance = plant.rounding() * conditioning(&covariance);
        assert_relative_eq!(limit.prediction_variance(state, offset.col_as_slice(0)).unwrap(), bracket / t, max_relative = tolerance);
        assert_relative_eq!(limit.next_state_variance(state, offset.col_as_slice(0)).unwrap(), (bracket + t * sigma * sigma) / t, max_relative = tolerance);

        let directions: Matrix = faer::concat![[-k.transpose()], [identity(d)]];
        let m = plant.lqr().gain_jacobian().unwrap() * directions.kron(identity(n));
        prop_assert!((limit.gain_covariance().unwrap() - sigma * sigma / growth * &m * m.transpose()).norm_l2() <= 1e-9 * m.squared_norm_l2() * sigma * sigma / growth);
        if let Ok(standardized) = limit.standardize_gain(&error.matrix(d, n)) {
            let back = &m * &standardized * (sigma / growth.sqrt());
            prop_assert!((back - stacked(&error.matrix(d, n))).norm_l2() <= 1e-9 * m.norm_l2() * standardized.norm_l2() * sigma / growth.sqrt());
        }
    }

    #[test]
    fn finite_forms_match_the_recursion(plant in plant(), t in prop_oneof![2..40_usize, 40..1500_usize]) {
        let ((n, _), theory, noise) = (plant.shape(), plant.scenario.theory().unwrap(), plant.system().sigma().powi(2));
        let (finite, (v, gram)) = (theory.finite(t as f64).unwrap(), moments(&plant.scenario).nth(t).unwrap());
        // The schedule's sum is good to 1e-10.
        let tolerance = 1e-10 + plant.accuracy();
        assert_close(&finite.gram(), &gram, tolerance);
        assert_close(&theory.state_covariance(t as f64).unwrap(), &v, tolerance);
        let (jacobian, precision) = (plant.lqr().gain_jacobian().unwrap(), inverse(&gram));
        assert_close(&finite.row_error_covariance(), &(noise * &precision), tolerance * conditioning(&gram));
        let covariance = noise * &jacobian * precision.kron(identity(n)) * jacobian.transpose();
        let size = noise * jacobian.squared_norm_l2() * precision.norm_l2();
        prop_assert!((finite.gain_covariance().unwrap() - covariance).norm_l2() <= tolerance * conditioning(&gram) * size);
        let fast = beside(&identity(n), &plant.lqr().gain().transpose().to_owned());
        assert_close(&finite.closed_loop_error_covariance(), &(noise * &fast * precision * fast.transpose()), tolerance * conditioning(&gram).powi(2));
    }

    #[test]
    fn sums_match_adding_up(schedule in schedule(), t in prop_oneof![1..1100_u32, 1100..100_000_u32]) {
        let (tau, beta, alpha) = (schedule.tau(), schedule.beta(), schedule.alpha());
        let sum: f64 = (2..=t).map(f64::from).map(|t| t.powf(beta - 1.0) * t.ln().powf(alpha)).sum();
        assert_relative_eq!(schedule.total_variance(f64::from(t)), tau * tau * (1.0 + sum), max_relative = 1e-10);
    }

    #[test]
    fn summation_lemma_and_its_first_correction(schedule in schedule(), log_t in 60.0..200.0_f64) {
        // Integrating by parts gives 1 - α/y + α(α - 1)/y² - ..., with y = β log t.
        let (y, alpha, t) = (schedule.beta() * log_t, schedule.alpha(), log_t.exp());
        let ratio = schedule.total_variance(t) / schedule.leading_total_variance(t);
        prop_assert!((ratio - (1.0 - alpha / y + alpha * (alpha - 1.0) / (y * y))).abs() <= 8.0 / y.powi(3));
    }

    #[test]
    fn finite_forms_tend_to_the_limits(plant in plant()) {
        let (theory, schedule) = (plant.scenario.theory().unwrap(), plant.scenario.settings().schedule());
        let has_gain_limit = !schedule.is_constant() && *plant.lqr().closed_loop().singular_values().unwrap().last().unwrap() > 1e-4;
        for &limit in Limit::ALL.iter().filter(|&&limit| limit != Limit::Gain || has_gain_limit) {
            // The slowest schedule here fades as log^-0.1 t.
            for log_t in [1e300, f64::INFINITY] {
                prop_assert!(theory.gap(limit, log_t).unwrap() <= 1e-9 + plant.accuracy(), "{limit:?}");
            }
            // The two ways to evaluate the sums agree where one takes over from the other.
            let [before, after] = [200.0 - 1e-9, 200.0 + 1e-9].map(|log_t| theory.finite_over_limit(limit, log_t).unwrap());
            assert_close(&before, &after, 1e-8 + plant.accuracy());
        }
    }

    #[test]
    fn gaps_compare_the_two_sets_of_expressions(plant in plant(), t in 20..5000_u32) {
        let (theory, t) = (plant.scenario.theory().unwrap(), f64::from(t));
        let (limit, finite) = (theory.limit(t).unwrap(), theory.finite(t).unwrap());
        let (whitened, ratio) = (limit.whiten_gram(&finite.gram()).unwrap(), |limit| theory.finite_over_limit(limit, t.ln()).unwrap());
        let tolerance = plant.rounding() * conditioning(&finite.gram()) * conditioning(&whitened);
        assert_close(&ratio(Limit::Gram), &whitened, tolerance);
        assert_close(&ratio(Limit::Estimation), &inverse(&whitened), tolerance);
        assert_relative_eq!(ratio(Limit::Regret)[(0, 0)], finite.regret() / limit.regret(), max_relative = 1e-12);
        if let Ok(found) = theory.finite_over_limit(Limit::Gain, t.ln()) {
            let m = theory.gain_sensitivity().unwrap();
            let (back, covariance) = (limit.input_error_variance() * &m * &found * m.transpose(), finite.gain_covariance().unwrap());
            prop_assert!((back - covariance).norm_l2() <= tolerance * limit.input_error_variance() * m.squared_norm_l2() * spectral_norm(&found));
        }
    }
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn gram_matrix_nears_its_normalizer_on_generated_plants(plant in plant()) {
        // Constant exploration and K0 = K, on a loop that forgets its past within some steps.
        prop_assume!(plant.shape().0 <= 4 && plant.shape().1 <= 3);
        prop_assume!(plant.amplification() < 30.0 && plant.lqr().cost_to_go().norm_l2() < 300.0);
        let ((n, d), sigma, t) = (plant.shape(), plant.system().sigma(), 30_000);
        let settings = lqac::Settings::new(plant.lqr().gain().clone()).unwrap().with_schedule(Schedule::new(sigma, 1.0, 0.0).unwrap());
        let settings = settings.with_state_limit(3.0 * sigma).unwrap().with_gain_limit(1.0 + 2.0 * spectral_norm(plant.lqr().gain())).unwrap();
        let scenario = plant.scenario.clone().with_settings(settings).unwrap().with_runs(8).unwrap().with_horizon(t).unwrap();
        // A gain that wanders excites the inputs too. The estimation regret bounds by how much.
        let explored = eigenvalues(plant.lqr().curvature())[0] * sigma * sigma * t as f64;
        prop_assume!(scenario.theory().unwrap().estimation_regret(t as f64).unwrap() < lqac::verify::ALLOWANCE * explored);
        let results = Simulation::new(&scenario).at(&[t]).metrics(&[Metric::GramDeviation]).run().unwrap();
        // A sample covariance of m variables is off by about 2√(2m/N), and N is t over the memory.
        let expected = 2.0 * (2.0 * (n + d) as f64 * plant.amplification() / t as f64).sqrt();
        prop_assert!(results.summary(t, Metric::GramDeviation).unwrap().median <= 2.0 * expected + lqac::verify::ALLOWANCE);
    }
}

#[test]
fn estimation_regret_matches_its_sum() {
    let scenario = replay_scenario("skewed");
    let (theory, jacobian) = (scenario.theory().unwrap(), scenario.lqr().gain_jacobian().unwrap());
    let term = |(v, gram): (Matrix, Matrix)| -> f64 {
        let covariance = 0.49 * &jacobian * inverse(&gram).kron(identity(3)) * jacobian.transpose();
        (v.kron(scenario.lqr().curvature()) * covariance).diagonal().column_vector().sum()
    };
    let terms: Vec<f64> = moments(&scenario).take(5001).skip(20).map(term).collect();
    let expected = [19, 20, 1000, 5000, 100].map(|horizon| terms[..horizon - 19].iter().sum::<f64>());
    assert_relative_eq!(
        theory.estimation_regret_curve(&[19.0, 20.0, 1000.0, 5000.0, 100.0]).unwrap()[..],
        expected[..],
        max_relative = 1e-6
    );
}

#[test]
fn estimation_regret_grows_like_the_root_of_t_at_the_edge_of_the_theory() {
    // At β = 1/2 and α = 0 it tends to σ² tr(S⁻¹) tr(PLVL'P) √T / τ², with V = LVL' + σ²I.
    let scenario = replay_scenario("skewed").with_schedule(Schedule::new(1.6, 0.5, 0.0).unwrap());
    let (lqr, trace) = (scenario.lqr(), |matrix: Matrix| -> f64 { matrix.diagonal().column_vector().sum() });
    let (v, pl) = (
        solve_lyapunov_transpose_right(lqr.closed_loop(), &(0.49 * identity(3))).unwrap(),
        lqr.cost_to_go() * lqr.closed_loop(),
    );
    let expected = 0.49 * trace(inverse(lqr.curvature())) * trace(&pl * v * pl.transpose()) * 1e8 / 2.56;
    assert_relative_eq!(
        scenario.theory().unwrap().estimation_regret(1e16).unwrap(),
        expected,
        max_relative = 1e-4
    );
}

#[test]
fn a_slow_loop_keeps_its_moments_beyond_the_recursions_window() {
    let scenario = scenario_from("[system]\nA=0.9998\nB=1e-4\n[controller]\nbeta=1\nalpha=0\ntau=1e4");
    let (theory, (v, gram)) = (scenario.theory().unwrap(), moments(&scenario).nth(7001).unwrap());
    assert_close(&theory.state_covariance(7001.0).unwrap(), &v, 1e-9);
    assert_relative_eq!(theory.finite(7001.0).unwrap().gram()[(0, 0)], gram[(0, 0)], max_relative = 1e-9);
}

#[test]
fn horizons_are_where_the_gap_last_crosses() {
    let theory = Scenario::stable().theory().unwrap();
    // For α = 2 and β = 1/2 the ratio is 1 - 4/y + 8/y² at y = log t, which is 0.9 at y = 20 + √320.
    assert_relative_eq!(
        theory.log_horizon(Limit::Regret, 0.1).unwrap().unwrap(),
        20.0 + 320f64.sqrt(),
        max_relative = 1e-6
    );
    assert_eq!(theory.log_horizon(Limit::Regret, 10.0), Ok(Some(2f64.ln())));
    let constant = Scenario::stable().with_schedule(Schedule::new(1.0, 1.0, 0.0).unwrap()).theory().unwrap();
    assert_eq!(constant.log_horizon(Limit::Gain, 0.1), Ok(None));
}

#[test]
fn the_theory_covers_these_schedules() {
    let covered = |beta, alpha| Schedule::new(1.0, beta, alpha).unwrap().is_covered();
    assert!(
        covered(0.5, 1.6)
            && covered(0.51, -3.0)
            && covered(0.99, 5.0)
            && covered(1.0, 0.0)
            && covered(1.0, -1.0)
    );
    assert!(!covered(0.5, 1.5) && !covered(0.49, 2.0) && !covered(1.0, 0.1));
}
