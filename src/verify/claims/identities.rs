//! The identities, which must hold to rounding.

use std::ops::ControlFlow;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::control::Controller;
use crate::error::Result;
use crate::numerics::linalg::dense::{
    add_scaled, apply, column, quadratic_form, sandwich, squared_length, transposed,
};
use crate::numerics::linalg::{Matrix, spectral_radius};
use crate::simulate::{Metric, Scenario, Simulation};
use crate::theory::identities::expand_state;
use crate::verify::claim::Finding;
use crate::verify::units::Side::{Input, Number, PerInput, PerState, State};
use crate::verify::units::Units;
use crate::verify::{Evidence, Headline, Verdict};

/// An error may be this share of the sizes of the terms that went into it: some thousand roundings.
const ROUNDING: f64 = 1e-12;

/// The expansion is checked over this many stretches of this many steps. The run is long enough for any policy to
/// have a gain of its own, and a stretch is short because the bound on its rounding grows at every step.
const STRETCHES: usize = 50;
const STRETCH: usize = 4;

fn finding(evidence: Vec<Evidence>) -> Result<Finding> {
    let residuals =
        evidence.iter().filter(|evidence| evidence.high == ROUNDING).map(|evidence| evidence.value);
    let headline = residuals.reduce(f64::max).map(Headline::residual);
    let finding = match evidence.iter().all(Evidence::passes) {
        true => Finding::new(Verdict::Holds, "it holds to rounding", evidence),
        false => Finding::new(Verdict::Fails, "the two sides differ by more than rounding", evidence),
    };
    Ok(Finding { headline, ..finding })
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

/// The sizes of a scenario's terms, in the units of its own loop.
struct Sizes<'a> {
    scenario: &'a Scenario,
    units: Units,
}

impl<'a> Sizes<'a> {
    fn of(scenario: &'a Scenario) -> Result<Self> {
        Ok(Self { scenario, units: Units::of(scenario)? })
    }

    fn state(&self, state: &[f64]) -> f64 {
        self.units.norm(&column(state), State, Number)
    }

    fn input(&self, input: &[f64]) -> f64 {
        self.units.norm(&column(input), Input, Number)
    }

    fn gain(&self, gain: &Matrix) -> f64 {
        self.units.norm(gain, Input, PerState)
    }

    fn state_weight(&self, weight: &Matrix) -> f64 {
        self.units.norm(weight, PerState, PerState)
    }

    fn input_weight(&self, weight: &Matrix) -> f64 {
        self.units.norm(weight, PerInput, PerInput)
    }

    fn b(&self) -> f64 {
        self.units.norm(self.scenario.system().b(), State, PerInput)
    }

    /// ‖A‖ + ‖B‖ ‖F‖, which bounds A + BF and its rounding error.
    fn closed_loop(&self, gain: &Matrix) -> f64 {
        self.units.norm(self.scenario.system().a(), State, PerState) + self.b() * self.gain(gain)
    }

    /// The terms of Q + F'RF + (A + BF)' P (A + BF) - P.
    fn riccati_terms(&self, gain: &Matrix) -> f64 {
        let (cost, p) = (self.scenario.cost(), self.state_weight(self.scenario.lqr().cost_to_go()));
        self.state_weight(cost.q())
            + self.input_weight(cost.r()) * self.gain(gain).powi(2)
            + p * (1.0 + self.closed_loop(gain).powi(2))
    }
}

pub(crate) fn riccati(scenario: &Scenario, notation: &Notation) -> Result<Finding> {
    let (system, lqr) = (scenario.system(), scenario.lqr());
    let gain = notation.sign * lqr.gain();
    let mut pull = system.b().transpose() * lqr.cost_to_go() * system.a();
    if let Some(cross) = scenario.cost().cross_term() {
        pull += cross.transpose();
    }
    let sizes = Sizes::of(scenario)?;
    let pull_size = sizes.b() * sizes.state_weight(lqr.cost_to_go()) * sizes.closed_loop(&gain)
        + sizes.input_weight(scenario.cost().r()) * sizes.gain(&gain);
    let stationarity = sizes.units.norm(&(lqr.curvature() * &gain + pull), PerInput, PerState);
    let radius = |name: &str, gain: &Matrix| {
        Evidence::at_most(name, spectral_radius(&(system.a() + system.b() * gain)), 1.0)
    };
    finding(vec![
        radius("spectral radius of A + B K0", scenario.settings().fallback_gain()),
        radius("spectral radius of A + BK", &gain),
        relative(
            "relative size of Q + K'RK + L'PL - P",
            sizes.state_weight(&lqr.residual_of(&gain)),
            sizes.riccati_terms(&gain),
        ),
        relative("relative size of SK + B'PA", stationarity, pull_size),
    ])
}

