//! The identities, which must hold to rounding.

use std::ops::ControlFlow;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::control::Controller;
use crate::error::Result;
use crate::linalg::dense::{add_scaled, apply, quadratic_form, sandwich, squared_length, transposed};
use crate::linalg::{Matrix, spectral_radius};
use crate::simulate::{Metric, Scenario, Simulation};
use crate::theory::identities::expand_state;
use crate::verify::claim::Finding;
use crate::verify::{Evidence, Verdict};

/// An error may be this share of the sizes of the terms that went into it: some thousand roundings.
const ROUNDING: f64 = 1e-12;

fn finding(evidence: Vec<Evidence>) -> Result<Finding> {
    Ok(match evidence.iter().all(Evidence::passes) {
        true => Finding::new(Verdict::Holds, "it holds to rounding", evidence),
        false => Finding::new(Verdict::Fails, "the two sides differ by more than rounding", evidence),
    })
}

fn relative(name: &str, error: f64, scale: f64) -> Evidence {
    Evidence::at_most(name, error / scale.max(f64::MIN_POSITIVE), ROUNDING)
}

/// What the symbols of the identities stand for.
#[derive(Clone)]
pub(crate) struct Notation {
    /// The sign in u = Kx.
    pub(crate) sign: f64,
    /// S.
    pub(crate) curvature: Matrix,
}

impl Notation {
    pub(crate) fn of(scenario: &Scenario) -> Self {
        Self { sign: 1.0, curvature: scenario.lqr().curvature().clone() }
    }
}

/// ‖A‖ + ‖B‖ ‖F‖, which bounds A + BF and its rounding error.
fn loop_size(scenario: &Scenario, gain: &Matrix) -> f64 {
    scenario.system().a().norm_l2() + scenario.system().b().norm_l2() * gain.norm_l2()
}

/// The sizes of the terms of Q + F'RF + (A + BF)' P (A + BF) - P.
fn term_sizes(scenario: &Scenario, gain: &Matrix) -> f64 {
    let (cost, p) = (scenario.cost(), scenario.lqr().cost_to_go().norm_l2());
    cost.q().norm_l2()
        + cost.r().norm_l2() * gain.squared_norm_l2()
        + p * (1.0 + loop_size(scenario, gain).powi(2))
}

pub(crate) fn riccati(scenario: &Scenario, notation: &Notation) -> Result<Finding> {
    let (system, lqr) = (scenario.system(), scenario.lqr());
    let gain = notation.sign * lqr.gain();
    let mut pull = system.b().transpose() * lqr.cost_to_go() * system.a();
    if let Some(cross) = scenario.cost().cross_term() {
        pull += cross.transpose();
    }
    let pull_size = system.b().norm_l2() * lqr.cost_to_go().norm_l2() * loop_size(scenario, &gain)
        + scenario.cost().r().norm_l2() * gain.norm_l2();
    let radius = |name: &str, gain: &Matrix| {
        Evidence::at_most(name, spectral_radius(&(system.a() + system.b() * gain)), 1.0)
    };
    finding(vec![
        radius("spectral radius of A + B K0", scenario.settings().fallback_gain()),
        radius("spectral radius of A + BK", &gain),
        relative(
            "relative size of Q + K'RK + L'PL - P",
            lqr.residual_of(&gain).norm_l2(),
            term_sizes(scenario, &gain),
        ),
        relative("relative size of SK + B'PA", (lqr.curvature() * &gain + pull).norm_l2(), pull_size),
    ])
}

pub(crate) fn fazel(scenario: &Scenario, notation: &Notation) -> Result<Finding> {
    let (theory, optimal) = (scenario.theory()?, scenario.lqr().gain());
    let mut rng = ChaCha8Rng::seed_from_u64(scenario.seed());
    let mut worst: f64 = 0.0;
    for scale in [1e-3, 1e-2, 0.1, 1.0, 10.0].repeat(20) {
        let offset = Matrix::from_fn(optimal.nrows(), optimal.ncols(), |_, _| {
            scale * rng.sample::<f64, _>(StandardNormal)
        });
        let gain = optimal + &offset;
        let (left, right) =
            (theory.advantage(&gain)?.left, sandwich(&transposed(&offset), &notation.curvature));
        worst = worst
            .max((left - right).norm_l2() / (term_sizes(scenario, &gain) + term_sizes(scenario, optimal)));
    }
    finding(vec![relative("worst relative difference over 100 gains", worst, 1.0)])
}

/// The engine's regret of one run, against the three parts computed from its path.
pub(crate) fn regret_decomposition(scenario: &Scenario, notation: &Notation) -> Result<Finding> {
    let short = scenario.clone().with_runs(1)?.with_horizon(scenario.horizon().min(1000))?;
    let simulation = Simulation::new(&short).at(&[short.horizon()]).metrics(&[Metric::Regret]);
    let mut path = Vec::new();
    simulation.trajectory(|step| {
        path.push(step);
        ControlFlow::Continue(())
    })?;
    let regret =
        simulation.run()?.summary(short.horizon(), Metric::Regret).map_or(f64::NAN, |summary| summary.mean);
    let (parts, gain) = (short.theory()?.regret_parts(&path)?, short.lqr().gain());
    let offsets = path[1..].iter().map(|step| add_scaled(&step.input, -1.0, &apply(gain, &step.state)));
    let excess: f64 = offsets.map(|offset| quadratic_form(&notation.curvature, &offset)).sum();
    let total = excess + parts.boundary + parts.martingale;
    let energy: f64 = path
        .iter()
        .map(|step| {
            [&step.state, &step.input, &step.next_state].map(|x| squared_length(x)).iter().sum::<f64>()
        })
        .sum();
    let weight = term_sizes(&short, gain) + short.lqr().curvature().norm_l2();
    finding(vec![relative(
        "relative difference from the simulated regret",
        (total - regret).abs(),
        weight * energy,
    )])
}

/// Lemma 2, on 30 steps of the live controller.
pub(crate) fn state_expansion(scenario: &Scenario, notation: &Notation) -> Result<Finding> {
    let system = scenario.system();
    let mut controller =
        Controller::new(scenario.cost().clone(), scenario.settings().clone(), scenario.seed())?;
    let mut rng = ChaCha8Rng::seed_from_u64(!scenario.seed());
    let (mut state, mut gains, mut shocks) = (system.initial_state().to_vec(), Vec::new(), Vec::new());
    // The same recursion in norms bounds every term of the expansion.
    let mut size = squared_length(&state).sqrt();
    let mut worst: f64 = 0.0;
    for _ in 0..30 {
        let input = controller.step(&state)?.to_vec();
        let (gain, normals) = (
            controller.applied_gain(),
            (0..state.len()).map(|_| rng.sample(StandardNormal)).collect::<Vec<f64>>(),
        );
        let exploration = add_scaled(&input, -1.0, &apply(&gain, &state));
        let noise = apply(system.noise_root(), &normals);
        let shock = add_scaled(&apply(system.b(), &exploration), 1.0, &noise);
        state = system.next_state(&state, &input, &normals)?;
        size = size * loop_size(scenario, &gain)
            + system.b().norm_l2() * squared_length(&exploration).sqrt()
            + squared_length(&noise).sqrt();
        gains.push(notation.sign * gain);
        shocks.push(shock);
        worst = worst.max(
            squared_length(&add_scaled(&expand_state(system, &gains, &shocks)?, -1.0, &state)).sqrt() / size,
        );
    }
    finding(vec![relative("worst relative difference over 30 steps", worst, 1.0)])
}
