//! A cross term in the cost, unequal and singular noise, and plants in continuous time.

use lqac::inference::{Identifier, Noise};
use lqac::linalg::{solve_riccati_with_cross_term, spectral_radius};
use lqac::simulate::{Algorithm, Engine, Metric, Simulation};
use lqac::verify::{Verdict, Verifier, settle};
use lqac::{Cost, Error, Matrix, Scenario, System, mat};
use proptest::prelude::*;

use crate::support::plants::{plant, pool};
use crate::support::{assert_close, assert_share, cases, identity, normals, quad, rng, scenario_from};

const CROSSED: &str = "[system]\nA = [[0.9, 0.04], [-3, 0.7]]\nB = [0.01, 0.8]\nnoise_covariance = [[1e-4, 1e-3], [1e-3, 0.25]]\n\
                       [cost]\nQ = [300, 1]\nR = 0.5\nN = [4, -0.3]\n[controller]\nc_k = 20\nc_x = 0.6";

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn a_cross_term_is_solved_as_accurately_as_in_31_digits(plant in plant(), pool in pool()) {
        let ((n, d), system, cost) = (plant.shape(), plant.system(), plant.scenario.cost());
        // The cost of x and of u + Fx.
        let shift = pool.matrix(d, n);
        let (q, cross) = (cost.q() + shift.transpose() * cost.r() * &shift, shift.transpose() * cost.r());
        let q = 0.5 * (&q + q.transpose());
        let solution = solve_riccati_with_cross_term(system.a(), system.b(), &q, cost.r(), &cross).unwrap();
        prop_assert!(spectral_radius(&(system.a() + system.b() * solution.gain())) < 1.0);
        assert_close(solution.gain(), &quad::optimal_gain_with([system.a(), system.b(), &q, cost.r()], &cross, solution.gain()), 1e-10);
    }
}

#[test]
fn a_cross_term_is_refused_where_it_has_no_solution() {
    let solve = |a: f64, b: f64, n: f64| {
        solve_riccati_with_cross_term(&mat![[a]], &mat![[b]], &mat![[1.0]], &mat![[1.0]], &mat![[n]])
    };
    assert!(matches!(solve(0.5, 1.0, 1.001), Err(Error::Indefinite { .. })));
    assert!(matches!(solve(2.0, 0.0, 0.5), Err(Error::Unstabilizable { .. })));
    // (x + u)² is zero for u = -x, which leaves a pole at 1.
    assert!(matches!(solve(2.0, 1.0, 1.0), Err(Error::Unobservable { .. })));
    assert!(matches!(Cost::identity(2, 1).unwrap().with_cross_term(&identity(2)), Err(Error::Shape { .. })));
}

#[test]
fn both_engines_agree_on_a_cross_term_and_unequal_noise() {
    for algorithm in [Algorithm::Stepwise, Algorithm::Auto] {
        let scenario = scenario_from(CROSSED).with_algorithm(algorithm).with_runs(4).unwrap();
        let simulation = Simulation::new(&scenario).at(&[300]);
        let [batch, reference] =
            [Engine::Batch, Engine::Reference].map(|engine| simulation.clone().engine(engine).run().unwrap());
        for metric in [Metric::Regret, Metric::Excess, Metric::ErrK, Metric::Fallbacks, Metric::LargestState]
        {
            approx::assert_relative_eq!(
                batch.values(300, metric).unwrap()[..],
                reference.values(300, metric).unwrap()[..],
                max_relative = 1e-6
            );
        }
    }
}

#[test]
fn the_claims_hold_with_a_cross_term_and_unequal_noise() {
    let claims =
        Verifier::new(&settle(&scenario_from(CROSSED)).unwrap().with_horizon(2048).unwrap()).run().unwrap();
    let undecided: Vec<_> = claims.iter().filter(|claim| claim.verdict > Verdict::Converging).collect();
    assert!(undecided.is_empty(), "{undecided:#?}");
}

