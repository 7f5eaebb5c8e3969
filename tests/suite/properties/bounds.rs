//! The inequalities of the appendix.

use approx::assert_relative_eq;
use lqac::linalg::spectral_norm;
use lqac::theory::bounds::{SMALL_BALL_PROBABILITY, block_eigenvalue_bound, product_bound};
use lqac::{Lqr, Matrix, Schedule, mat};
use proptest::prelude::*;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::support::plants::{plant, pool};
use crate::support::{beside, cases, eigenvalues, identity, scenario_from};

fn of_norm(matrix: Matrix, norm: f64) -> Matrix {
    &matrix * (norm / spectral_norm(&matrix).max(f64::MIN_POSITIVE))
}

/// The covariance of (x, Kx + η).
fn joint(covariance: &Matrix, gain: &Matrix, input_variance: f64) -> Matrix {
    let lower = gain * covariance * gain.transpose() + input_variance * identity(gain.nrows());
    faer::concat![[covariance, covariance * gain.transpose()], [gain * covariance, lower]]
}

proptest! {
    #![proptest_config(cases(1000))]

    #[test]
    fn the_gain_moves_no_more_than_its_bound(plant in plant(), da in pool(), db in pool(), power in -8.0..-1.0) {
        let ((n, d), cost, size) = (plant.shape(), plant.scenario.cost(), 10f64.powf(power) / plant.amplification());
        let change = beside(&of_norm(da.matrix(n, n), size), &of_norm(db.matrix(n, d), size));
        let moved = Lqr::of_dynamics(&(plant.system().dynamics() + change), cost).unwrap();
        let cost_to_go_error = spectral_norm(&(moved.cost_to_go() - plant.lqr().cost_to_go()));
        let bound = plant.scenario.theory().unwrap().gain_perturbation_bound(cost, size, cost_to_go_error);
        prop_assert!(spectral_norm(&(moved.gain() - plant.lqr().gain())) <= bound);
    }

    #[test]
    fn p_and_k_move_in_proportion_to_a_small_change(plant in plant(), da in pool(), db in pool()) {
        let ((n, d), lqr) = (plant.shape(), plant.lqr());
        let size = 1e-3 / (plant.amplification() * plant.growth(lqr.gain()));
        let change = beside(&of_norm(da.matrix(n, n), size), &of_norm(db.matrix(n, d), size));
        let moved = Lqr::of_dynamics(&(plant.system().dynamics() + change), plant.scenario.cost()).unwrap();
        // Twice the first-order bounds, from dP = L'dP L + dL'PL + L'P dL and from the Jacobian.
        let pull = spectral_norm(&(lqr.cost_to_go() * lqr.closed_loop())) + size * lqr.cost_to_go().norm_l2() * plant.growth(lqr.gain());
        let bound = 4.0 * plant.amplification() * pull * (1.0 + spectral_norm(lqr.gain())) * size;
        prop_assert!(spectral_norm(&(moved.cost_to_go() - lqr.cost_to_go())) <= bound);
        let slope = spectral_norm(&lqr.gain_jacobian().unwrap()) + size.sqrt();
        prop_assert!((moved.gain() - lqr.gain()).norm_l2() <= 2.0 * slope * size * ((n + d) as f64).sqrt());
    }

    #[test]
    fn the_block_matrix_is_above_its_bound(n in 1..=6_usize, d in 1..=4_usize, root in pool(), gain in pool(), powers in (-2.0..1.0, -3.0..3.0)) {
        let (covariance, gain, variance) = (root.definite(n), 10f64.powf(powers.0) * gain.matrix(d, n), 10f64.powf(powers.1));
        let least = eigenvalues(&joint(&covariance, &gain, variance))[0];
        prop_assert!(least >= block_eigenvalue_bound(&covariance, &gain, variance).unwrap());
    }

    #[test]
    fn perturbed_products_decay(plant in plant(), changes in prop::collection::vec(pool(), 1..4), steps in 1..80_usize) {
        let (m, n) = (plant.lqr().closed_loop(), plant.shape().0);
        let (bound, mut product) = (product_bound(m).unwrap(), identity(n));
        assert_relative_eq!(bound.rate, (2.0 + plant.lqr().spectral_radius()) / 3.0);
        for change in changes.iter().cycle().take(steps) {
            product = (m + of_norm(change.matrix(n, n), bound.perturbation)) * product;
        }
        prop_assert!(spectral_norm(&product) <= bound.constant * bound.rate.powi(steps as i32) * (1.0 + 1e-9));
    }

    #[test]
    fn regressors_leave_the_small_ball(plant in plant(), gain in pool(), limit in 0.1..20.0, horizon in 2.0..1e6_f64, tau in 0.3..3.0, beta in 0.5..1.0) {
        // Given the past, z is normal with this covariance. It is least likely to leave the ball
        // with a mean of zero, along the least eigenvector, at the last step.
        let ((n, d), schedule) = (plant.shape(), Schedule::new(tau, beta, 0.0).unwrap());
        let radius = plant.scenario.clone().with_schedule(schedule).theory().unwrap().small_ball_radius(horizon, limit).unwrap();
        let noise = plant.system().sigma().powi(2) * identity(n);
        let least = eigenvalues(&joint(&noise, &of_norm(gain.matrix(d, n), limit), schedule.variance(horizon)))[0];
        prop_assert!(2.0 * Normal::standard().sf(radius / least.sqrt()) >= SMALL_BALL_PROBABILITY);
    }
}

