//! A controller on disk: one line of JSON with the format's version and a checksum, then one with
//! everything that the next step depends on.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{AtomicFile, FileError, Problem};
use crate::control::{Controller, Memory, Settings, Update};
use crate::estimate::{LeastSquares, Sums};
use crate::inference::Noise;
use crate::linalg::dense::{from_row_major, row_major};
use crate::model::{Cost, Schedule};

const FORMAT: &str = "lqac-checkpoint";
const VERSION: u64 = 1;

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
}

/// Saves a controller. A crash leaves either the old file or the new one.
pub fn save_checkpoint(controller: &Controller, path: &Path) -> Result<(), FileError> {
    let (cost, settings, schedule) =
        (controller.cost(), controller.settings(), controller.settings().schedule());
    controller.data.check_overflow().map_err(|error| FileError::new(path.display(), error))?;
    let finite = |limit: f64| limit.is_finite().then_some(limit);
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
    };
    let encode = || {
        let body = serde_json::to_string(&body)? + "\n";
        let header =
            Header { format: FORMAT.into(), version: VERSION, crc32: crc32fast::hash(body.as_bytes()) };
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
    let (n, d) = (fit.states, fit.inputs);
    let empty = LeastSquares::new(n, d)?.sums;
    let found = [
        &body.q,
        &body.r,
        &body.k0,
        &fit.factor,
        &fit.residuals,
        &memory.state,
        &memory.input,
        &memory.gain,
        &memory.cost_to_go,
    ];
    let expected = [n * n, d * d, d * n, empty.factor.len(), n * n, n, d, d * n, n * n];
    let pivots_positive = || (0..n + d).all(|i| fit.factor[i * (2 * n + d + 1)] > 0.0);
    if found.map(Vec::len) != expected
        || fit.intercept
        || !pivots_positive()
        || memory.time.max(fit.transitions) > 1 << 62
    {
        return Err(damaged("its parts do not fit together"));
    }
    let settings = Settings::new(from_row_major(d, n, &body.k0))?
        .with_schedule(Schedule::new(body.tau, body.beta, body.alpha)?)
        .with_update(if body.doubling { Update::Doubling } else { Update::Stepwise })
        .with_state_limit(body.c_x.unwrap_or(f64::INFINITY))?
        .with_gain_limit(body.c_k.unwrap_or(f64::INFINITY))?;
    let cost = Cost::new(from_row_major(n, n, &body.q), from_row_major(d, d, &body.r))?;
    let mut controller = Controller::new(cost, settings, body.seed)?
        .with_noise(body.sigma.map_or(Noise::Estimated, Noise::Known))?;
    controller.rng.set_word_pos(body.words_drawn.into());
    controller.data = LeastSquares::from_sums(body.fit);
    controller.memory = body.memory;
    Ok(controller)
}
