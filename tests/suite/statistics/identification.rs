//! Coverage with an estimated noise covariance, the warnings, and the safety check.

use lqac::inference::{Caveat, Identifier, Noise, StateLimits};
use lqac::{Controller, Cost, Lqr, Matrix, Scenario, mat};
use rand::RngExt;
use rayon::prelude::*;

use crate::support::{assert_share, column, normals, rng};

/// Two states in very different units, with correlated noise.
struct Experiment {
    steps: usize,
    feedback: f64,
    offset: f64,
    sensor_noise: f64,
}

const PLAIN: Experiment = Experiment { steps: 400, feedback: 0.0, offset: 0.0, sensor_noise: 0.0 };

fn truth() -> Matrix {
    mat![[0.6, 0.002, 1.0], [-20.0, 0.5, 50.0]]
}

impl Experiment {
    /// The fit, and the transition (x, u, x⁺) that would come next.
    fn run(&self, intercept: bool, stream: u64) -> (Identifier, [Vec<f64>; 3]) {
        let (mut rng, mut log, mut state) =
            (rng(stream), Identifier::new(2, 1, intercept).unwrap(), vec![0.0; 2]);
        for t in 0.. {
            let draws = normals(&mut rng, 4);
            let input = vec![self.feedback * state[0] + draws[2]];
            log.push(&[state[0] + self.sensor_noise * draws[3], state[1]], &input).unwrap();
            let noise = mat![[0.3, 0.0], [20.0, 30.0]] * column(&draws[..2]) + mat![[self.offset], [0.0]];
            let next = (truth() * column(&[state[0], state[1], input[0]]) + noise).col_as_slice(0).to_vec();
            if t == self.steps {
                return (log, [state, input, next]);
            }
            state = next;
        }
        unreachable!()
    }
}

fn shares<const N: usize>(runs: usize, outcome: impl Fn(u64) -> [bool; N] + Sync) -> [f64; N] {
    let outcomes: Vec<[bool; N]> = (0..runs as u64).into_par_iter().map(&outcome).collect();
    std::array::from_fn(|i| outcomes.iter().filter(|outcome| outcome[i]).count() as f64 / runs as f64)
}

#[test]
fn small_sample_quantiles_cover_where_chi_squared_ones_do_not() {
    // Independent transitions, for which the Lawley-Hotelling law is exact and only McKeon's fit to it is not.
    for (count, level, exact) in [(14, 0.95, true), (14, 0.5, true), (7, 0.95, false)] {
        let [joint, naive, single] = shares(10_000, |run| {
            let (mut rng, mut log) = (rng(run), Identifier::new(2, 1, false).unwrap());
            for _ in 0..count {
                let z = normals(&mut rng, 5);
                let next = truth() * column(&z[..3]) + mat![[0.3, 0.0], [20.0, 30.0]] * column(&z[3..]);
                log.push_run(&[&z[..2], next.col_as_slice(0)], &[&z[2..3]]).unwrap();
            }
            let region = log.fit(Noise::Estimated).unwrap().dynamics_region(level).unwrap();
            let chi_squared = log.fit(Noise::Known(1.0)).unwrap().dynamics_region(level).unwrap().threshold();
            let miss = (region.center() - truth())[(1, 0)].abs();
            [
                region.contains(&truth()).unwrap(),
                region.statistic(&truth()).unwrap() <= chi_squared,
                miss <= region.interval_half_widths()[(1, 0)],
            ]
        });
        assert_share("one entry", single, 10_000, level, 0.0);
        assert_share("joint", if exact { joint } else { joint.min(level) }, 10_000, level, 0.005);
        assert!(naive < level - 0.05);
    }
}

#[test]
fn regions_cover_in_open_and_closed_loop() {
    let cost = Cost::new(mat![[1.0, 0.0], [0.0, 1e-4]], mat![[1.0]]).unwrap();
    let gain = Lqr::of_dynamics(&truth(), &cost).unwrap().gain().clone();
    for (feedback, offset, level) in [(0.0, 0.0, 0.95), (-0.9, 0.0, 0.95), (-0.9, 5.0, 0.9)] {
        let found = shares(3000, |run| {
            let (log, [state, input, next]) =
                Experiment { steps: 200, feedback, offset, ..PLAIN }.run(offset != 0.0, run);
            let fit = log.fit(Noise::Estimated).unwrap();
            let next = fit.prediction_region(&state, &input, level).unwrap().contains_state(&next);
            [
                fit.dynamics_region(level).unwrap().contains(&truth()),
                fit.gain_region(&cost, level).unwrap().contains(&gain),
                next,
            ]
            .map(Result::unwrap)
        });
        found
            .into_iter()
            .zip(["[A, B]", "K", "next state"])
            .for_each(|(share, what)| assert_share(what, share, 3000, level, 0.01));
    }
}

