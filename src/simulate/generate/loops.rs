//! The families of loops, whose sensors are noisy and do not show the whole state.

use super::knobs::{Knobs, SIDE};
use super::regulation::{dense, in_motion};
use crate::control::{Auto, Settings};
use crate::error::{Error, Result};
use crate::model::{Cost, System};
use crate::numerics::linalg::dense::{block_diagonal, diagonal, identity, sandwich, solve};
use crate::numerics::linalg::{Lyapunov, Matrix};
use crate::simulate::{Equipment, Scenario};

/// The frequencies at which the peak gain is sought. A resonance of 100 steps is three of their spacings wide.
const FREQUENCIES: usize = 512;

/// A loop before its conditions. Under K₀ each output has a variance of about 1, and Q = I.
pub(super) struct Loop {
    pub(super) system: System,
    pub(super) sensor: Matrix,
    pub(super) sensor_noise: Vec<f64>,
    /// R over the identity.
    pub(super) price: f64,
    pub(super) fallback: Matrix,
}

/// A real pole, or a pair of them at ± `angle`.
#[derive(Clone, Copy)]
struct Mode {
    radius: f64,
    angle: Option<f64>,
}

impl Mode {
    const DELAY: Self = Self { radius: 0.0, angle: None };

    /// A lag whose time constant is between these numbers of steps.
    fn lag(knobs: &mut Knobs<'_>, shortest: f64, longest: f64) -> Self {
        let time = knobs.spread(shortest, longest);
        Self { radius: 1.0 - knobs.round(1.0 - (-1.0 / time).exp()), angle: None }
    }

    /// Its gain in a [`Path`] at this frequency.
    fn gain(self, frequency: f64) -> f64 {
        let distances = self.angle.map_or(vec![0.0], |angle| vec![angle, -angle]).into_iter();
        (1.0 - self.radius) / distances.map(|angle| distance(self.radius, angle - frequency)).product::<f64>()
    }
}

/// |1 - r e^(iθ)|.
fn distance(radius: f64, angle: f64) -> f64 {
    (1.0 - radius * angle.cos()).hypot(radius * angle.sin())
}

/// x⁺ = Ax + Bu and y = Cx, for one input and one output.
struct Path {
    a: Matrix,
    b: Matrix,
    c: Matrix,
}

impl Path {
    /// One mode after another, which stays well conditioned when slow poles lie close together. A lag has a
    /// steady-state gain of 1, and an integrator a slope of 1.
    fn through(modes: impl Iterator<Item = Mode> + Clone) -> Self {
        let size = modes.clone().map(|mode| 1 + usize::from(mode.angle.is_some())).sum();
        let (mut a, mut b, mut first) = (Matrix::zeros(size, size), Matrix::zeros(size, 1), 0);
        for Mode { radius, angle } in modes {
            let drive = if first == 0 { &mut b[(0, 0)] } else { &mut a[(first, first - 1)] };
            *drive = if radius == 1.0 { 1.0 } else { 1.0 - radius };
            a[(first, first)] = angle.map_or(radius, |angle| 2.0 * radius * angle.cos());
            if angle.is_some() {
                (a[(first, first + 1)], a[(first + 1, first)]) = (-radius * radius, 1.0);
                first += 1;
            }
            first += 1;
        }
        Self { a, b, c: Matrix::from_fn(1, size, |_, j| f64::from(j == size - 1)) }
    }

    /// The loop under this gain, with a load at its input that gives the output a variance of 1.
    fn closed(self, knobs: &mut Knobs<'_>, gain: f64) -> Result<Loop> {
        let (whole, load) = (gain * &self.c, &self.b * self.b.transpose());
        let covariance = Lyapunov::checked("A + B K0", &(&self.a + &self.b * &whole))?.solve(&load);
        let noise = knobs.rounded(&(load / sandwich(&self.c, &covariance)[(0, 0)]));
        Ok(Loop {
            sensor_noise: vec![knobs.spread(0.01, 1.0)],
            price: knobs.spread(1e-3, 1.0),
            system: in_motion(knobs, System::new(self.a, self.b)?.with_noise_covariance(&noise)?, &whole)?,
            sensor: self.c,
            fallback: diagonal(&[gain]),
        })
    }
}

fn dead_time(steps: usize) -> impl Iterator<Item = Mode> + Clone {
    std::iter::repeat_n(Mode::DELAY, steps)
}

