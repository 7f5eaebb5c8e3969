//! A controller on disk: one line of JSON with the format's version and a checksum, then one with
//! everything that the next step depends on.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{AtomicFile, FileError, Problem};
use crate::control::auto::Stored;
use crate::control::watch::Overrides;
use crate::control::{Auto, Controller, Memory, Method, OnChange, Settings, Update};
use crate::estimate::{LeastSquares, Sums};
use crate::inference::Noise;
use crate::linalg::dense::{from_row_major, row_major};
use crate::model::{Cost, Schedule};

const FORMAT: &str = "lqac-checkpoint";

/// The newest version. A controller that version 1 can hold is still written in it.
const VERSION: u64 = 2;

/// Several times the size of the largest controller.
const MAX_BYTES: u64 = 128 << 20;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
    /// Of every byte after the header's line.
    crc32: u32,
}

/// Matrices are stored row after row, and a limit that is infinite as null.
#[derive(Serialize, Deserialize)]
struct Body {
    q: Vec<f64>,
    r: Vec<f64>,
    k0: Vec<f64>,
    doubling: bool,
    tau: f64,
    beta: f64,
    alpha: f64,
    c_x: Option<f64>,
    c_k: Option<f64>,
    sigma: Option<f64>,
    seed: u64,
    /// The 32-bit words of the ChaCha8 stream that are used up.
    words_drawn: u64,
    fit: Sums,
    memory: Memory,
    #[serde(default)]
    overrides: Overrides,
    /// From version 2.
    #[serde(skip_serializing_if = "Option::is_none")]
    n: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    auto: Option<AutoBody>,
}

#[derive(Serialize, Deserialize)]
struct AutoBody {
    risk: f64,
    setpoint: Option<Vec<f64>>,
    u0: Option<Vec<f64>>,
    limits: Option<[Vec<Option<f64>>; 2]>,
    lags: usize,
    relearn: bool,
    state: Stored,
}

impl AutoBody {
    fn new(auto: &Auto, state: Stored) -> Self {
        Self {
            risk: auto.risk(),
            setpoint: auto.setpoint().map(<[f64]>::to_vec),
            u0: auto.resting_input().map(<[f64]>::to_vec),
            limits: auto
                .input_limits()
                .map(|limits| limits.map(|side| side.iter().copied().map(finite).collect())),
            lags: auto.lags(),
            relearn: auto.on_change() == OnChange::Relearn,
            state,
        }
    }

    fn options(&self) -> crate::Result<Auto> {
        let on_change = if self.relearn { OnChange::Relearn } else { OnChange::Warn };
        let mut auto = Auto::default().with_risk(self.risk)?.with_lags(self.lags)?.with_on_change(on_change);
        if let Some(setpoint) = &self.setpoint {
            auto = auto.with_setpoint(setpoint)?;
        }
        if let Some(input) = &self.u0 {
            auto = auto.with_resting_input(input)?;
        }
        let Some([low, high]) = &self.limits else { return Ok(auto) };
        let or = |side: &[Option<f64>], free: f64| {
            side.iter().map(|limit| limit.unwrap_or(free)).collect::<Vec<_>>()
        };
        auto.with_input_limits(&or(low, f64::NEG_INFINITY), &or(high, f64::INFINITY))
    }
}

fn finite(limit: f64) -> Option<f64> {
    limit.is_finite().then_some(limit)
}

/// Saves a controller. A crash leaves either the old file or the new one.
pub fn save_checkpoint(controller: &Controller, path: &Path) -> Result<(), FileError> {
    let (cost, settings, schedule) =
        (controller.cost(), controller.settings(), controller.settings().schedule());
    controller.data.check_overflow().map_err(|error| FileError::new(path.display(), error))?;
    let body = Body {
        q: row_major(cost.q()),
        r: row_major(cost.r()),
        k0: row_major(settings.fallback_gain()),
        doubling: settings.update() == Update::Doubling,
        tau: schedule.tau(),
        beta: schedule.beta(),
        alpha: schedule.alpha(),
        c_x: finite(settings.state_limit()),
        c_k: finite(settings.gain_limit()),
        sigma: if let Noise::Known(sigma) = controller.noise() { Some(sigma) } else { None },
        seed: controller.seed(),
        words_drawn: controller.rng.get_word_pos() as u64,
        fit: controller.data.sums.clone(),
        memory: controller.memory.clone(),
        overrides: controller.overrides.clone(),
        n: cost.cross_term().map(row_major),
        auto: match (settings.auto(), &controller.method) {
            (Some(auto), Method::Auto(live)) => Some(AutoBody::new(auto, live.stored())),
            _ => None,
        },
    };
    let version = if body.n.is_none() && body.auto.is_none() { 1 } else { VERSION };
    let encode = || {
        let body = serde_json::to_string(&body)? + "\n";
        // JSON has no infinity. A state that overflowed must not replace a sound file.
        if version > 1 && serde_json::from_str::<Body>(&body).is_err() {
            return Err(std::io::Error::other("the controller's state has overflowed, and was not saved"));
        }
        let header = Header { format: FORMAT.into(), version, crc32: crc32fast::hash(body.as_bytes()) };
        std::io::Result::Ok(serde_json::to_string(&header)? + "\n" + &body)
    };
    let text = encode().map_err(|error| FileError::new(path.display(), error))?;
    AtomicFile::with_contents(path, text.as_bytes())?.commit()
}

