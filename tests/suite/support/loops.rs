//! Set-point loops from the process-control literature, and two controllers to measure `auto` against.
//!
//! The first five follow the test batch of Åström and Hägglund (J. Process Control 14, 2004), in percent
//! of range. The others are a DC motor, a first-order lag, the column of Wood and Berry (Chem. Eng. Sci.
//! 28, 1973) and the four tanks of Johansson (IEEE TCST 8, 2000) at both of its operating points.

use std::collections::VecDeque;

use faer::linalg::solvers::Solve;
use lqac::simulate::generate::{Family, Generator};
use lqac::{Auto, Controller, Cost, Matrix, Settings, System};
use rand_chacha::ChaCha8Rng;

use super::{normals, rng};

/// A sampled transfer function with a delay, from one input to one output.
#[derive(Clone)]
struct Path {
    input: usize,
    output: usize,
    a: Matrix,
    b: Matrix,
    c: Vec<f64>,
    state: Vec<f64>,
    delayed: VecDeque<f64>,
}

impl Path {
    /// The polynomials start from the highest power of s.
    fn new(numerator: &[f64], denominator: &[f64], delay: f64, dt: f64) -> Self {
        let n = denominator.len() - 1;
        let a = Matrix::from_fn(n, n, |i, j| {
            if i == 0 { -denominator[j + 1] / denominator[0] } else { f64::from(i == j + 1) }
        });
        let sampled = System::from_continuous(&a, &Matrix::identity(n, 1), dt).unwrap();
        let c =
            [vec![0.0; n - numerator.len()], numerator.iter().map(|value| value / denominator[0]).collect()]
                .concat();
        let delayed = vec![0.0; (delay / dt).round() as usize].into();
        Self {
            input: 0,
            output: 0,
            a: sampled.a().clone(),
            b: sampled.b().clone(),
            c,
            state: vec![0.0; n],
            delayed,
        }
    }

    fn advance(&mut self, input: f64) {
        self.delayed.push_back(input);
        let (input, old) = (self.delayed.pop_front().unwrap(), self.state.clone());
        for (i, state) in self.state.iter_mut().enumerate() {
            *state = self.b[(i, 0)] * input
                + old.iter().enumerate().map(|(j, old)| self.a[(i, j)] * old).sum::<f64>();
        }
    }
}

#[derive(Clone)]
struct Tanks {
    pumps: [f64; 2],
    valves: [f64; 2],
    levels: [f64; 4],
}

impl Tanks {
    /// Three seconds, by the midpoint rule.
    fn advance(&mut self, volts: &[f64]) {
        let ([first, second], [g, h]) = ([0, 1].map(|i| self.pumps[i] * volts[i].max(0.0)), self.valves);
        let rate = |levels: [f64; 4]| {
            let out =
                [0, 1, 2, 3].map(|i| [0.071, 0.057][i % 2] * (1962.0 * f64::max(levels[i], 0.0)).sqrt());
            let inflow = [out[2] + g * first, out[3] + h * second, (1.0 - h) * second, (1.0 - g) * first];
            [0, 1, 2, 3].map(|i| (inflow[i] - out[i]) / [28.0, 32.0][i % 2])
        };
        let moved = |time: f64, rate: [f64; 4]| [0, 1, 2, 3].map(|i| self.levels[i] + time * rate[i]);
        self.levels = moved(3.0, rate(moved(1.5, rate(self.levels))));
    }
}

/// The input, as a function of the reading, the set point and the last input.
type Control<'a> = dyn FnMut(&[f64], &[f64], &[f64]) -> Vec<f64> + 'a;

/// A plant at rest at (`y0`, `u0`), with its task.
#[derive(Clone)]
pub struct Loop {
    pub name: String,
    paths: Vec<Path>,
    tanks: Option<Tanks>,
    pub y0: Vec<f64>,
    pub u0: Vec<f64>,
    pub limits: [Vec<f64>; 2],
    /// The move of the first set point, and the load on the first input.
    pub step: f64,
    pub load: f64,
    /// The deviations of the noise on y and on u, and the sensor's resolution.
    pub sensor: f64,
    pub jitter: f64,
    pub resolution: f64,
    pub r: f64,
    /// Only an integrating plant needs one.
    pub k0: f64,
    /// The size and the length of each step of a step test.
    bump: f64,
    test: usize,
    /// Whether each input is paired with the other output.
    is_crossed: bool,
}

