//! The live controller against Algorithm 1, line by line.

use approx::assert_relative_eq;
use lqac::control::{GainSource, Update};
use lqac::linalg::spectral_norm;
use lqac::{Controller, Cost, Error, LeastSquares, Lqr, Matrix, Scenario, Schedule, Settings, mat};
use proptest::prelude::*;

use crate::support::plants::plant;
use crate::support::{assert_close, cases, column, normals, rng};

/// Drives the controller, and checks each step against the algorithm's text.
fn check_steps(scenario: &Scenario, steps: u32) -> Vec<GainSource> {
    let (system, settings, (n, d)) = (scenario.system(), scenario.settings(), scenario.system().b().shape());
    let (schedule, fallback, mut rng) = (settings.schedule(), settings.fallback_gain(), rng(0));
    let mut controller = Controller::new(scenario.cost().clone(), settings.clone(), 0).unwrap();
    let (mut all, mut lagged) = (LeastSquares::new(n, d).unwrap(), LeastSquares::new(n, d).unwrap());
    let (mut state, mut learned, mut sources) = (system.initial_state().to_vec(), None, Vec::new());
    for t in 0..steps {
        if t >= 2 && (settings.update() == Update::Stepwise || t.is_power_of_two()) {
            learned = Lqr::of_dynamics(&lagged.dynamics(), scenario.cost()).ok();
        }
        let time = f64::from(t);
        let source = match &learned {
            _ if t < 2 => GainSource::Start,
            _ if column(&state).norm_l2() > settings.state_limit() * time.ln() => GainSource::StateTooLarge,
            _ if spectral_norm(learned.as_ref().map_or(fallback, Lqr::gain)) > settings.gain_limit() => {
                GainSource::GainTooLarge
            }
            Some(_) => GainSource::Learned,
            None => GainSource::NotStabilizable,
        };
        let noise = normals(&mut rng, n + d);
        let input = controller.step_with(&state, &noise[n..]).unwrap().to_vec();
        assert_eq!(controller.gain_source(), source, "at t = {t}");
        let gain = controller.applied_gain();
        match learned.as_ref().filter(|_| source == GainSource::Learned) {
            None => assert_eq!(&gain, fallback),
            // Rounding in P reaches the gain through the conditioning of the estimate's own equation.
            Some(lqr) => {
                let tolerance = 1e-9 + 100.0 * f64::EPSILON * lqr.cost_to_go().squared_norm_l2();
                assert!(
                    (&gain - lqr.gain()).norm_l2() <= tolerance * (1.0 + gain.norm_l2()),
                    "at t = {t}: {gain:?} against {:?}",
                    lqr.gain()
                );
            }
        }
        let scale = schedule.tau()
            * if t < 2 {
                1.0
            } else {
                (time.powf(schedule.beta() - 1.0) * time.ln().powf(schedule.alpha())).sqrt()
            };
        let expected = &gain * column(&state) + scale * column(&noise[n..]);
        assert!(
            (column(&input) - expected).norm_l2()
                <= 1e-13 * (scale + gain.norm_l2() * column(&state).norm_l2())
        );
        assert_eq!(controller.estimate(), &all);
        let next_state = system.next_state(&state, &input, &noise[..n]).unwrap();
        lagged = all.clone();
        all.push(&state, &input, &next_state).unwrap();
        state = next_state;
        sources.push(source);
    }
    sources
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn every_step_follows_the_algorithm(plant in plant(), doubling in any::<bool>(), c_x in 0.3..10.0, slack in 0.8..3.0) {
        let c_k = slack * (0.1 + spectral_norm(plant.lqr().gain()));
        let settings = plant.scenario.settings().clone().with_state_limit(c_x).unwrap().with_gain_limit(c_k).unwrap();
        let update = if doubling { Update::Doubling } else { Update::Stepwise };
        check_steps(&plant.scenario.with_settings(settings.with_update(update)).unwrap(), 70);
    }
}

#[test]
fn each_safeguard_fires_and_uses_the_spectral_norm() {
    // Here |K| = 5.24, and its Frobenius norm is 6.34.
    let base = Scenario::unstable();
    let sources = |c_k: f64| {
        check_steps(
            &base.clone().with_settings(base.settings().clone().with_gain_limit(c_k).unwrap()).unwrap(),
            1500,
        )
    };
    let (roomy, tight) = (sources(6.0), sources(4.5));
    assert!(roomy.contains(&GainSource::StateTooLarge) && roomy[1400..].contains(&GainSource::Learned));
    assert!(
        tight[1400..].contains(&GainSource::GainTooLarge) && !tight[1400..].contains(&GainSource::Learned)
    );
}

