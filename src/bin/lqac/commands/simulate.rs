//! `lqac simulate`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lqac::Scenario;
use lqac::io::{AtomicFile, FileError, read_noise};
use lqac::simulate::{Algorithm, Engine, Metric, Results, Simulation};
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::options::{Overrides, check_distinct, steps};
use crate::output::{Format, Report, Style, Table, progress, tell, with_error};

/// Simulate many runs of a scenario, and summarize each metric
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lqac simulate stable --runs 200 --at 100,1000\n  \
    lqac simulate examples/plant.toml --runs 1 --horizon 500 --trajectory run.csv")]
pub struct Arguments {
    /// A built-in or a file
    scenario: PathBuf,
    /// The times to report [default: the powers of ten, and the horizon]
    #[arg(long, value_name = "T,T", value_delimiter = ',', value_parser = steps)]
    at: Vec<u64>,
    /// The metrics to report [default: all that apply to the policy]
    #[arg(long, value_name = "NAME,NAME", value_delimiter = ',', value_parser = metric_parser())]
    metrics: Vec<Metric>,
    /// The code that advances the runs
    #[arg(long, value_enum, default_value = "batch")]
    engine: EngineName,
    /// Replay a table of standard normals, eps1.., w1.., with one row a step. It sets the horizon
    #[arg(long, value_name = "FILE", conflicts_with = "horizon")]
    noise: Option<PathBuf>,
    /// Also write the first run as t,x1..,u1..
    #[arg(long, value_name = "FILE")]
    trajectory: Option<PathBuf>,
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

fn metric_parser() -> impl TypedValueParser<Value = Metric> {
    PossibleValuesParser::new(Metric::ALL.iter().map(|metric| metric.name()))
        .try_map(|name| Metric::from_name(&name).ok_or("no such metric"))
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        check_distinct(self.noise.iter().chain([&self.scenario]), &self.trajectory)?;
        let mut scenario = self.overrides.scenario(&self.scenario)?;
        self.overrides.note_unused(scenario.algorithm());
        let (states, inputs) = (scenario.system().states(), scenario.system().inputs());
        let table = self.noise.as_deref().map(|path| read_noise(path, states, inputs)).transpose()?;
        if let Some(table) = &table {
            let runs = if self.overrides.runs.is_some() { scenario.runs() } else { 1 };
            scenario = scenario.with_horizon(table.horizon())?.with_runs(runs)?;
        }
        let times = if self.at.is_empty() {
            lqac::simulate::logarithmic_times(10, scenario.horizon(), 1)
        } else {
            self.at
        };
        progress::plan((scenario.runs() as u64).saturating_mul(times.iter().copied().max().unwrap_or(0)));
        let engine = match self.engine {
            EngineName::Batch => Engine::Batch,
            EngineName::Portable => Engine::Portable,
            EngineName::Reference => Engine::Reference,
        };
        let metrics = if self.metrics.is_empty() { &usual_metrics(&scenario) } else { &self.metrics };
        let mut simulation = Simulation::new(&scenario)
            .engine(engine)
            .at(&times)
            .metrics(metrics)
            .on_progress(&progress::advance);
        if let Some(table) = &table {
            simulation = simulation.replay(table);
        }
        let file = self.trajectory.as_deref().map(AtomicFile::create).transpose()?;
        let results = simulation.run()?;

        if let (Some(file), Some(path)) = (file, &self.trajectory) {
            progress::working("writing the trajectory".into());
            match write_trajectory(&simulation, &scenario, file, path) {
                // Its reader has all that it wanted. The results are still due.
                Err(failure) if failure.is_closed_pipe() => {}
                written => written?,
            }
        }
        report(&scenario, &results, style)?;
        Ok(Outcome::Done)
    }
}

/// The metrics of Algorithm 1's own expressions say nothing of another policy.
fn usual_metrics(scenario: &Scenario) -> Vec<Metric> {
    let is_papers =
        matches!(scenario.algorithm(), Algorithm::Stepwise | Algorithm::Doubling | Algorithm::Thompson);
    let is_parametric = |name: &str| {
        ["regret_ratio", "gram_", "_parametric", "_finite"].iter().any(|part| name.contains(part))
    };
    Metric::ALL.iter().copied().filter(|metric| is_papers || !is_parametric(metric.name())).collect()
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

fn report(scenario: &Scenario, results: &Results, style: Style) -> Result<(), Failure> {
    let columns = ["t", "metric", "mean", "se", "q05", "median", "q95", "undefined"];
    let mut table = Table::new(&columns[..if style.format == Format::Csv { 7 } else { 8 }]);
    for &time in results.times() {
        let mut undefined = Vec::new();
        for (metric, summary) in results
            .metrics()
            .iter()
            .filter_map(|&metric| Some((metric.name(), results.summary(time, metric)?)))
        {
            table.push(json!([
                time,
                metric,
                summary.mean,
                summary.se,
                summary.q05,
                summary.median,
                summary.q95,
                summary.undefined
            ]));
            undefined.extend((summary.undefined > 0).then(|| format!("{metric} in {}", summary.undefined)));
        }
        if !undefined.is_empty() {
            tell(
                "notice",
                format!(
                    "at t = {time}, of {} runs, these are undefined (singular data, an unstable gain, or a diverged run) and left out: {}",
                    scenario.runs(),
                    undefined.join(", ")
                ),
            );
        }
    }
    if scenario.runs() == 1 {
        tell("notice", "one run has no standard error");
    }
    let (last, lead) = (results.times()[results.times().len() - 1], results.metrics()[0]);
    let mean =
        results.summary(last, lead).map_or_else(String::new, |summary| with_error(summary.mean, summary.se));
    let (runs, policy) = (scenario.runs(), scenario.label());
    let record = json!({ "runs": runs, "horizon": scenario.horizon(), "seed": scenario.seed(), "policy": policy, "rows": table.json() });
    let conclusion =
        format!("Over {runs} runs of {policy}, the mean {} at t = {last} is {mean}.", lead.name());
    Ok(Report::new(conclusion, record).text(table.text()).with_csv(table).print(style)?)
}
