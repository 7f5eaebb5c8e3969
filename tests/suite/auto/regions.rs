//! The error bars of data that `auto` chose.

use lqac::inference::{Fit, Noise};
use lqac::simulate::{Algorithm, Metric, Simulation};
use lqac::verify::{Slip, Verdict, Verifier};
use lqac::{Controller, Matrix, Scenario};

use crate::support::plants::drawn;
use crate::support::{Z, assert_share, normals, rng, scenario_from, seed};
use lqac::simulate::generate::Family;

const REGIONS: [Metric; 3] = [Metric::CoverAb, Metric::CoverK, Metric::CoverNext];

fn under_auto(scenario: Scenario) -> Scenario {
    scenario.with_algorithm(Algorithm::Auto).with_seed(seed())
}

fn coverage(scenario: Scenario, runs: usize, time: u64) -> [f64; 3] {
    let scenario = under_auto(scenario).with_runs(runs).unwrap();
    let results = Simulation::new(&scenario).at(&[time]).metrics(&REGIONS).run().unwrap();
    REGIONS.map(|metric| results.summary(time, metric).unwrap().mean)
}

/// Many states, unequal noise, and a gain that needs little of B: all that steering feeds on.
fn steered_plant() -> Scenario {
    scenario_from(
        "[system]\nnoise_covariance = [0.5, 0.09, 0.47, 0.06, 0.05, 1]\n\
         A = [[0.11, 0.15, -0.23, -0.09, 0.13, -0.24], [0.32, -0.11, -0.01, -0.2, 0.07, -0.14],\n\
              [-0.05, -0.22, 0.23, -0.31, 0.09, 0.05], [0.08, -0.2, 0.2, 0.18, 0.03, 0.06],\n\
              [-0.03, 0.12, -0.16, 0.11, 0.08, -0.27], [-0.5, -0.02, -0.03, 0.23, 0.01, -0.1]]\n\
         B = [[-0.03, -0.17, -0.32], [-0.03, 0.3, 0.03], [-0.3, 0.09, -0.31],\n\
              [-0.45, 0.14, -0.16], [0.32, 0.09, -0.23], [0.06, 0.37, -0.05]]\n\
         [cost]\nR = 0.14",
    )
}

#[test]
fn they_cover_on_the_papers_plants_and_on_one_that_steering_misleads() {
    assert_coverage([
        ("stable", Scenario::stable()),
        ("unstable", Scenario::unstable()),
        ("the steered plant", steered_plant()),
    ]);
}

#[test]
#[ignore = "takes 20 seconds"]
fn slow_they_cover_on_every_benchmark_plant() {
    assert_coverage(Scenario::BENCHMARKS.iter().map(|&name| (name, Scenario::built_in(name).unwrap())));
}