pub fn product(left: &[f64], right: &[f64]) -> Vec<f64> {
    let term = |k: usize| {
        left.iter().enumerate().filter_map(|(i, value)| Some(value * right.get(k.checked_sub(i)?)?)).sum()
    };
    (0..left.len() + right.len() - 1).map(term).collect()
}

fn lags(times: &[f64]) -> Vec<f64> {
    times.iter().fold(vec![1.0], |all, &time| product(&all, &[time, 1.0]))
}

impl Loop {
    pub fn single(
        name: &str,
        numerator: &[f64],
        denominator: &[f64],
        delay: f64,
        dt: f64,
        test: usize,
    ) -> Self {
        Self {
            name: name.into(),
            paths: vec![Path::new(numerator, denominator, delay, dt)],
            tanks: None,
            y0: vec![50.0],
            u0: vec![50.0],
            limits: [vec![0.0], vec![100.0]],
            step: 10.0,
            load: 5.0,
            sensor: 0.1,
            jitter: 0.5,
            resolution: 0.0,
            r: 0.1,
            k0: 0.0,
            bump: 10.0,
            test,
            is_crossed: false,
        }
    }

    pub fn lag_dominated() -> Self {
        Self::single("lag-dominated", &[1.0], &[20.0, 1.0], 1.0, 0.5, 200)
    }

    pub fn four_lags(dt: f64) -> Self {
        Self::single("four lags", &[1.0], &lags(&[1.0; 4]), 0.0, dt, (20.0 / dt) as usize)
    }

    pub fn column() -> Self {
        let entries = [[12.8, 16.7, 1.0], [-18.9, 21.0, 3.0], [6.6, 10.9, 7.0], [-19.4, 14.4, 3.0]];
        let path = |(k, [gain, time, delay]): (usize, [f64; 3])| Path {
            output: k / 2,
            input: k % 2,
            ..Path::new(&[gain], &[time, 1.0], delay, 1.0)
        };
        Self {
            name: "Wood-Berry column".into(),
            paths: entries.into_iter().enumerate().map(path).collect(),
            y0: vec![96.25, 0.5],
            u0: vec![1.95, 1.71],
            limits: [vec![1.0, 1.0], vec![3.0, 2.5]],
            step: 0.75,
            load: 0.05,
            sensor: 0.01,
            jitter: 0.005,
            r: 10.0,
            bump: 0.05,
            test: 100,
            ..Self::lag_dominated()
        }
    }

    #[expect(clippy::approx_constant, reason = "3.14 is a pump's constant")]
    pub fn tanks(is_crossed: bool) -> Self {
        let (name, pumps, valves, volts, step) = match is_crossed {
            false => ("four tanks", [3.33, 3.35], [0.7, 0.6], 3.0, 2.0),
            true => ("four tanks, non-minimum phase", [3.14, 3.29], [0.43, 0.34], 3.15, 1.0),
        };
        let mut tanks = Tanks { pumps, valves, levels: [5.0; 4] };
        (0..2000).for_each(|_| tanks.advance(&[volts; 2]));
        Self {
            name: name.into(),
            paths: Vec::new(),
            y0: tanks.levels[..2].to_vec(),
            tanks: Some(tanks),
            u0: vec![volts; 2],
            limits: [vec![0.0; 2], vec![10.0; 2]],
            step,
            load: 0.3,
            sensor: 0.03,
            jitter: 0.03,
            r: 1.0,
            bump: 0.3,
            is_crossed,
            ..Self::lag_dominated()
        }
    }

    pub fn all() -> Vec<Self> {
        let (inertia, friction, torque, ohms) = (3.2284e-6, 3.5077e-6, 0.0274, 4.0);
        let motor = Self::single(
            "servo",
            &[torque],
            &[inertia * ohms, friction * ohms + torque * torque, 0.0],
            0.0,
            0.002,
            40,
        );
        let (limits, resolution) = ([vec![-12.0], vec![12.0]], std::f64::consts::TAU / 2000.0);
        vec![
            Self::lag_dominated(),
            Self::single("delay-dominated", &[1.0], &[0.2, 1.0], 1.0, 0.1, 50),
            Self::four_lags(0.25),
            Self {
                k0: -0.2,
                load: 2.0,
                bump: 5.0,
                ..Self::single("integrating", &[1.0], &[0.5, 1.0, 0.0], 0.5, 0.1, 40)
            },
            Self::single("inverse response", &[-1.1, 1.0], &lags(&[1.0; 3]), 0.0, 0.25, 80),
            Self {
                y0: vec![0.0],
                u0: vec![0.0],
                limits,
                step: 1.0,
                load: 0.5,
                sensor: 0.0,
                jitter: 0.05,
                resolution,
                r: 0.01,
                k0: -0.2,
                bump: 1.0,
                ..motor
            },
            Self::single("first order", &[1.0], &[-1.0 / 0.9f64.ln(), 1.0], 0.0, 1.0, 60),
            Self::column(),
            Self::tanks(false),
            Self::tanks(true),
        ]
    }

