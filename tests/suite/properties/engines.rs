//! The batch engine against the reference engine, and what results may depend on.

use lqac::control::Policy;
use lqac::simulate::{Algorithm, Engine, Metric, NoiseTable, Results, Simulation, Summary};
use lqac::{Controller, Cost, Error, LeastSquares, Lqr, Matrix, Scenario, Settings, System};
use proptest::prelude::*;

use crate::support::plants::plant;
use crate::support::{cases, column, identity, path_of, replay_scenario, scenario_from};

/// The policies that the batch engine has code for. Any other runs on the reference engine, whichever is asked for.
const BATCHED: [Algorithm; 4] =
    [Algorithm::Stepwise, Algorithm::Doubling, Algorithm::Thompson, Algorithm::Auto];

fn sized(scenario: Scenario, runs: usize, horizon: u64) -> Scenario {
    scenario.with_runs(runs).unwrap().with_horizon(horizon).unwrap()
}

fn bits(results: &Results, runs: usize) -> Vec<u64> {
    let values = results
        .times()
        .iter()
        .flat_map(|&time| results.metrics().iter().map(move |&metric| results.values(time, metric).unwrap()));
    values.flat_map(|values| values.into_iter().take(runs)).map(f64::to_bits).collect()
}

/// The largest distance between two engines' paths, relative to the largest state so far.
fn distance(simulation: Simulation<'_>, engine: Engine) -> f64 {
    let [fast, plain] = [engine, Engine::Reference].map(|engine| path_of(&simulation.clone().engine(engine)));
    let (mut size, mut worst) = (1.0_f64, 0.0_f64);
    for (fast, plain) in fast.iter().zip(&plain) {
        let [fast, plain] = [fast, plain].map(|step| column(&[&step.state[..], &step.input].concat()));
        size = size.max(plain.norm_l2());
        worst = worst.max((fast - plain).norm_l2() / size);
    }
    worst
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn batch_engine_follows_the_reference_engine(plant in plant(), algorithm in prop::sample::select(&BATCHED[..]), portable in any::<bool>()) {
        // The first gains come from barely determined fits, which magnify any difference at all. How
        // much shows when the reference engine itself starts 1e-9 away, the kernel's accuracy.
        let scenario = sized(plant.scenario.clone().with_algorithm(algorithm), 1, 80);
        let nudged = scenario.system().clone().with_sigma(scenario.system().sigma() * (1.0 + 1e-9)).unwrap();
        let nudged = Scenario::new(nudged, scenario.cost().clone(), scenario.settings().clone()).unwrap();
        let nudged = sized(nudged.with_algorithm(algorithm).with_seed(scenario.seed()), 1, 80);
        let [plain, moved] = [&scenario, &nudged].map(|scenario| Simulation::new(scenario).engine(Engine::Reference).at(&[80]).metrics(&[Metric::Excess]).run().unwrap());
        let [plain, moved] = [plain, moved].map(|results| results.summary(80, Metric::Excess).unwrap().mean);
        prop_assume!((moved / plain - 1.0).abs() < 1e-7 && plain < 1e10);
        let distance = distance(Simulation::new(&scenario), if portable { Engine::Portable } else { Engine::Batch });
 prop_assert!(distance <= 1e-6, "{distance:e}");
    }
}

/// A chain of lags with time constants of 3 to 30 steps, whose costs and units differ with `variant`.
fn chain(n: usize, d: usize, variant: usize) -> Scenario {
    let unit = |i: usize| if variant == 1 { 10f64.powi(i as i32 % 3 - 1) } else { 1.0 };
    let pole = |i: usize| 0.97 - 0.3 * i as f64 / n as f64;
    let a = Matrix::from_fn(n, n, |i, j| {
        unit(i) / unit(j) * if i == j { pole(i) } else { 0.2 * f64::from(j == i + 1) }
    });
    let b = Matrix::from_fn(n, d, |i, j| unit(i) * f64::from(i + j + 1 == n));
    let q = Matrix::from_fn(n, n, |i, j| f64::from(i == j && (variant != 2 || i == 0)) / unit(i).powi(2));
    let cross = Matrix::from_fn(n, d, |i, j| if variant == 3 && i == j { 0.5 } else { 0.0 });
    let cost = Cost::new(q, 10.0 * identity(d)).unwrap().with_cross_term(&cross).unwrap();
    let settings = Settings::new(Matrix::zeros(d, n)).unwrap().with_gain_limit(1e3).unwrap();
    Scenario::new(System::new(a, b).unwrap(), cost, settings).unwrap()
}

