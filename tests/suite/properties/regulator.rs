//! The Riccati solution, and its derivatives.

use lqac::linalg::{
    solve_lyapunov_transpose_left, solve_lyapunov_transpose_right, solve_riccati, solve_riccati_from,
    spectral_norm, spectral_radius,
};
use lqac::theory::Theory;
use lqac::{Lqr, Matrix, System};
use proptest::prelude::*;

use crate::support::plants::{plant, pool};
use crate::support::{assert_close, beside, cases, eigenvalues, identity, inverse, stacked};

proptest! {
    #![proptest_config(cases(1000))]

    #[test]
    fn solution_is_symmetric_above_q_and_stabilizing(plant in plant()) {
        let (a, b, cost, p) = (plant.system().a(), plant.system().b(), plant.scenario.cost(), plant.lqr().cost_to_go());
        let curvature = cost.r() + b.transpose() * p * b;
        let pull = b.transpose() * p * a;
        let right = a.transpose() * p * a - pull.transpose() * inverse(&curvature) * &pull + cost.q();
        let conditioning = spectral_norm(&curvature) * spectral_norm(&inverse(&curvature));
        assert_close(&right, p, plant.rounding() * conditioning);
        prop_assert!(plant.lqr().residual() <= plant.rounding());
        prop_assert_eq!(p, &p.transpose().to_owned());
        prop_assert!(eigenvalues(&(p - cost.q()))[0] >= -plant.rounding() * p.norm_l2());
        prop_assert!(spectral_radius(&(a + b * plant.lqr().gain())) < 1.0);
    }

    #[test]
    fn both_identities_behind_the_fazel_lemma(plant in plant()) {
        let (a, b, cost) = (plant.system().a(), plant.system().b(), plant.scenario.cost());
        let (p, k, l) = (plant.lqr().cost_to_go(), plant.lqr().gain(), plant.lqr().closed_loop());
        let first = plant.lqr().curvature() * k + b.transpose() * p * a;
        prop_assert!(first.norm_l2() <= plant.rounding() * (b.norm_l2() * p.norm_l2() + cost.r().norm_l2() * k.norm_l2()));
        assert_close(&(cost.q() + k.transpose() * cost.r() * k + l.transpose() * p * l), p, plant.rounding());
    }

    #[test]
    fn no_other_gain_costs_less(plant in plant(), offset in pool(), size in -3.0..0.0) {
        let ((n, d), cost, p) = (plant.shape(), plant.scenario.cost(), plant.lqr().cost_to_go());
        let gain = plant.lqr().gain() + 10f64.powf(size) * offset.matrix(d, n);
        let closed_loop = plant.system().a() + plant.system().b() * &gain;
        prop_assume!(spectral_radius(&closed_loop) < 0.999);
        let other = solve_lyapunov_transpose_left(&closed_loop, &(cost.q() + gain.transpose() * cost.r() * &gain)).unwrap();
        prop_assert!(eigenvalues(&(&other - p))[0] >= -plant.accuracy() * other.norm_l2());
    }

    #[test]
    fn scaling_the_cost_scales_p_and_keeps_k(plant in plant(), power in -12.0..12.0) {
        let (scale, cost) = (10f64.powf(power), plant.scenario.cost());
        let scaled = solve_riccati(plant.system().a(), plant.system().b(), &(scale * cost.q()), &(scale * cost.r())).unwrap();
        assert_close(&(scaled.cost_to_go() / scale), plant.lqr().cost_to_go(), plant.accuracy());
        prop_assert!((scaled.gain() - plant.lqr().gain()).norm_l2() <= plant.accuracy() * (1.0 + scaled.gain().norm_l2()));
    }

    #[test]
    fn coordinates_do_not_matter(plant in plant(), states in pool(), inputs in pool()) {
        // x = T x̃ and u = U ũ, with T and U of condition number at most 3.
        let near_identity = |raw: Matrix| identity(raw.nrows()) + &raw * (0.5 / spectral_norm(&raw).max(1.0));
        let ((n, d), cost) = (plant.shape(), plant.scenario.cost());
        let (t, u) = (near_identity(states.matrix(n, n)), near_identity(inputs.matrix(d, d)));
        let (a, b) = (inverse(&t) * plant.system().a() * &t, inverse(&t) * plant.system().b() * &u);
        let moved = solve_riccati(&a, &b, &(t.transpose() * cost.q() * &t), &(u.transpose() * cost.r() * &u)).unwrap();
        assert_close(moved.cost_to_go(), &(t.transpose() * plant.lqr().cost_to_go() * &t), 81.0 * plant.accuracy());
        let error = (u * moved.gain() * inverse(&t) - plant.lqr().gain()).norm_l2();
        prop_assert!(error <= 81.0 * plant.accuracy() * (1.0 + plant.lqr().gain().norm_l2()));
    }

    #[test]
    fn a_warm_start_finds_the_same_solution(plant in plant(), guess in pool(), size in -6.0..2.0) {
        let (cost, p) = (plant.scenario.cost(), plant.lqr().cost_to_go());
        let guess = p + 10f64.powf(size) * guess.matrix(p.nrows(), p.nrows());
        let warm = solve_riccati_from(plant.system().a(), plant.system().b(), cost.q(), cost.r(), &guess).unwrap();
        assert_close(warm.cost_to_go(), p, plant.accuracy().max(1e-12));
    }

    #[test]
    fn lyapunov_solutions_are_their_series(plant in plant(), source in pool()) {
        let (l, source) = (plant.lqr().closed_loop(), source.matrix(plant.shape().0, plant.shape().0));
        let (mut series, mut term) = (Matrix::zeros(l.nrows(), l.nrows()), source.clone());
        while term.norm_l2() > 1e-22 * source.norm_l2() {
            series += &term;
            term = l * term * l.transpose();
        }
        let tolerance = plant.accuracy() * plant.amplification() * source.norm_l2();
        prop_assert!((solve_lyapunov_transpose_right(l, &source).unwrap() - &series).norm_l2() <= tolerance);
        prop_assert!((solve_lyapunov_transpose_left(&l.transpose().to_owned(), &source).unwrap() - &series).norm_l2() <= tolerance);
    }

    #[test]
    fn derivatives_match_finite_differences(plant in plant(), da in pool(), db in pool()) {
        let ((n, d), lqr) = (plant.shape(), plant.lqr());
        let (da, db) = (da.matrix(n, n), db.matrix(n, d));
        // The solution bends over a distance of about 1 / amplification. A central difference with a
        // step of 1e-4 of that is off by 1e-8, plus the solver's error over the step.
        let step = 1e-4 / (plant.amplification() * plant.growth(lqr.gain()));
        let moved = |sign: f64| Lqr::of_dynamics(&(plant.system().dynamics() + sign * step * beside(&da, &db)), plant.scenario.cost()).unwrap();
        let (ahead, behind, exact) = (moved(1.0), moved(-1.0), lqr.derivative(&da, &db).unwrap());
        let allowed = |exact: &Matrix, value: &Matrix| 1e-5 * (1.0 + exact.norm_l2()) + 1e-12 / step * (1.0 + value.norm_l2());
        let dp = (ahead.cost_to_go() - behind.cost_to_go()) / (2.0 * step);
        prop_assert!((dp - &exact.cost_to_go).norm_l2() <= allowed(&exact.cost_to_go, lqr.cost_to_go()));
        let dk = (ahead.gain() - behind.gain()) / (2.0 * step);
        prop_assert!((dk - &exact.gain).norm_l2() <= allowed(&exact.gain, lqr.gain()));
        let jacobian = lqr.gain_jacobian().unwrap();
        let difference = (&jacobian * stacked(&beside(&da, &db)) - stacked(&exact.gain)).norm_l2();
        prop_assert!(difference <= plant.accuracy() * plant.amplification() * (1.0 + jacobian.norm_l2()));
    }

    #[test]
    fn corollary_1_matrix_is_invertible_exactly_when_the_closed_loop_is(plant in plant(), make_singular in any::<bool>()) {
        // A + BK = (I + BR⁻¹B'P)⁻¹ A has the rank of A, so a zero column of A makes it singular.
        let (n, d) = plant.shape();
        let a = Matrix::from_fn(n, n, |i, j| if make_singular && j == 0 { 0.0 } else { plant.system().a()[(i, j)] });
        let theory = Theory::new(&System::new(a, plant.system().b().clone()).unwrap(), plant.scenario.cost(), Default::default());
        prop_assume!(theory.is_ok());
        let (theory, least) = (theory.unwrap(), |matrix: &Matrix| *matrix.singular_values().unwrap().last().unwrap());
        let (lqr, jacobian) = (theory.lqr(), theory.lqr().gain_jacobian().unwrap());
        // With A + BK held, dK = -S⁻¹ dB' PL, whose singular values are products of those of S⁻¹ and PL.
        let expected = least(&(lqr.cost_to_go() * lqr.closed_loop())) / spectral_norm(lqr.curvature());
        let rounding = 1e-11 * (1.0 + jacobian.norm_l2()) * (1.0 + lqr.gain().norm_l2()) * lqr.cost_to_go().norm_l2();
        prop_assert!((least(&theory.gain_sensitivity().unwrap()) - expected).abs() <= rounding);
        let standardized = theory.limit(100.0).unwrap().standardize_gain(&Matrix::zeros(d, n));
        if make_singular {
            prop_assert_eq!(standardized, Err(lqac::Error::SingularClosedLoop));
        } else if least(lqr.closed_loop()) > 1e-8 {
            prop_assert!(standardized.is_ok());
        }
    }
}