#[test]
fn warnings_are_rare_on_sound_data_and_sure_on_unsound() {
    let raised = |experiment: Experiment, noise: Noise, wanted: fn(&Caveat) -> bool| {
        shares(500, |run| [experiment.run(false, run).0.caveats(noise).iter().any(wanted)])[0]
    };
    assert_share("any warning", raised(PLAIN, Noise::Estimated, |_| true), 500, 0.002, 0.0);
    assert_eq!(
        raised(Experiment { offset: 1.0, ..PLAIN }, Noise::Estimated, |caveat| *caveat
            == Caveat::NeedsIntercept),
        1.0
    );
    assert_eq!(
        raised(Experiment { steps: 49, ..PLAIN }, Noise::Estimated, |caveat| matches!(
            caveat,
            Caveat::FewTransitions { found: 49, wanted: 50 }
        )),
        1.0
    );
    assert_eq!(
        raised(PLAIN, Noise::Known(0.3), |caveat| matches!(caveat, Caveat::WrongSigma { state: 1, .. })),
        1.0
    );
    assert_share(
        "a right sigma",
        raised(PLAIN, Noise::Known(0.3), |caveat| matches!(caveat, Caveat::WrongSigma { state: 0, .. })),
        500,
        0.001,
        0.0,
    );
    let noisy = Experiment { steps: 3000, sensor_noise: 0.5, ..PLAIN };
    assert_eq!(
        raised(
            noisy,
            Noise::Estimated,
            |caveat| matches!(caveat, Caveat::CorrelatedResiduals { state: 0, correlation } if *correlation < 0.0)
        ),
        1.0
    );
}

#[test]
fn inputs_called_safe_break_the_limit_at_the_rate_of_the_regions_edge() {
    // Each candidate is the largest that passes. Its margin is √χ²₂(0.8) = 1.794 deviations, beyond
    // which a normal variable lies with probability 0.0364: well inside the 20% that is promised.
    let (scenario, limits) = (Scenario::stable(), StateLimits::new().with(&[0.0, 1.0], 4.0).unwrap());
    let [broken, bolder_allowed] = shares(6000, |run| {
        let (mut rng, mut state) = (rng(run), vec![0.0; 2]);
        let mut controller =
            Controller::new(scenario.cost().clone(), scenario.settings().clone(), rng.random())
                .unwrap()
                .with_noise(Noise::Known(1.0))
                .unwrap();
        for _ in 0..300 {
            state = scenario
                .system()
                .next_state(&state, controller.step(&state).unwrap(), &normals(&mut rng, 2))
                .unwrap();
        }
        controller.step(&state).unwrap();
        let region = |input: f64| controller.prediction_region(&[input], 0.8).unwrap();
        let input = (0..6).fold(0.0, |input, _| input + limits.margins(&region(input)).unwrap()[0] - 1e-3);
        assert!(limits.allow(&region(input)).unwrap());
        [
            scenario.system().next_state(&state, &[input], &normals(&mut rng, 2)).unwrap()[1] > 4.0,
            limits.allow(&region(input + 0.01)).unwrap(),
        ]
    });
    assert_share("violations", broken, 6000, 0.0364, 0.003);
    assert_eq!(bolder_allowed, 0.0);
}

#[test]
fn each_warning_starts_at_its_stated_level() {
    // With two states each test is at 0.0005, where the chi-squared quantile is 12.116.
    let mut near_the_edge = 0;
    for run in 0..1500 {
        let (log, _) = Experiment { steps: 200, sensor_noise: 0.3, ..PLAIN }.run(false, run);
        let statistic = 199.0 * log.residual_correlations()[0].powi(2);
        let warned = log
            .caveats(Noise::Estimated)
            .iter()
            .any(|caveat| matches!(caveat, Caveat::CorrelatedResiduals { state: 0, .. }));
        assert!(warned == (statistic > 12.116) || (statistic - 12.116).abs() < 1e-3, "{statistic}");
        near_the_edge += usize::from((9.6..12.1).contains(&statistic));
    }
    assert!(near_the_edge > 0);
    let (log, _) = Experiment { steps: 103, ..PLAIN }.run(false, 0);
    let measured = log.fit(Noise::Estimated).unwrap().noise_covariance()[(0, 0)].sqrt();
    for (scale, expected) in [(0.99, false), (1.01, true), (-0.99, false), (-1.01, true)] {
        let sigma = measured * (scale * (12.116_f64 / 200.0).sqrt()).exp();
        assert_eq!(
            log.caveats(Noise::Known(sigma))
                .iter()
                .any(|caveat| matches!(caveat, Caveat::WrongSigma { state: 0, .. })),
            expected
        );
    }
}

#[test]
fn an_exact_log_needs_an_intercept_only_if_it_has_one() {
    for (scale, offset) in [1e-4, 1e4].into_iter().flat_map(|scale| [0.0, 1e-8, 1e-4].map(|o| (scale, o))) {
        let (mut log, mut state) = (Identifier::new(1, 1, false).unwrap(), 0.0);
        for input in normals(&mut rng(0), 100) {
            log.push(&[state], &[scale * input]).unwrap();
            state = 0.5 * state + scale * (input + offset);
        }
        let warned = log.caveats(Noise::Estimated).contains(&Caveat::NeedsIntercept);
        assert_eq!(warned, offset > 1e-6, "scale {scale}, offset {offset}");
    }
}