fn scalar(fallback: f64) -> Controller {
    let settings = Settings::new(mat![[fallback]]).unwrap().with_state_limit(f64::INFINITY).unwrap();
    Controller::new(Cost::identity(1, 1).unwrap(), settings, 3).unwrap()
}

#[test]
fn an_unstabilizable_estimate_gives_k0() {
    // The state doubles under no input, so the fit is A = 2 and B = 0.
    let mut controller = scalar(-1.5);
    for state in [1.0, 2.0, 4.0, 8.0] {
        assert_eq!(controller.step_with(&[state], &[0.0]).unwrap(), [-1.5 * state]);
        controller.applied(&[0.0]).unwrap();
    }
    assert_eq!(controller.gain_source(), GainSource::NotStabilizable);
    assert_close(&controller.estimate().dynamics(), &mat![[2.0, 0.0]], 1e-14);
}

#[test]
fn a_bad_argument_leaves_it_unchanged() {
    let (mut troubled, mut calm) = (scalar(0.0), scalar(0.0));
    assert_eq!(troubled.applied(&[1.0]), Err(Error::NotStarted));
    for state in normals(&mut rng(0), 20) {
        assert!(matches!(troubled.step(&[f64::NAN]), Err(Error::NotFinite { name: "the state", .. })));
        assert!(matches!(troubled.step(&[1.0, 2.0]), Err(Error::Length { found: 2, expected: 1, .. })));
        assert!(matches!(troubled.step_with(&[1.0], &[]), Err(Error::Length { .. })));
        assert!(matches!(troubled.applied(&[f64::INFINITY]), Err(Error::NotFinite { .. })));
        assert_eq!(troubled.step(&[state]), calm.step(&[state]));
    }
}

#[test]
fn it_starts_from_a_log() {
    let (mut log, mut rng) = (LeastSquares::new(1, 1).unwrap(), rng(0));
    for _ in 0..50 {
        let z = normals(&mut rng, 2);
        log.push(&z[..1], &z[1..], &[2.0 * z[0] + z[1]]).unwrap();
    }
    let settings = scalar(0.0)
        .settings()
        .clone()
        .with_update(Update::Doubling)
        .with_schedule(Schedule::new(2.0, 1.0, 0.0).unwrap());
    let mut controller = Controller::new(Cost::identity(1, 1).unwrap(), settings, 0)
        .unwrap()
        .with_history(log.clone())
        .unwrap();
    // A = 2 and B = Q = R = 1 give P = 2 + √5, and minus the golden ratio as the gain.
    assert_relative_eq!(
        controller.step_with(&[1.0], &[0.0]).unwrap()[0],
        -(1.0 + 5f64.sqrt()) / 2.0,
        max_relative = 1e-9
    );
    assert_eq!((controller.time(), controller.estimate()), (51, &log));
    assert_relative_eq!(
        controller.forecast_regret(100.0).unwrap().summed,
        (3.0 + 5f64.sqrt()) * 400.0,
        max_relative = 1e-9
    );
    assert_eq!(controller.dynamics_region(0.95).unwrap_err(), Error::Noiseless);
    assert!(matches!(scalar(0.0).with_history(LeastSquares::new(2, 1).unwrap()), Err(Error::Length { .. })));
    assert!(matches!(
        scalar(0.0).dynamics_region(0.95),
        Err(Error::TooFewTransitions { found: 0, needed: 3 })
    ));
}

#[test]
fn a_running_controller_does_not_allocate() {
    for scenario in [Scenario::stable(), Scenario::unstable()] {
        let (system, mut rng) = (scenario.system(), rng(0));
        let mut controller =
            Controller::new(scenario.cost().clone(), scenario.settings().clone(), 0).unwrap();
        let (mut state, mut allocations) = (system.initial_state().to_vec(), 0);
        for t in 0..2000 {
            let counted =
                allocation_counter::measure(|| assert!(controller.step(&state).is_ok())).count_total;
            allocations += if t >= 200 { counted } else { 0 };
            state = system
                .next_state(&state, controller.last_input().unwrap(), &normals(&mut rng, state.len()))
                .unwrap();
        }
        assert_eq!(allocations, 0);
        assert_ne!(controller.applied_gain(), Matrix::zeros(system.inputs(), system.states()));
    }
}
