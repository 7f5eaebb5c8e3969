//! `lqac simulate`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use crate::io::{AtomicFile, FileError, read_noise};
use crate::report::parts::rehearsal_figure;
use crate::simulate::duel::LONGEST_DUEL;
use crate::simulate::{Engine, Keep, Metric, Simulation};
use crate::{Experience, Scenario, report};
use clap::ValueEnum;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{
    LogColumns, Overrides, check_distinct, check_plot, checked_scenario, named, open_logs, steps,
};
use crate::cli::output::{Show, Style, progress, tell};

/// Simulate many runs of a scenario, and summarize each metric
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lqac simulate stable --runs 200 --at 100,1000\n  \
    lqac simulate examples/plant.toml --runs 1 --horizon 500 --plot run.svg")]
pub struct Arguments {
    /// A built-in or a file
    scenario: PathBuf,
    /// The times to report [default: the powers of ten, and the horizon]
    #[arg(long, value_name = "T,T", value_delimiter = ',', value_parser = steps)]
    at: Vec<u64>,
    /// The metrics to report [default: all that apply to the policy]
    #[arg(long, value_name = "NAME,NAME", value_delimiter = ',', value_parser = named(Metric::ALL, Metric::name))]
    metrics: Vec<Metric>,
    /// The code that advances the runs
    #[arg(long, value_enum, default_value = "batch")]
    engine: EngineName,
    /// Replay a table of standard normals, eps1.., w1.., with one row a step. It sets the horizon
    #[arg(long, value_name = "FILE", conflicts_with = "horizon")]
    noise: Option<PathBuf>,
    /// Draw each measurement and each input over time, as an SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Start each run at this measurement [default: the scenario's x0]
    #[arg(long, value_name = "X,X", value_delimiter = ',', allow_hyphen_values = true)]
    x0: Vec<f64>,
    /// Also write the first run as t,x1..,u1..
    #[arg(long, value_name = "FILE")]
    trajectory: Option<PathBuf>,
    /// auto: start each run from this log, in place of the scenario's [experience]
    #[arg(long, value_name = "FILE", requires_all = ["states", "inputs"])]
    log: Option<PathBuf>,
    #[command(flatten)]
    columns: LogColumns,
    #[command(flatten)]
    overrides: Overrides,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    /// Four runs to a SIMD vector
    Batch,
    /// The batch engine without AVX2
    Portable,
    /// Plain code that reads like the paper, and is far slower
    Reference,
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        check_distinct(
            self.noise.iter().chain(&self.log).chain([&self.scenario]),
            self.trajectory.iter().chain(&self.plot),
        )?;
        check_plot(self.plot.as_ref())?;
        let file = self.overrides.file(&self.scenario)?;
        let mut scenario = checked_scenario(&file)?;
        let labels = file.labels(scenario.measurements(), scenario.system().inputs())?;
        if !self.x0.is_empty() {
            scenario = scenario.starting_at(&self.x0)?;
        }
        self.overrides.note_unused(scenario.algorithm());
        if let Some(path) = &self.log {
            scenario = with_log(scenario, path, &self.columns)?;
        }
        let (states, inputs) = (scenario.system().states(), scenario.system().inputs());
        let table = self.noise.as_deref().map(|path| read_noise(path, states, inputs)).transpose()?;
        if let Some(table) = &table {
            let runs = if self.overrides.runs.is_some() { scenario.runs() } else { 1 };
            scenario = scenario.with_horizon(table.horizon())?.with_runs(runs)?;
        }
        let times = if self.at.is_empty() {
            crate::simulate::logarithmic_times(10, scenario.horizon(), 1)
        } else {
            self.at
        };
        progress::plan((scenario.runs() as u64).saturating_mul(times.iter().copied().max().unwrap_or(0)));
        let engine = match self.engine {
            EngineName::Batch => Engine::Batch,
            EngineName::Portable => Engine::Portable,
            EngineName::Reference => Engine::Reference,
        };
        let metrics = if self.metrics.is_empty() { &report::usual_metrics(&scenario) } else { &self.metrics };
        let mut simulation = Simulation::new(&scenario)
            .engine(engine)
            .at(&times)
            .metrics(metrics)
            .on_progress(&progress::advance);
        if let Some(table) = &table {
            simulation = simulation.replay(table);
        }
        let file = self.trajectory.as_deref().map(AtomicFile::create).transpose()?;
        let plot = self.plot.as_deref().map(AtomicFile::create).transpose()?;
        let has_setpoint = scenario.settings().auto().is_some_and(|auto| auto.setpoint().is_some());
        let rehearsal = (has_setpoint || plot.is_some())
            .then(|| simulation.rehearse(None, Keep::ForChart))
            .transpose()?;
        // The batch engine's numbers must not depend on whether a plot was asked for.
        let mut report = match rehearsal.as_ref().filter(|_| has_setpoint) {
            Some(rehearsal) if self.metrics.is_empty() => report::rehearsal(&scenario, rehearsal, &labels),
            Some(rehearsal) => report::simulation(&scenario, rehearsal.results()),
            None => report::simulation(&scenario, &simulation.run()?),
        };
        // A counterexample of `falsify` is a single run, and this gives its figures again.
        if scenario.runs() == 1 && table.is_none() && scenario.horizon() <= LONGEST_DUEL {
            report = report::with_duel(report, &scenario.duel()?);
        }
        if let (Some(mut plot), Some(rehearsal), Some(path)) = (plot, &rehearsal, &self.plot) {
            let svg = rehearsal_figure(rehearsal, &labels).svg()?;
            plot.write_all(svg.as_bytes()).map_err(|error| FileError::new(path.display(), error))?;
            plot.commit()?;
        }