/// Loads a controller that goes on exactly as the saved one would have. It never writes.
pub fn load_checkpoint(path: &Path) -> Result<Controller, FileError> {
    let load = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_BYTES).read_to_end(&mut bytes)?;
        restore(decode(&bytes)?)
    };
    load().map_err(|problem| FileError::new(path.display(), problem))
}

fn damaged(cause: impl ToString) -> Problem {
    Problem::Damaged { cause: cause.to_string() }
}

fn decode(bytes: &[u8]) -> Result<Body, Problem> {
    let (header, body) =
        bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1));
    let header = serde_json::from_slice(header)
        .ok()
        .filter(|header: &Header| header.format == FORMAT && header.version > 0);
    match header.ok_or_else(|| damaged("its first line is not a checkpoint's header"))? {
        Header { version: found, .. } if found > VERSION => {
            Err(Problem::NewerFormat { found, newest: VERSION })
        }
        Header { crc32, .. } if crc32 != crc32fast::hash(body) => Err(damaged("its checksum does not match")),
        _ => serde_json::from_slice(body).map_err(damaged),
    }
}

fn restore(body: Body) -> Result<Controller, Problem> {
    let Body { fit, memory, .. } = &body;
    let (n, d, misfit) =
        (memory.state.len(), memory.input.len(), || damaged("its parts do not fit together"));
    let found = [
        &body.q,
        &body.r,
        &body.k0,
        body.n.as_ref().unwrap_or(&body.k0),
        &fit.residuals,
        &memory.gain,
        &memory.cost_to_go,
    ];
    if found.map(Vec::len) != [n * n, d * d, d * n, d * n, n * n, d * n, n * n]
        || memory.time.max(fit.transitions) > 1 << 62
    {
        return Err(misfit());
    }
    let mut settings = Settings::new(from_row_major(d, n, &body.k0))?
        .with_schedule(Schedule::new(body.tau, body.beta, body.alpha)?)
        .with_update(if body.doubling { Update::Doubling } else { Update::Stepwise })
        .with_state_limit(body.c_x.unwrap_or(f64::INFINITY))?
        .with_gain_limit(body.c_k.unwrap_or(f64::INFINITY))?;
    if let Some(auto) = &body.auto {
        settings = settings.with_auto(auto.options()?);
    }
    let mut cost = Cost::new(from_row_major(n, n, &body.q), from_row_major(d, d, &body.r))?;
    if let Some(cross) = &body.n {
        cost = cost.with_cross_term(&from_row_major(n, d, cross))?;
    }
    let mut controller = Controller::new(cost, settings, body.seed)?
        .with_noise(body.sigma.map_or(Noise::Estimated, Noise::Known))?;
    let (empty, shape) =
        (&controller.data, |sums: &Sums| (sums.states, sums.inputs, sums.intercept, sums.factor.len()));
    if shape(fit) != shape(&empty.sums)
        || !(0..empty.regressors()).all(|i| fit.factor[i * (empty.width() + 1)] > 0.0)
    {
        return Err(misfit());
    }
    if let (Method::Auto(live), Some(auto)) = (&mut controller.method, body.auto)
        && !live.restore(auto.state)
    {
        return Err(misfit());
    }
    controller.rng.set_word_pos(body.words_drawn.into());
    (controller.data, controller.memory, controller.overrides) =
        (LeastSquares::from_sums(body.fit), body.memory, body.overrides);
    Ok(controller)
}
