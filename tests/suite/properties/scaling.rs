//! Badly scaled Riccati problems keep their gain to 1e-7.

use lqac::Matrix;
use lqac::linalg::{solve_riccati, spectral_radius};
use proptest::prelude::*;

use crate::support::plants::{plant, pool};
use crate::support::{assert_close, cases, identity, quad};

/// Against the exact gain of the matrices as they are, so conditioning is no excuse.
#[track_caller]
fn check(matrices @ [a, b, q, r]: [&Matrix; 4]) {
    let solution = solve_riccati(a, b, q, r).unwrap();
    assert!(spectral_radius(&(a + b * solution.gain())) < 1.0);
    let exact = quad::optimal_gain(matrices, solution.gain());
    // A gain that is zero but for rounding has no digits to keep.
    if (b * &exact).norm_l2() > 1e-20 {
        assert_close(solution.gain(), &exact, 1e-7);
    }
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn states_in_units_far_apart(plant in plant(), powers in prop::array::uniform6(prop_oneof![-4.0..4.0, Just(-4.0), Just(4.0)])) {
        let ((n, d), units, cost) = (plant.shape(), powers.map(|power| 10f64.powf(power)), plant.scenario.cost());
        let a = Matrix::from_fn(n, n, |i, j| plant.system().a()[(i, j)] * units[j] / units[i]);
        let b = Matrix::from_fn(n, d, |i, j| plant.system().b()[(i, j)] / units[i]);
        let solution = solve_riccati(&a, &b, &Matrix::from_fn(n, n, |i, j| cost.q()[(i, j)] * units[i] * units[j]), cost.r()).unwrap();
        let gain = Matrix::from_fn(d, n, |i, j| solution.gain()[(i, j)] / units[j]);
        prop_assert!((gain - plant.lqr().gain()).norm_l2() <= 1e-7 * plant.lqr().gain().norm_l2());
    }

    #[test]
    fn inputs_from_nearly_free_to_very_dear(plant in plant(), power in prop_oneof![-10.0..9.0, Just(-10.0), Just(9.0)]) {
        let cost = plant.scenario.cost();
        check([plant.system().a(), plant.system().b(), cost.q(), &(10f64.powf(power) * cost.r())]);
    }

    #[test]
    fn very_fast_sampling(plant in plant(), power in -6.0..-4.0, weight in -4.0..4.0) {
        // A + BK0 - I is stable in continuous time, so this pair is stabilizable too.
        let (step, unit, cost) = (10f64.powf(power), identity(plant.shape().0), plant.scenario.cost());
        check([&(&unit + step * (plant.system().a() - &unit)), &(step * plant.system().b()), cost.q(), &(10f64.powf(weight) * cost.r())]);
    }

    #[test]
    fn state_weights_of_rank_one_or_zero(plant in plant(), output in pool(), scale in prop_oneof![Just(0.0), 0.1..100.0]) {
        let (a, c) = (plant.system().a(), scale * output.matrix(1, plant.shape().0));
        prop_assume!(a.eigenvalues().unwrap().iter().all(|mode| (mode.norm() - 1.0).abs() > 1e-3));
        check([a, plant.system().b(), &(c.transpose() * &c), plant.scenario.cost().r()]);
    }

    #[test]
    fn any_magnitudes_give_an_answer_or_an_error(plant in plant(), powers in prop::array::uniform4(-99.0..99.0)) {
        let (cost, [a, b, q, r]) = (plant.scenario.cost(), powers.map(|power| 10f64.powf(power)));
        let (a, b) = (a.powf(0.1) * plant.system().a(), b * plant.system().b());
        if let Ok(solution) = solve_riccati(&a, &b, &(q * cost.q()), &(r * cost.r())) {
            prop_assert!(solution.cost_to_go().is_all_finite() && solution.gain().is_all_finite());
        }
    }
}