pub(crate) fn fazel(scenario: &Scenario, notation: &Notation) -> Result<Finding> {
    let (theory, optimal) = (scenario.theory()?, scenario.lqr().gain());
    let mut rng = ChaCha8Rng::seed_from_u64(scenario.seed());
    let (sizes, mut worst) = (Sizes::of(scenario)?, 0.0_f64);
    for scale in [1e-3, 1e-2, 0.1, 1.0, 10.0].repeat(20) {
        let offset = Matrix::from_fn(optimal.nrows(), optimal.ncols(), |i, j| {
            scale
                * rng.sample::<f64, _>(StandardNormal)
                * sizes.units.unit(Input, i)
                * sizes.units.unit(PerState, j)
        });
        let gain = optimal + &offset;
        let (left, right) =
            (theory.advantage(&gain)?.left, sandwich(&transposed(&offset), &notation.curvature));
        worst = worst.max(
            sizes.state_weight(&(left - right)) / (sizes.riccati_terms(&gain) + sizes.riccati_terms(optimal)),
        );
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
    let sizes = Sizes::of(scenario)?;
    let energy: f64 = path
        .iter()
        .map(|step| {
            squared_length(&[
                sizes.state(&step.state),
                sizes.input(&step.input),
                sizes.state(&step.next_state),
            ])
        })
        .sum();
    let weight = sizes.riccati_terms(gain) + sizes.input_weight(short.lqr().curvature());
    finding(vec![relative(
        "relative difference from the simulated regret",
        (total - regret).abs(),
        weight * energy,
    )])
}

/// Lemma 2, on a run of the live controller.
pub(crate) fn state_expansion(scenario: &Scenario, notation: &Notation) -> Result<Finding> {
    let (system, sizes) = (scenario.system(), Sizes::of(scenario)?);
    let mut controller =
        Controller::new(scenario.cost().clone(), scenario.settings().clone(), scenario.seed())?;
    let mut rng = ChaCha8Rng::seed_from_u64(!scenario.seed());
    let (mut state, mut worst) = (system.initial_state().to_vec(), 0.0_f64);
    for _ in 0..STRETCHES {
        let (from_here, mut gains, mut shocks) =
            (system.clone().with_initial_state(&state)?, Vec::new(), Vec::new());
        // The same recursion in norms bounds every term of the expansion.
        let mut size = sizes.state(&state);
        for _ in 0..STRETCH {
            let (input, gain) = (controller.step(&state)?.to_vec(), controller.applied_gain());
            let normals: Vec<f64> = (0..state.len()).map(|_| rng.sample(StandardNormal)).collect();
            let exploration = add_scaled(&input, -1.0, &apply(&gain, &state));
            let noise = apply(system.noise_root(), &normals);
            state = system.next_state(&state, &input, &normals)?;
            size =
                size * sizes.closed_loop(&gain) + sizes.b() * sizes.input(&exploration) + sizes.state(&noise);
            gains.push(notation.sign * gain);
            shocks.push(add_scaled(&apply(system.b(), &exploration), 1.0, &noise));
            let error = add_scaled(&expand_state(&from_here, &gains, &shocks)?, -1.0, &state);
            worst = worst.max(sizes.state(&error) / size);
        }
    }
    finding(vec![relative("worst relative difference over 200 steps", worst, 1.0)])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With one state and one input the units cancel, so the size of K'RK is RK² in units of P.
    #[test]
    fn a_term_has_the_same_share_of_the_cost_to_go_in_any_units() {
        let system = crate::System::new(faer::mat![[1.5]], faer::mat![[0.02]]).unwrap();
        let cost = crate::Cost::new(faer::mat![[3.0]], faer::mat![[0.7]]).unwrap();
        let scenario =
            Scenario::new(system, cost, crate::Settings::new(faer::mat![[-50.0]]).unwrap()).unwrap();
        let (sizes, lqr) = (Sizes::of(&scenario).unwrap(), scenario.lqr());
        let found = sizes.input_weight(scenario.cost().r()) * sizes.gain(lqr.gain()).powi(2);
        let expected = 0.7 * lqr.gain()[(0, 0)].powi(2) / lqr.cost_to_go()[(0, 0)];
        approx::assert_relative_eq!(
            found / sizes.state_weight(lqr.cost_to_go()),
            expected,
            max_relative = 1e-9
        );
    }
}
