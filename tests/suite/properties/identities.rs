//! The exact identities of the appendix.

use lqac::Controller;
use lqac::simulate::{Metric, Simulation};
use lqac::theory::identities::expand_state;
use proptest::prelude::*;

use crate::support::plants::{plant, pool};
use crate::support::{cases, column, normals, path_of, rng};

proptest! {
    #![proptest_config(cases(500))]

    #[test]
    fn fazel_lemma_holds_for_any_gain(plant in plant(), gain in pool(), size in -2.0..2.0) {
        let ((n, d), cost, p) = (plant.shape(), plant.scenario.cost(), plant.lqr().cost_to_go());
        let gain = 10f64.powf(size) * gain.matrix(d, n);
        let sides = plant.scenario.theory().unwrap().advantage(&gain).unwrap();
        let closed_loop = plant.system().a() + plant.system().b() * &gain;
        let left = cost.q() + gain.transpose() * cost.r() * &gain + closed_loop.transpose() * p * &closed_loop - p;
        let tolerance = plant.rounding() * (plant.growth(&gain) * p.norm_l2() + cost.r().norm_l2() * gain.squared_norm_l2());
        prop_assert!((&sides.left - &left).norm_l2() <= tolerance);
        prop_assert!((&sides.right - &left).norm_l2() <= tolerance);
    }

    #[test]
    fn regret_splits_exactly_on_every_path(plant in plant(), horizon in 1..100_u64) {
        let scenario = plant.scenario.clone().with_runs(1).unwrap().with_horizon(horizon).unwrap();
        let simulation = Simulation::new(&scenario).at(&[horizon]).metrics(&[Metric::Regret, Metric::Excess]);
        let (path, results) = (path_of(&simulation), simulation.run().unwrap());
        let parts = scenario.theory().unwrap().regret_parts(&path).unwrap();
        let energy: f64 = path.iter().flat_map(|step| [&step.state, &step.input, &step.next_state]).flatten().map(|x| x * x).sum();
        let tolerance = plant.rounding() * energy * (plant.lqr().cost_to_go().norm_l2() + plant.lqr().curvature().norm_l2());
        prop_assert!((parts.total() - results.summary(horizon, Metric::Regret).unwrap().mean).abs() <= tolerance);
        prop_assert!((parts.excess - results.summary(horizon, Metric::Excess).unwrap().mean).abs() <= tolerance);
    }

    #[test]
    fn a_state_is_the_sum_of_past_shocks(plant in plant(), steps in 1..12_usize) {
        let (system, mut rng) = (plant.system(), rng(0));
        let mut controller = Controller::new(plant.scenario.cost().clone(), plant.scenario.settings().clone(), 1).unwrap();
        let (mut state, mut gains, mut shocks) = (system.initial_state().to_vec(), Vec::new(), Vec::new());
        let mut terms = 1.0 + column(&state).norm_l2();
        for _ in 0..steps {
            let (input, noise) = (controller.step(&state).unwrap().to_vec(), normals(&mut rng, state.len()));
            let gain = controller.applied_gain();
            let shock = system.b() * (column(&input) - &gain * column(&state)) + system.sigma() * column(&noise);
            state = system.next_state(&state, &input, &noise).unwrap();
            terms = terms * plant.growth(&gain).sqrt() + shock.norm_l2();
            gains.push(gain);
            shocks.push(shock.col_as_slice(0).to_vec());
        }
        let expanded = expand_state(system, &gains, &shocks).unwrap();
        prop_assert!((column(&expanded) - column(&state)).norm_l2() <= 1000.0 * f64::EPSILON * terms);
    }
}