fn assert_coverage(plants: impl IntoIterator<Item = (&'static str, Scenario)>) {
    for (name, plant) in plants {
        // The first two regions are widened, and may cover more.
        let [dynamics, gain, next] = coverage(plant, 1000, 1000);
        for (what, share) in [("[A, B]", dynamics.min(0.95)), ("K", gain.min(0.95)), ("the next state", next)]
        {
            assert_share(&format!("{what} on {name}"), share, 1000, 0.95, 0.01);
        }
    }
}

/// A region that covers is of no use if it is far wider than the errors. The exact region's statistic has
/// as its mean the number of coefficients, so a quarter of that would mean twice the width.
#[test]
fn they_are_less_than_twice_as_wide_as_the_errors_call_for() {
    for plant in [Scenario::stable(), Scenario::built_in("uav").unwrap(), steered_plant()].map(under_auto) {
        let (system, runs, mut shares) = (plant.system(), 30, [0.0; 2]);
        for run in 0..runs {
            let fit = after_1000_steps(&plant, run).fit().unwrap();
            let regions = [fit.dynamics_region(0.95).unwrap(), fit.gain_region(plant.cost(), 0.95).unwrap()];
            for (k, truth) in [&system.dynamics(), plant.lqr().gain()].into_iter().enumerate() {
                let coefficients = (truth.nrows() * truth.ncols()) as f64;
                shares[k] += regions[k].statistic(truth).unwrap() / coefficients / runs as f64;
                assert!(regions[k].threshold() < 2.0 * coefficients + 6.0);
            }
        }
        assert!(shares.iter().all(|&share| share > 0.25), "{shares:?}");
    }
}

fn after_1000_steps(plant: &Scenario, run: u64) -> Controller {
    let mut controller =
        Controller::new(plant.cost().clone(), plant.settings().clone(), 1000 * seed() + run).unwrap();
    let (system, mut rng) = (plant.system(), rng(run));
    (0..1000).fold(vec![0.0; system.states()], |state, _| {
        system.next_state(&state, controller.step(&state).unwrap(), &normals(&mut rng, state.len())).unwrap()
    });
    controller
}

/// The statistic should be chi-squared with 54 degrees of freedom, whose variance is 108.
#[test]
fn the_live_region_takes_away_what_steering_adds_to_the_statistic() {
    let (plant, runs) = (under_auto(steered_plant()), 600);
    let (system, mut means) = (plant.system(), [0.0; 2]);
    for run in 0..runs {
        let controller = after_1000_steps(&plant, run);
        let fits = [Fit::new(controller.estimate(), Noise::Estimated).unwrap(), controller.fit().unwrap()];
        for (mean, fit) in means.iter_mut().zip(fits) {
            *mean += fit.dynamics_region(0.95).unwrap().statistic(&system.dynamics()).unwrap() / runs as f64;
        }
    }
    let ([plain, live], reach) = (means, Z * (108.0 / runs as f64).sqrt());
    assert!(plain > 54.0 + reach && (live - 54.0).abs() < reach, "{plain} and {live}");
}

/// With so small an A, any B explains the closed loop. A fit that takes noise for a B a thousand times too
/// large explores a thousand times too little, and may never find out.
#[test]
fn noise_is_not_left_to_pass_for_a_strong_input() {
    let plant = scenario_from(
        "[system]\nA = -0.07\nB = [[0.5, 0.8]]\n[cost]\nQ = 0.25\nR = [[0.49, -0.48], [-0.48, 0.71]]",
    );
    let scenario = under_auto(plant).with_runs(2000).unwrap();
    let results = Simulation::new(&scenario).at(&[1000]).metrics(&[Metric::ErrAb]).run().unwrap();
    let lost = results.values(1000, Metric::ErrAb).unwrap().iter().filter(|&&error| error > 30.0).count();
    println!("{lost} of 2000 runs are lost");
    // At the measured rate of 2%, 5% is nine deviations away.
    assert!(lost <= 100, "{lost}");
}

#[test]
fn verify_checks_them_and_nothing_of_algorithm_1() {
    let scenario = under_auto(Scenario::built_in("uncontrollable").unwrap()).with_horizon(1000).unwrap();
    let verifier = Verifier::new(&scenario);
    for claim in verifier.run().unwrap() {
        let is_region = ["corollary-3", "corollary-4", "corollary-5", "chosen-input", "prediction-region"];
        let applies = is_region.contains(&claim.id) || claim.reason.contains("to rounding");
        assert_eq!(
            claim.verdict,
            if applies { Verdict::Holds } else { Verdict::NotApplicable },
            "{claim:#?}"
        );
    }
}

/// With σ = 0.5, σ for σ² doubles the regions' variance, so they cover more. The other two slips move them both ways.
#[test]
fn every_slip_in_a_region_fails_it() {
    let plant = scenario_from("[system]\nA = [[0.9, 0.3], [-0.2, 0.6]]\nB = [0, 1]\nsigma = 0.5");
    let scenario = under_auto(plant).with_horizon(256).unwrap().with_runs(4000).unwrap();
    let verifier = Verifier::new(&scenario);
    for slip in [
        Slip::SigmaForVariance,
        Slip::WrongFreedom,
        Slip::TransposedKronecker,
        Slip::FlippedGain,
        Slip::DroppedInputWeight,
    ] {
        let mut claims = verifier.clone().with_slip(slip).only(slip.claims()).run().unwrap();
        claims.retain(|claim| claim.verdict != Verdict::NotApplicable);
        assert!(
            !claims.is_empty() && claims.iter().all(|claim| claim.verdict == Verdict::Fails),
            "{slip:?}: {claims:#?}"
        );
    }
}

/// Here K is so far from linear in the estimate that the plain region covers about a quarter of the runs. It would thus stay under its level
/// even with twice the degrees of freedom.
#[test]
fn a_nonlinear_gain_hides_no_slip() {
    let plant = scenario_from(
        "[system]\nA = [[-0.18, -0.51], [0.94, 1.42]]\nB = [[-0.04, 0.11], [0.16, -0.12]]\n[cost]\nR = [[27, 0], [0, 27]]\n\
         [controller]\nK0 = [[-0.29, -0.37], [0.07, 0.09]]",
    );
    let scenario = under_auto(plant).with_horizon(500).unwrap().with_runs(4000).unwrap();
    let verifier = Verifier::new(&scenario).only(&["corollary-4"]);
    let claim = verifier.run().unwrap().remove(0);
    let plain = claim.evidence.iter().find(|item| item.name.ends_with("before widening: coverage at 95%"));
    assert!(claim.verdict == Verdict::Holds && plain.unwrap().value < 0.5, "{claim:#?}");
    assert_eq!(verifier.with_slip(Slip::WrongFreedom).run().unwrap()[0].verdict, Verdict::Fails);
}

/// Four degrees of freedom for three raise the 50% region's coverage to 0.66, and steering takes some of that back. The
/// usual number of runs cannot tell the rest from a variance that is 15% too large, which gives 0.56.
#[test]
#[ignore = "it takes some seconds, and continuous integration runs it"]
fn slow_runs_are_added_until_a_small_slip_fails() {
    let plant = scenario_from(
        "[system]\nA = [[0.26, 0.11, -0.59], [-0.83, 0.24, 0.87], [0.05, -0.48, -0.54]]\nB = [-0.39, 0.09, 0.18]",
    );
    let scenario = under_auto(plant);
    let claims =
        Verifier::new(&scenario).only(&["chosen-input"]).with_slip(Slip::WrongFreedom).run().unwrap();
    assert_eq!(claims[0].verdict, Verdict::Fails, "{claims:#?}");
}

/// The constants were chosen with plants 0 to 199 in view, and not these.
#[test]
#[ignore = "it takes some minutes"]
fn soak_they_cover_on_200_generated_plants_with_unequal_noise() {
    let covers = |number: u64| {
        let mut rng = rng(number);
        let plant = drawn(Family::Regulation, number);
        let n = plant.system().states();
        let noise = Matrix::from_fn(n, n, |i, j| {
            f64::from(i == j) * 10f64.powf(rand::RngExt::random_range(&mut rng, -2.0..0.0))
        });
        let system = plant.system().clone().with_noise_covariance(&noise).unwrap();
        coverage(Scenario::new(system, plant.cost().clone(), plant.settings().clone()).unwrap(), 1000, 1000)
    };
    let found: Vec<[f64; 3]> = (200..400).map(covers).collect();
    for (k, metric) in REGIONS.iter().enumerate() {
        let mut shares: Vec<f64> = found.iter().map(|shares| shares[k]).collect();
        shares.sort_by(f64::total_cmp);
        println!(
            "{}: least {:?}, median {}, most {}",
            metric.name(),
            &shares[..10],
            shares[100],
            shares[199]
        );
        assert_share(metric.name(), shares[10].min(0.95), 1000, 0.95, 0.0);
    }
}