    /// A plant of the library's test batch.
    pub fn generated(number: u64) -> Self {
        let plant = Generator::of(Family::TestBatch).draw(super::seed(), number);
        let (scenario, response) = (plant.scenario().unwrap(), plant.response_time().unwrap());
        let (system, sensor) = (scenario.system(), scenario.sensor());
        let (a, b, n) = (system.a().clone(), system.b().clone(), system.states());
        let k0 = lqac::simulate::Task::of(&scenario, 0).unwrap().fallback_gain[(0, 0)];
        // A load moves a stable plant by 5% of its range. An integrator's K₀ is -0.3 over its gain.
        let steady = || (&sensor * (Matrix::identity(n, n) - &a).partial_piv_lu().solve(&b))[(0, 0)];
        let (load, bump) = if k0 == 0.0 { (5.0 / steady().abs(), 10.0) } else { (k0.abs() / 0.3, 2.0) };
        let c = sensor.row(0).iter().copied().collect();
        Self {
            name: format!("generated loop {number}"),
            paths: vec![Path { input: 0, output: 0, a, b, c, state: vec![0.0; n], delayed: VecDeque::new() }],
            sensor: scenario.equipment().sensor_noise().unwrap()[0],
            test: (5.0 * response).round() as usize,
            k0,
            load,
            bump,
            ..Self::lag_dominated()
        }
    }

    pub fn output(&self) -> Vec<f64> {
        let mut output = self.tanks.as_ref().map_or(self.y0.clone(), |tanks| tanks.levels[..2].to_vec());
        for path in &self.paths {
            output[path.output] += path.c.iter().zip(&path.state).map(|(c, x)| c * x).sum::<f64>();
        }
        output
    }

    pub fn read(&self, rng: &mut ChaCha8Rng) -> Vec<f64> {
        let noisy = self
            .output()
            .into_iter()
            .zip(normals(rng, self.y0.len()))
            .map(|(y, noise)| y + self.sensor * noise);
        noisy
            .map(|y| if self.resolution > 0.0 { (y / self.resolution).round() * self.resolution } else { y })
            .collect()
    }

    pub fn advance(&mut self, input: &[f64], rng: &mut ChaCha8Rng) {
        let felt: Vec<f64> =
            input.iter().zip(normals(rng, input.len())).map(|(u, noise)| u + self.jitter * noise).collect();
        self.paths.iter_mut().for_each(|path| path.advance(felt[path.input] - self.u0[path.input]));
        self.tanks.iter_mut().for_each(|tanks| tanks.advance(&felt));
    }

    /// Each input goes up, back, down and back, after ten steps at rest. A row is (y, u).
    pub fn step_test(&self) -> Vec<[Vec<f64>; 2]> {
        let (mut plant, mut rng, mut rows) = (self.clone(), rng(99), Vec::new());
        for moved in 0..self.u0.len() {
            for (sign, steps) in
                [(0.0, 10), (1.0, self.test), (0.0, self.test), (-1.0, self.test), (0.0, self.test)]
            {
                let mut input = self.u0.clone();
                input[moved] += sign * self.bump;
                for _ in 0..steps {
                    rows.push([plant.read(&mut rng), input.clone()]);
                    plant.advance(&input, &mut rng);
                }
            }
        }
        rows
    }

    /// The set point, u₀ and the limits.
    pub fn options(&self) -> Auto {
        let options = Auto::default().with_setpoint(&self.y0).unwrap().with_resting_input(&self.u0).unwrap();
        options.with_input_limits(&self.limits[0], &self.limits[1]).unwrap()
    }

    pub fn controller(&self, options: Auto, seed: u64, with_log: bool) -> Controller {
        let identity = Matrix::identity(self.y0.len(), self.y0.len());
        let settings = Settings::new(self.k0 * &identity).unwrap().with_auto(options);
        let mut controller =
            Controller::new(Cost::new(identity.clone(), self.r * &identity).unwrap(), settings, seed)
                .unwrap();
        if with_log {
            self.step_test().iter().for_each(|[state, input]| controller.replay(state, input).unwrap());
            controller.end_run();
        }
        controller
    }

