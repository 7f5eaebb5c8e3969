//! Plants and scenarios drawn from a seed, for sweeps that count outcomes and do not shrink.

use lqac::linalg::spectral_norm;
use lqac::{Cost, Lqr, Scenario, Schedule, Settings, System};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::plants::{Kind, Pool, dynamics};

fn pool(rng: &mut ChaCha8Rng) -> Pool {
    Pool((0..36).map(|_| rng.random_range(-1.0..1.0)).collect())
}

pub fn logarithmic(rng: &mut ChaCha8Rng, low: f64, high: f64) -> f64 {
    rng.random_range(low.ln()..high.ln()).exp()
}

/// Up to 6 states and 3 inputs, of every kind, with unit noise. K0 is optimal for a Q that is up to a
/// thousand times too small, or is merely stabilizing.
pub fn plant(rng: &mut ChaCha8Rng) -> Scenario {
    let kinds = [Kind::Stable, Kind::Unstable, Kind::NonNormal, Kind::Defective, Kind::Uncontrollable];
    let (n, d, kind) = (rng.random_range(1..=6), rng.random_range(1..=3), kinds[rng.random_range(0..5)]);
    let [first, second, third, q, r] = [(); 5].map(|()| pool(rng));
    let (a, b, mut fallback) =
        dynamics(kind, rng.random_range(0.2..0.95), first.matrix(n, n), second.matrix(n, d), &third);
    let (system, q, r) =
        (System::new(a, b).unwrap(), q.definite(n), r.definite(d) * logarithmic(rng, 0.03, 10.0));
    if rng.random() {
        let timid = Cost::new(&q * logarithmic(rng, 1e-3, 1.0), r.clone()).unwrap();
        fallback = Lqr::new(&system, &timid).unwrap().gain().clone();
    }
    Scenario::new(system, Cost::new(q, r).unwrap(), Settings::new(fallback).unwrap())
        .unwrap()
        .with_seed(super::seed())
}

/// A [`plant`] under any constants that the paper's theory covers.
pub fn scenario(rng: &mut ChaCha8Rng) -> Scenario {
    let plant = plant(rng);
    let [sigma, tau] = [(); 2].map(|()| logarithmic(rng, 1e-3, 1e3));
    let (beta, alpha) = match rng.random_range(0..6) {
        0 => (0.5, rng.random_range(1.51..5.0)),
        1 => (1.0, rng.random_range(-3.0..1.0_f64).min(0.0)),
        2 => (rng.random_range(0.501..0.999), rng.random_range(-20.0..20.0)),
        _ => (rng.random_range(0.501..0.999), rng.random_range(-2.0..3.0)),
    };
    let c_x = if rng.random() { 1.0 } else { logarithmic(rng, 0.3, 100.0) * sigma.max(tau) };
    let c_k = spectral_norm(plant.lqr().gain()).max(1e-3) * logarithmic(rng, 1.05, 100.0);
    let settings = plant.settings().clone().with_schedule(Schedule::new(tau, beta, alpha).unwrap());
    let settings = settings.with_state_limit(c_x).unwrap().with_gain_limit(c_k).unwrap();
    let start: Vec<f64> =
        pool(rng).vector(plant.system().states()).iter().map(|x| sigma * x.powi(9) * 30.0).collect();
    let system = plant.system().clone().with_sigma(sigma).unwrap().with_initial_state(&start).unwrap();
    let scenario = Scenario::new(system, plant.cost().clone(), settings).unwrap().with_seed(super::seed());
    scenario.with_horizon(logarithmic(rng, 100.0, 5000.0) as u64).unwrap()
}