        if let (Some(file), Some(path)) = (file, &self.trajectory) {
            progress::working("writing the trajectory".into());
            match write_trajectory(&simulation, &scenario, file, path) {
                // Its reader has all that it wanted. The results are still due.
                Err(failure) if failure.is_closed_pipe() => {}
                written => written?,
            }
        }
        report.warnings().iter().for_each(|notice| tell("notice", notice));
        report.show(style)?;
        Ok(Outcome::Done)
    }
}

fn with_log(scenario: Scenario, path: &PathBuf, columns: &LogColumns) -> Result<Scenario, Failure> {
    if scenario.settings().auto().is_none() {
        return Err(crate::Error::NeedsAuto { policy: scenario.algorithm().name(), key: "--log" }.into());
    }
    let columns = columns.columns();
    let mut logs = open_logs(std::slice::from_ref(path), &columns)?;
    let mut experience = Experience::new(logs.states().len(), logs.inputs().len())?;
    logs.feed(&mut experience, &mut progress::rows)?;
    logs.warnings().iter().for_each(|warning| tell("warning", warning));
    Ok(scenario.with_experience(experience)?)
}

fn write_trajectory(
    simulation: &Simulation<'_>,
    scenario: &Scenario,
    mut file: AtomicFile,
    path: &Path,
) -> Result<(), Failure> {
    let names = |prefix: char, count: usize| (1..=count).map(|i| format!(",{prefix}{i}")).collect::<String>();
    let mut written = writeln!(
        file,
        "t{}{}",
        names('x', scenario.system().states()),
        names('u', scenario.system().inputs())
    );
    simulation.trajectory(|step| {
        if written.is_err() {
            return ControlFlow::Break(());
        }
        let values: String =
            step.state.iter().chain(&step.input).map(|value| format!(",{value:?}")).collect();
        written = writeln!(file, "{}{values}", step.time);
        ControlFlow::Continue(())
    })?;
    written.map_err(|error| FileError::new(path.display(), error))?;
    Ok(file.commit()?)
}