pub(super) fn process(knobs: &mut Knobs<'_>) -> Result<Loop> {
    let (count, delay) = (knobs.count(1, 3), knobs.one_of(&[0, 0, 1, 2, 4, 8]));
    let modes = [(); 3].map(|()| {
        let (lag, angle) = (Mode::lag(knobs, 1.0, 100.0), knobs.spread(0.05, 2.0));
        Mode { angle: knobs.chance(0.4).then_some(angle), ..lag }
    });
    let modes = &modes[..count];
    let zero = knobs.spread(0.3, 1.5) * knobs.one_of(&[-1.0, 1.0]);
    let zero = (knobs.chance(0.4) && (count > 1 || modes[0].angle.is_some())).then_some(zero);
    let gain = |index: usize| {
        let frequency = std::f64::consts::PI * index as f64 / FREQUENCIES as f64;
        modes.iter().map(|mode| mode.gain(frequency)).product::<f64>()
            * zero.map_or(1.0, |zero| distance(zero, frequency))
    };
    let peak = (0..FREQUENCIES).map(gain).fold(0.0, f64::max);
    let mut path = Path::through(modes.iter().copied().chain(dead_time(delay)));
    if let Some(zero) = zero {
        path.c = &path.c * &path.a - zero * &path.c;
    }
    let sign = knobs.one_of(&[1.0, -1.0]);
    path.c *= sign * knobs.round(peak.recip());
    path.closed(knobs, 0.0)
}

pub(super) fn integrator(knobs: &mut Knobs<'_>) -> Result<Loop> {
    let (count, delay) = (knobs.count(0, 2), knobs.one_of(&[0, 0, 1, 2, 4, 8]));
    let lags = [(); 2].map(|()| Mode::lag(knobs, 1.0, 20.0));
    let modes = lags[..count].iter().copied().chain(dead_time(delay));
    let slope = knobs.spread(0.01, 1.0) * knobs.one_of(&[1.0, -1.0]);
    // An integrator behind a lag of L steps is stable under any gain up to 1 / L.
    let lag = 1.0 + modes.clone().map(|mode| 1.0 / (1.0 - mode.radius)).sum::<f64>();
    let gain = -knobs.spread(0.03, 0.5) / (slope * lag);
    let mut path = Path::through(modes.chain([Mode { radius: 1.0, angle: None }]));
    path.c *= slope;
    path.closed(knobs, knobs.round(gain))
}

pub(super) fn coupled(knobs: &mut Knobs<'_>) -> Result<Loop> {
    let paths = [(); 4].map(|()| {
        let (count, delay) = (knobs.count(1, 2), knobs.count(0, 5));
        let lags = [(); 2].map(|()| Mode::lag(knobs, 2.0, 60.0));
        let path = Path::through(lags[..count].iter().copied().chain(dead_time(delay)));
        Path { c: path.c * (knobs.spread(0.2, 3.0) * knobs.one_of(&[1.0, -1.0])), ..path }
    });
    // Each output has a drifting load of its own, with a variance of 1. Those are the first two states.
    let drifts = [(); 2].map(|()| Mode::lag(knobs, 3.0, 200.0).radius);
    let a = paths.iter().fold(diagonal(&drifts), |a, path| block_diagonal(&a, &path.a));
    let (n, mut first) = (a.nrows(), 2);
    let (mut b, mut sensor) = (Matrix::zeros(n, 2), Matrix::identity(2, n));
    for (index, path) in paths.iter().enumerate() {
        let size = path.a.nrows();
        b.submatrix_mut(first, index % 2, size, 1).copy_from(&path.b);
        sensor.submatrix_mut(index / 2, first, 1, size).copy_from(&path.c);
        first += size;
    }
    let noise = block_diagonal(
        &diagonal(&drifts.map(|pole| knobs.round(1.0 - pole * pole))),
        &Matrix::zeros(n - 2, n - 2),
    );
    Ok(Loop {
        sensor_noise: knobs.list(2, 2, |knobs| knobs.spread(0.02, 0.5)),
        price: knobs.spread(0.003, 1.0),
        system: in_motion(knobs, System::new(a, b)?.with_noise_covariance(&noise)?, &Matrix::zeros(2, n))?,
        sensor,
        fallback: Matrix::zeros(2, 2),
    })
}