#[test]
fn every_gain_solves_its_own_riccati_equation() {
    let semidefinite = scenario_from(
        "[system]\nA=[[1,0.1],[0,1]]\nB=[0,0.1]\n[cost]\nQ=[[1,0],[0,0]]\n[controller]\nK0=[-1,-2]\nc_x=50",
    );
    let chains = [[3, 1], [4, 2], [5, 1], [6, 3], [7, 2]]
        .into_iter()
        .flat_map(|[n, d]| (0..4).map(move |variant| chain(n, d, variant)));
    for scenario in
        ["stable", "unstable", "skewed"].map(replay_scenario).into_iter().chain([semidefinite]).chain(chains)
    {
        // With no exploration noise in one step of three, u = Kx shows the gain along x.
        let (n, d) = scenario.system().b().shape();
        let settings = scenario.settings().clone().with_state_limit(f64::INFINITY).unwrap();
        let scenario = sized(scenario.with_settings(settings).unwrap(), 1, 3000);
        let mut noise = crate::support::normals(&mut crate::support::rng(0), 3001 * (n + d));
        noise.chunks_mut(n + d).skip(30).step_by(3).for_each(|row| row[n..].fill(0.0));
        let table = NoiseTable::new(n + d, noise).unwrap();
        for engine in [Engine::Batch, Engine::Portable] {
            let (path, mut lagged) = (
                path_of(&Simulation::new(&scenario).engine(engine).replay(&table)),
                LeastSquares::new(n, d).unwrap(),
            );
            for (t, step) in path.iter().enumerate().skip(2) {
                lagged.push(&path[t - 2].state, &path[t - 2].input, &path[t - 2].next_state).unwrap();
                let lqr = (t >= 30 && t % 3 == 0)
                    .then(|| Lqr::of_dynamics(&lagged.dynamics(), scenario.cost()).unwrap());
                if let Some(gain) = lqr
                    .as_ref()
                    .map(Lqr::gain)
                    .filter(|gain| gain.norm_l2() < scenario.settings().gain_limit())
                {
                    let error = (column(&step.input) - gain * column(&step.state)).norm_l2()
                        / (gain.norm_l2() * column(&step.state).norm_l2());
                    assert!(error <= 1e-9, "{error:e} at t = {t}, n = {n}");
                }
            }
        }
    }
}

#[test]
fn degenerate_data_go_to_the_reference_code() {
    // With no exploration at all, u = Kx is collinear with x for as long as the gain stands still.
    let scenario = sized(
        scenario_from(
            "[system]\nA=[[0.5,0.2],[0,0.7]]\nB=[1,0.5]\n[controller]\nK0=[-0.3,-0.1]\nc_x=1e-9\npolicy='doubling'",
        ),
        1,
        40,
    );
    let mut noise = crate::support::normals(&mut crate::support::rng(0), 41 * 3);
    noise.chunks_mut(3).for_each(|row| row[2] = 0.0);
    let table = NoiseTable::new(3, noise).unwrap();
    let simulation = Simulation::new(&scenario).replay(&table).at(&[40]);
    let [fast, plain] =
        [Engine::Batch, Engine::Reference].map(|engine| simulation.clone().engine(engine).run().unwrap());
    let error = |results: &Results| results.summary(40, Metric::ErrK).unwrap().mean;
    assert!((error(&fast) - error(&plain)).abs() < 1e-8);
    assert_eq!(fast.summary(40, Metric::CoverAb).unwrap().undefined, 1);
}