    /// The proportional and the integral gain of each input, by Skogestad's SIMC rule (2003) with
    /// τc = θ, from a lag with a delay fitted to the first step of its test.
    fn simc(&self) -> Vec<[f64; 2]> {
        let log = self.step_test();
        let tune = |input: usize| {
            let (output, first) = (input ^ usize::from(self.is_crossed), input * (10 + 4 * self.test) + 10);
            let before = log[first - 10..first].iter().map(|[y, _]| y[output]).sum::<f64>() / 10.0;
            let response: Vec<f64> =
                log[first..][..self.test].iter().map(|[y, _]| (y[output] - before) / self.bump).collect();
            let times: Vec<f64> = match self.k0 {
                0.0 => (0..80).map(|k| 0.3 * (10.0 * self.test as f64).powf(f64::from(k) / 79.0)).collect(),
                _ => vec![1e6],
            };
            let spacing = (self.test as f64 / 400.0).max(0.5);
            let mut best = [0.0; 4];
            for (time, k) in times
                .iter()
                .flat_map(|&time| (0..(self.test as f64 / 2.0 / spacing) as usize).map(move |k| (time, k)))
            {
                let (delay, decay) = (k as f64 * spacing, (-1.0 / time).exp());
                let (mut left, mut cross, mut square) = (((delay - delay.ceil()) / time).exp(), 0.0, 0.0);
                for value in &response[delay.ceil() as usize..] {
                    (cross, square, left) =
                        (cross + (1.0 - left) * value, square + (1.0 - left) * (1.0 - left), left * decay);
                }
                if cross * cross / square > best[0] {
                    best = [cross * cross / square, cross / square, time, delay];
                }
            }
            // The hold adds half a step, and no loop is tuned faster than two steps.
            let ([_, gain, time, _], delay) = (best, (best[3] + 0.5).max(2.0));
            let proportional = time / (2.0 * gain * delay);
            [proportional, proportional / time.min(8.0 * delay)]
        };
        (0..self.u0.len()).map(tune).collect()
    }

    /// The true error at each step.
    pub fn drive(&self, task: &Task, seed: u64, control: &mut Control<'_>) -> Vec<Vec<f64>> {
        let (mut plant, mut rng, mut input) = (self.clone(), rng(seed), self.u0.clone());
        let mut step = |t: usize| {
            let (mut setpoint, mut reading) = (self.y0.clone(), plant.read(&mut rng));
            setpoint[0] += self.step * (task.setpoint)(t);
            reading[0] = (task.sense)(t, reading[0]);
            let wanted = control(&reading, &setpoint, &input);
            input =
                (0..wanted.len()).map(|i| wanted[i].clamp(self.limits[0][i], self.limits[1][i])).collect();
            let mut felt: Vec<f64> =
                input.iter().zip(&self.u0).map(|(u, u0)| u0 + (task.gain)(t) * (u - u0)).collect();
            felt[0] += self.load * (task.load)(t);
            let error = plant.output().iter().zip(&setpoint).map(|(y, r)| y - r).collect();
            plant.advance(&felt, &mut rng);
            error
        };
        (0..task.steps).map(&mut step).collect()
    }

    /// The errors under this controller, and the kinds of trouble that it met.
    pub fn run(
        &self,
        task: &Task,
        seed: u64,
        controller: &mut Controller,
    ) -> (Vec<Vec<f64>>, Vec<&'static str>) {
        let mut kinds = Vec::new();
        let errors = self.drive(task, seed, &mut |reading, setpoint, _| {
            controller.set_setpoint(setpoint).unwrap();
            let input = controller.step(reading).unwrap().to_vec();
            for trouble in controller.troubles() {
                kinds.extend(Some(trouble.name()).filter(|kind| !kinds.contains(kind)));
            }
            input
        });
        (errors, kinds)
    }