#[test]
fn a_zero_order_hold_matches_the_closed_forms() {
    // An oscillator whose states are a million apart in their units, and a stiff lag.
    let (unit, (sin, cos)) = (1e6, 2.5f64.sin_cos());
    let oscillator =
        System::from_continuous(&mat![[0.0, 5.0 * unit], [-5.0 / unit, 0.0]], &mat![[0.0], [1.0]], 0.5)
            .unwrap();
    let expected = mat![[cos, unit * sin, unit * (1.0 - cos) / 5.0], [-sin / unit, cos, sin / 5.0]];
    assert_close(
        &Matrix::from_fn(2, 3, |i, j| oscillator.dynamics()[(i, j)] / expected[(i, j)]),
        &Matrix::ones(2, 3),
        1e-13,
    );
    let lag = scenario_from("[system]\ncontinuous = true\ndt = 2\nA = [[-1e4, 0], [0, -0.1]]\nB = [3e4, 1]");
    assert_close(
        &lag.system().dynamics(),
        &mat![[0.0, 0.0, 3.0], [0.0, (-0.2f64).exp(), 10.0 * (1.0 - (-0.2f64).exp())]],
        1e-14,
    );
    assert!(matches!(
        System::from_continuous(&mat![[1e3]], &mat![[1.0]], 1.0),
        Err(Error::OutOfRange { name: "dt", .. })
    ));
}

#[test]
fn with_singular_noise_the_regions_cover_in_the_directions_that_have_it() {
    let text =
        "[system]\nA = [[1, 0.1], [-0.3, 0.8]]\nB = [0.005, 0.1]\nnoise_covariance = [[0.01, 0.2], [0.2, 4]]";
    let scenario: Scenario = scenario_from(text);
    let (system, mut rng, mut covered) = (scenario.system(), rng(0), [0.0; 3]);
    for _ in 0..2000 {
        let (mut log, mut state) = (Identifier::new(2, 1, false).unwrap(), vec![0.0; 2]);
        let mut step = |log: &mut Identifier| {
            let input = [30.0 * normals(&mut rng, 1)[0]];
            log.push(&state, &input).unwrap();
            let next = system.next_state(&state, &input, &normals(&mut rng, 2)).unwrap();
            (std::mem::replace(&mut state, next.clone()), input, next)
        };
        let (state, input, next) = (0..200).map(|_| step(&mut log)).last().unwrap();
        let fit = log.fit(Noise::Estimated).unwrap();
        let inside = [
            fit.dynamics_region(0.9).unwrap().contains(&system.dynamics()),
            fit.gain_region(scenario.cost(), 0.9).unwrap().contains(scenario.lqr().gain()),
            fit.prediction_region(&state, &input, 0.9).unwrap().contains_state(&next),
        ];
        covered
            .iter_mut()
            .zip(inside)
            .for_each(|(share, inside)| *share += f64::from(inside.unwrap()) / 2000.0);
    }
    covered.iter().for_each(|&share| assert_share("a flat region", share, 2000, 0.9, 0.01));
}

#[test]
fn a_sound_log_of_integrators_seldom_seems_to_need_an_intercept() {
    // At 1% the test would expect 80 of these; a true rate of 0.1% passes 27 once in ten million.
    let (mut rng, runs) = (rng(0), 8000);
    for order in [1, 2] {
        let mut is_warned = |_: &u32| {
            let (mut log, mut state) = (Identifier::new(order, 1, false).unwrap(), [0.0; 2]);
            for noise in normals(&mut rng, 3 * 150).chunks(3) {
                log.push(&state[..order], &noise[..1]).unwrap();
                state = [state[0] + noise[0] + noise[1], state[1] + 0.1 * state[0] + noise[2]];
            }
            log.needs_intercept(1e-3)
        };
        let count = (0..runs).filter(&mut is_warned).count();
        println!("{order} integrators: {count} of {runs}");
        assert!(count <= 27, "{count} of {runs} with {order} integrators");
    }
}