/// An inequality cannot show that a bound is too generous, so each is also worked by hand.
#[test]
fn bounds_have_the_papers_values() {
    // A = 0 gives P = Q = 4 and K = 0.
    let scenario = scenario_from(
        "[system]\nA=0\nB=3\nsigma=2\n[cost]\nQ=4\nR=0.5\n[controller]\ntau=3\nbeta=0.5\nalpha=2",
    );
    let (theory, t) = (scenario.theory().unwrap(), 4f64.exp());
    assert_relative_eq!(
        theory.gain_perturbation_bound(scenario.cost(), 0.01, 0.1),
        7.0 * 9f64.powi(3) * 0.2,
        max_relative = 1e-12
    );
    assert_relative_eq!(theory.error_rate(t).unwrap(), (-1f64).exp() / 2.0, max_relative = 1e-12);
    let radius = |t: f64| (9.0 * t.ln().powi(2) / t.sqrt() * 4.0 / (2.0 * 4.0 * 25.0 + 9.0)).sqrt();
    assert_relative_eq!(theory.small_ball_radius(t, 5.0).unwrap(), radius(t), max_relative = 1e-12);
    let logarithm = (20.0 * 1e7 / (1e6 * 0.001 * radius(1e6).powi(2) * 0.3)).ln();
    let bound = 180.0 / (0.3 * radius(1e6)) * (2e-6 * (1.0 + logarithm)).sqrt();
    assert_relative_eq!(
        theory.finite_sample_bound(1e6, 5.0, 1e7, 0.01).unwrap().unwrap(),
        bound,
        max_relative = 1e-12
    );
    assert_eq!(theory.finite_sample_bound(1e3, 5.0, 1e4, 0.01), Ok(None));
    // With a trace of 10 T the lemma asks for T ≥ (20 / 0.09) log(1.196e8) = 4133.
    let applies = |t: f64| theory.finite_sample_bound(t, 5.0, 10.0 * t, 0.01).unwrap().is_some();
    assert_eq!([4130.0, 4137.0].map(applies), [false, true]);
    assert_eq!(theory.finite_sample_bound(1e6, 5.0, 1e7, 0.1), Ok(None));
    assert_relative_eq!(
        block_eigenvalue_bound(&mat![[2.0]], &mat![[3.0]], 4.0).unwrap(),
        4.0 * 2.0 / 40.0,
        max_relative = 1e-12
    );
    let scalar = product_bound(&mat![[0.4]]).unwrap();
    assert_relative_eq!(
        [scalar.constant, scalar.rate, scalar.perturbation][..],
        [1.0, 0.8, 0.2][..],
        max_relative = 1e-12
    );
}