    /// `auto` against K₀ for ever and against the PI, on the same noise, once for each seed.
    pub fn scores(&self, task: &Task, seeds: std::ops::Range<u64>, with_log: bool) -> Vec<Score> {
        let gains = self.simc();
        let score = |seed: u64| {
            let (own, troubles) = self.run(task, seed, &mut self.controller(self.options(), seed, with_log));
            let fixed = self.drive(task, seed, &mut |y, r, _| {
                (0..y.len()).map(|i| self.u0[i] + self.k0 * (y[i] - r[i])).collect()
            });
            let mut last = vec![0.0; gains.len()];
            let pi = self.drive(task, seed, &mut |y, r, applied| {
                let mut input = |i: usize| {
                    let error = r[i ^ usize::from(self.is_crossed)] - y[i ^ usize::from(self.is_crossed)];
                    applied[i]
                        + gains[i][0] * (error - std::mem::replace(&mut last[i], error))
                        + gains[i][1] * error
                };
                (0..y.len()).map(&mut input).collect()
            });
            let late = 3 * task.steps / 4;
            Score {
                over_k0: rms(&own) / rms(&fixed),
                over_pi: rms(&own) / rms(&pi),
                late: rms(&own[late..]) / rms(&pi[late..]),
                peak: peak(&own) / peak(&fixed),
                troubles,
            }
        };
        seeds.map(score).collect()
    }
}

pub fn rms(errors: &[Vec<f64>]) -> f64 {
    (errors.iter().flatten().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
}

pub fn peak(errors: &[Vec<f64>]) -> f64 {
    errors.iter().flatten().fold(0.0, |peak, error| error.abs().max(peak))
}

/// The RMS error over K₀'s and over the PI's, the latter in the last quarter, and the peak over K₀'s.
#[derive(Clone, Debug)]
pub struct Score {
    pub over_k0: f64,
    pub over_pi: f64,
    pub late: f64,
    pub peak: f64,
    pub troubles: Vec<&'static str>,
}

pub fn median(scores: &[Score], figure: fn(&Score) -> f64) -> f64 {
    let mut values: Vec<f64> = scores.iter().map(figure).collect();
    values.sort_by(f64::total_cmp);
    0.5 * (values[(values.len() - 1) / 2] + values[values.len() / 2])
}

/// What happens at each step. The set point and the load are multiples of the loop's own.
#[derive(Clone, Copy)]
pub struct Task {
    pub steps: usize,
    pub setpoint: fn(usize) -> f64,
    pub load: fn(usize) -> f64,
    pub gain: fn(usize) -> f64,
    pub sense: fn(usize, f64) -> f64,
}

impl Task {
    pub const REST: Self =
        Self { steps: 2000, setpoint: |_| 0.0, load: |_| 0.0, gain: |_| 1.0, sense: |_, y| y };

    /// Hold, move the set point at step 500, add a load at 1000, and move back at 1500.
    pub const USUAL: Self = Self {
        setpoint: |t| f64::from((500..1500).contains(&t)),
        load: |t| f64::from(t >= 1000),
        ..Self::REST
    };
}

/// What real loops do to a controller: a name, a plant, whether there is a log, and the task.
pub fn troubles() -> Vec<(&'static str, Loop, bool, Task)> {
    let (four, lag, rest) = (Loop::four_lags(0.25), Loop::lag_dominated(), Task::REST);
    let square = Task { steps: 4000, setpoint: |t| (t / 250 % 2) as f64, ..rest };
    let creep: fn(usize) -> f64 = |t| 0.4 * (std::f64::consts::TAU * t as f64 / 1e4).sin();
    vec![
        ("at rest", Loop::tanks(true), true, Task { steps: 500, ..rest }),
        (
            "fast sampling",
            Loop::four_lags(0.01),
            true,
            Task { steps: 8000, setpoint: |t| (t / 2000 % 2) as f64, ..rest },
        ),
        ("a creeping load", four.clone(), true, Task { steps: 20_000, load: creep, ..rest }),
        ("a switching load", lag.clone(), true, Task { steps: 4000, load: |t| (t / 200 % 2) as f64, ..rest }),
        ("one wild reading", lag, true, Task { sense: |t, y| if t == 1100 { 999.9 } else { y }, ..square }),
        (
            "a falling gain",
            four.clone(),
            true,
            Task { steps: 8000, gain: |t| 0.3f64.powf(t as f64 / 8000.0), ..square },
        ),
        (
            "an early move",
            Loop::column(),
            false,
            Task { steps: 1000, setpoint: |t| f64::from(t >= 50), ..rest },
        ),
        ("a start off the set point", four, false, Task { steps: 1000, setpoint: |_| 1.0, ..rest }),
        (
            "no noise",
            Loop { sensor: 0.0, jitter: 0.0, ..Loop::tanks(false) },
            false,
            Task { setpoint: |t| (t / 500 % 2) as f64, ..rest },
        ),
    ]
}
