//! Plants near a given one: other gains, other speeds, and more dead time.

use super::knobs::Knobs;
use crate::error::{Error, Result, check_range};
use crate::model::System;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{
    add_scaled, apply, block, block_diagonal, column, diagonal, identity, side_by_side, solve,
};
use crate::simulate::{Scenario, Task};

/// The inputs that have a gain of their own. Any further ones share these in turn.
const GAINS: usize = 16;

/// How wrong the model of a plant may be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Neighbourhood {
    gain: f64,
    speed: f64,
    dead_time: usize,
}

impl Default for Neighbourhood {
    /// Gains and speeds off by up to a factor of two, and up to two more steps of dead time.
    fn default() -> Self {
        Self { gain: 2.0, speed: 2.0, dead_time: 2 }
    }
}

impl Neighbourhood {
    /// Lets the effect of each input be off by up to this factor, either way.
    pub fn with_gain(self, factor: f64) -> Result<Self> {
        check_range("the factor on the gains", factor, (1.0..=1e6).contains(&factor), "from 1 to 1e6")?;
        Ok(Self { gain: factor, ..self })
    }

    /// Lets the plant be slower or faster by up to this factor. Its steady state stays.
    pub fn with_speed(self, factor: f64) -> Result<Self> {
        check_range("the factor on the lags", factor, (1.0..=1e3).contains(&factor), "from 1 to 1000")?;
        Ok(Self { speed: factor, ..self })
    }

    /// Lets the inputs be held back by up to this many more steps.
    pub fn with_dead_time(self, steps: usize) -> Result<Self> {
        check_range("the added dead time", steps as f64, steps <= 100, "at most 100 steps")?;
        Ok(Self { dead_time: steps, ..self })
    }

    pub(crate) fn dead_time(self) -> usize {
        self.dead_time
    }

    /// The plant rests wherever it did under u₀. Any change of plant in the scenario is left out.
    pub(super) fn draw(self, base: &Scenario, knobs: &mut Knobs<'_>) -> Result<Scenario> {
        let (system, task, (n, d)) = (base.system(), Task::of(base, 0)?, base.system().b().shape());
        let (held, speed) = (knobs.count(0, self.dead_time), knobs.spread(self.speed.recip(), self.speed));
        let gains = knobs.list(GAINS, GAINS, |knobs| knobs.spread(self.gain.recip(), self.gain));
        let b = system.b() * diagonal(&gains.into_iter().cycle().take(d).collect::<Vec<_>>());
        let offset = base.environment.offset.clone().unwrap_or_else(|| vec![0.0; n]);
        let offset = add_scaled(&offset, 1.0, &apply(&(system.b() - &b), &task.resting_input));
        // Scaling s in the bilinear map z = (1 + s) / (1 - s) keeps a stable pole stable, and an integrator as it is.
        let drive = 2.0 * speed * side_by_side(&b, &column(&offset));
        let moved = solve(
            &((1.0 + speed) * identity(n) + (1.0 - speed) * system.a()),
            &side_by_side(&((1.0 - speed) * identity(n) + (1.0 + speed) * system.a()), &drive),
        )
        .ok_or(Error::IllConditioned { name: "the plant at another speed" })?;
        let mut offset = moved.col_as_slice(n + d).to_vec();
        offset.resize(n + held * d, 0.0);
        let start = [system.initial_state(), &task.resting_input.repeat(held)].concat();
        let plant = delayed(&System::new(block(&moved, 0, 0, n, n), block(&moved, 0, n, n, d))?, held)?
            .with_noise_covariance(&block_diagonal(
                &system.noise_covariance(),
                &Matrix::zeros(held * d, held * d),
            ))?
            .with_initial_state(&start)?;
        let settings = base.own_settings()?;
        let mut scenario = match (&base.environment.sensor, held) {
            (None, 0) => Scenario::new(plant, task.cost, settings)?,
            _ => {
                let sensor = side_by_side(&base.sensor(), &Matrix::zeros(base.measurements(), held * d));
                Scenario::with_sensor(plant, sensor, task.cost, settings)?
            }
        };
        if offset.iter().any(|&value| value != 0.0) {
            scenario = scenario.with_offset(&offset)?;
        }
        if let Some(experience) = base.experience() {
            scenario = scenario.with_experience(experience.clone())?;
        }
        scenario
            .with_choice(base.settings().choice().clone())
            .with_equipment(base.equipment().clone())?
            .with_horizon(base.horizon())
    }
}

/// A and B with the inputs held back by some steps. The inputs on their way follow the state, from the oldest.
pub(super) fn delayed(system: &System, steps: usize) -> Result<System> {
    let (n, d) = system.b().shape();
    let (own, size) = (system.dynamics(), n + steps * d);
    let entry = |i: usize, j: usize| {
        if i >= n {
            f64::from(j == i + d)
        } else if j < n + d {
            own[(i, j)]
        } else {
            0.0
        }
    };
    System::new(Matrix::from_fn(size, size, entry), Matrix::from_fn(size, d, |i, j| entry(i, size + j)))
}
