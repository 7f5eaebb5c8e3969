//! Fits the example log, and asks the regions about the plant that produced it.

use std::error::Error;
use std::path::Path;

use lqac::inference::{Identifier, Noise};
use lqac::io::{Columns, LogReader, ScenarioFile};

pub(crate) fn main() -> Result<(), Box<dyn Error>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let mut log = LogReader::open(&folder.join("log.csv"), &Columns::new(&["x1", "x2"], &["u1"]))?;
    let mut identifier = Identifier::new(2, 1, false)?;
    while let Some(sample) = log.next_sample()? {
        match sample.state.zip(sample.input) {
            Some((state, input)) => identifier.push(state, input)?,
            None => identifier.end_run(),
        }
    }
    let fit = identifier.fit(Noise::Estimated)?;
    println!("caveats: {:?}", identifier.caveats(Noise::Estimated));

    let truth = ScenarioFile::open(&folder.join("plant.toml"))?.scenario()?;
    let (dynamics, gain) = (fit.dynamics_region(0.95)?, fit.gain_region(truth.cost(), 0.95)?);
    println!("[A, B] = {:.3?}\nstandard errors = {:.3?}", dynamics.center(), dynamics.standard_errors());
    println!("the 95% region holds the true [A, B]: {}", dynamics.contains(&truth.system().dynamics())?);
    println!("the 95% region holds the optimal gain: {}", gain.contains(truth.lqr().gain())?);
    Ok(())
}