#[test]
fn every_metric_agrees_across_engines_and_runs() {
    for algorithm in BATCHED {
        let scenario = sized(replay_scenario("skewed").with_algorithm(algorithm), 6, 100);
        let [fast, plain] = [Engine::Batch, Engine::Reference]
            .map(|engine| Simulation::new(&scenario).engine(engine).at(&[1, 3, 99, 100]).run().unwrap());
        for (fast, plain) in bits(&fast, 6)
            .into_iter()
            .zip(bits(&plain, 6))
            .map(|(fast, plain)| (f64::from_bits(fast), f64::from_bits(plain)))
        {
            assert!(
                fast == plain
                    || fast.is_nan() && plain.is_nan()
                    || (fast - plain).abs() <= 1e-6 * (1.0 + plain.abs()),
                "{algorithm:?}: {fast} against {plain}"
            );
        }
    }
}

#[test]
fn results_do_not_depend_on_threads_or_the_number_of_runs() {
    let run = |runs: usize, threads: usize| {
        let (pool, scenario) = (
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap(),
            sized(replay_scenario("stable"), runs, 200),
        );
        pool.install(|| Simulation::new(&scenario).at(&[20, 200]).run().unwrap())
    };
    let whole = run(301, 1);
    assert_eq!(bits(&whole, 301), bits(&run(301, 3), 301));
    assert_eq!(bits(&whole, 5), bits(&run(5, 2), 5));
}

#[test]
fn memory_does_not_grow_with_the_horizon() {
    let peak = |horizon: u64| {
        let (scenario, pool) = (
            sized(Scenario::stable(), 4, horizon),
            rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap(),
        );
        let simulation = Simulation::new(&scenario).at(&[horizon]);
        pool.install(|| allocation_counter::measure(|| drop(simulation.run().unwrap())).bytes_max)
    };
    assert!(peak(1_000_000) <= peak(10_000));
}

#[test]
fn a_policy_of_ones_own_meets_the_same_noise() {
    let scenario = sized(replay_scenario("skewed"), 3, 200);
    let simulation = Simulation::new(&scenario).at(&[200]).metrics(&[Metric::Regret, Metric::ErrK]);
    let own = simulation
        .run_policy(|_| Controller::new(scenario.cost().clone(), scenario.settings().clone(), 0))
        .unwrap();
    for &metric in own.metrics() {
        approx::assert_relative_eq!(
            own.values(200, metric).unwrap()[..],
            simulation.run().unwrap().values(200, metric).unwrap()[..],
            max_relative = 1e-6
        );
    }
}

struct Constant(Vec<f64>);

impl Policy for Constant {
    fn input(&mut self, _: &[f64], _: &[f64]) -> lqac::Result<Vec<f64>> {
        Ok(self.0.clone())
    }
}

#[test]
fn diverged_runs_are_counted() {
    let scenario = sized(Scenario::unstable(), 3, 400);
    let simulation = Simulation::new(&scenario).at(&[10, 400]);
    let results = simulation.run_policy(|_| Ok(Constant(vec![0.0; 3]))).unwrap();
    assert_eq!([10, 400].map(|time| results.summary(time, Metric::Regret).unwrap().undefined), [0, 3]);
    assert!(matches!(simulation.run_policy(|_| Ok(Constant(vec![0.0]))), Err(Error::Length { .. })));
    let huge = scenario_from("[system]\nA=0.5\nB=1\nx0=1e90");
    assert_eq!(
        Simulation::new(&huge).trajectory(|_| std::ops::ControlFlow::Continue(())),
        Err(Error::Diverged { run: 0, time: 0 })
    );
}

#[test]
fn summaries_match_numpy() {
    let Summary { mean, se, q05, median, q95, undefined, .. } = Summary::of(&[4.0, 1.0, f64::NAN, 2.0, 9.0]);
    approx::assert_relative_eq!(
        [mean, se, q05, median, q95][..],
        [4.0, (38.0_f64 / 12.0).sqrt(), 1.15, 3.0, 8.25][..],
        max_relative = 1e-12
    );
    assert_eq!(undefined, 1);
}