pub(super) fn hidden(knobs: &mut Knobs<'_>) -> Result<Loop> {
    let n = knobs.count(2, SIDE);
    let (measurements, d) = (knobs.count(1, (n - 1).min(3)), knobs.count(1, 2));
    let a = dense(knobs, n, [0.3, 0.98]);
    let (b, raw) = (
        knobs.matrix(n, d, Knobs::normal) * knobs.spread(0.1, 3.0),
        knobs.matrix(measurements, n, Knobs::normal),
    );
    let variances = sandwich(&raw, &Lyapunov::checked("A", &a)?.solve(&identity(n)));
    let sensor =
        knobs.rounded(&Matrix::from_fn(measurements, n, |i, j| raw[(i, j)] / variances[(i, i)].sqrt()));
    let system = System::new(a, knobs.rounded(&b))?;
    Ok(Loop {
        sensor_noise: knobs.list(measurements, 3, |knobs| knobs.spread(0.01, 1.0)),
        price: knobs.spread(1e-3, 1.0),
        system: in_motion(knobs, system, &Matrix::zeros(d, n))?,
        sensor,
        fallback: Matrix::zeros(d, measurements),
    })
}

/// The coefficients of a product of two polynomials.
fn product(left: &[f64], right: &[f64]) -> Vec<f64> {
    let term = |k: usize| {
        left.iter().enumerate().filter_map(|(i, value)| Some(value * right.get(k.checked_sub(i)?)?)).sum()
    };
    (0..left.len() + right.len() - 1).map(term).collect()
}

/// One of the test batch's seven kinds at rest at 50%, with any sign, gain, sampling time and noise. The second
/// number is its response time in steps.
pub(super) fn test_batch(knobs: &mut Knobs<'_>) -> Result<(Scenario, f64)> {
    let (kind, count) = (knobs.count(0, 6), knobs.count(3, 8));
    let (time, a) = (knobs.spread(0.3, 20.0), knobs.uniform(0.1, 1.0));
    // Polynomials in s start from the constant term.
    let lags = |times: &[f64]| times.iter().fold(vec![1.0], |all, &time| product(&all, &[1.0, time]));
    let (numerator, denominator, delay) = match kind {
        0 => (vec![1.0], lags(&[time]), 1.0),
        1 => (vec![1.0], lags(&[time; 2]), 1.0),
        2 => (vec![1.0], lags(&vec![1.0; count]), 0.0),
        3 => (vec![1.0], lags(&[1.0, a, a * a, a * a * a]), 0.0),
        4 => (vec![1.0, -a], lags(&[1.0; 3]), 0.0),
        5 => (vec![1.0], product(&[1.0, 1.0], &[1.0, 0.6 * a, a * a]), 0.0),
        _ => (vec![0.5], vec![0.0, 1.0, a], 1.0 - a),
    };
    let span =
        [time + 1.0, 2.0 * time + 1.0, count as f64, denominator[1], 3.0 + a, 1.0 + 2.0 * a, 2.0][kind];
    let dt = f64::max(span / knobs.spread(8.0, 80.0), delay / 12.0);
    let gain = knobs.spread(0.5, 2.5) * knobs.one_of(&[1.0, -1.0]);
    let (order, held) = (denominator.len() - 1, (delay / dt).round() as usize);
    let companion = Matrix::from_fn(order, order, |i, j| {
        if i + 1 == order { -denominator[j] / denominator[order] } else { f64::from(j == i + 1) }
    });
    let sampled = System::from_continuous(
        &companion,
        &Matrix::from_fn(order, 1, |i, _| f64::from(i + 1 == order)),
        dt,
    )?;
    let n = order + held;
    let sensor =
        Matrix::from_fn(1, n, |_, j| numerator.get(j).map_or(0.0, |value| gain * value / denominator[order]));
    let system = super::near::delayed(&sampled, held)?;
    let system = system.clone().with_noise_covariance(&(0.25 * system.b() * system.b().transpose()))?;
    // The offset holds the plant at the state nearest to the origin that reads 50, under an input of 50.
    let start = sensor.transpose()
        * solve(&(&sensor * sensor.transpose()), &diagonal(&[50.0]))
            .ok_or(Error::IllConditioned { name: "C" })?;
    let offset = &start - system.a() * &start - 50.0 * system.b();
    let auto = Auto::default()
        .with_setpoint(&[50.0])?
        .with_resting_input(&[50.0])?
        .with_input_limits(&[0.0], &[100.0])?;
    let settings = Settings::new(diagonal(&[if kind == 6 { -0.3 / gain } else { 0.0 }]))?.with_auto(auto);
    let system = system.with_initial_state(start.col_as_slice(0))?;
    let scenario =
        Scenario::with_sensor(system, sensor, Cost::new(identity(1), diagonal(&[0.1]))?, settings)?
            .with_offset(offset.col_as_slice(0))?
            .with_equipment(Equipment::default().with_sensor_noise(&[knobs.spread(0.03, 0.3)])?)?;
    Ok((scenario, span / dt))
}
