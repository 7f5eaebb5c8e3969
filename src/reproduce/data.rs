//! The settings behind the figures. Each is simulated once, for the metrics that some figure needs.

use crate::simulate::{Algorithm, Cancellation, Metric, Results, Simulation, Summary, logarithmic_times};
use crate::theory::{Limit, Theory};
use crate::{Scenario, Schedule};
use rayon::prelude::*;

use super::finding::Estimate;
use crate::chart::{Axis, Colour, Line, Point, Series};

pub const BETAS: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];

pub const COVERAGE: &str = "share of runs covered";

/// Before this step the regions do not exist yet in every run.
pub const FIRST_REGION: u64 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plant {
    Stable,
    Unstable,
    UnstableBadStart,
}

impl Plant {
    pub fn name(self) -> &'static str {
        match self {
            Self::Stable => "stable",
            Self::Unstable => "unstable",
            Self::UnstableBadStart => "unstable-bad-k0",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting {
    pub plant: Plant,
    pub algorithm: Algorithm,
    pub beta: f64,
    pub alpha: f64,
    /// These two replace the plant's own limits.
    pub c_x: Option<f64>,
    pub c_k: Option<f64>,
    pub long: bool,
}

impl Setting {
    pub fn new(plant: Plant, beta: f64, alpha: f64) -> Self {
        Self { plant, algorithm: Algorithm::Stepwise, beta, alpha, c_x: None, c_k: None, long: false }
    }

    pub fn needing(self, metrics: &'static [Metric]) -> Need {
        Need { setting: self, metrics }
    }

    fn scenario(self, scale: Scale) -> crate::Result<Scenario> {
        let base = Scenario::built_in(self.plant.name()).expect("every plant is built in");
        let own = base.settings();
        let settings = own
            .clone()
            .with_schedule(Schedule::new(1.0, self.beta, self.alpha)?)
            .with_state_limit(self.c_x.unwrap_or(own.state_limit()))?
            .with_gain_limit(self.c_k.unwrap_or(own.gain_limit()))?;
        let mut scenario = base.with_settings(settings)?.with_algorithm(self.algorithm);
        if self.long {
            scenario = scenario.with_runs(200)?.with_horizon(10_000_000)?;
        }
        scale.apply(scenario)
    }
}

pub struct Need {
    setting: Setting,
    metrics: &'static [Metric],
}

/// What replaces the paper's runs and horizons, and the seed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scale {
    pub runs: Option<u64>,
    pub horizon: Option<u64>,
    pub seed: u64,
}

impl Scale {
    pub fn apply(self, mut scenario: Scenario) -> crate::Result<Scenario> {
        if let Some(runs) = self.runs {
            scenario = scenario.with_runs(usize::try_from(runs).unwrap_or(usize::MAX))?;
        }
        let horizon = self.horizon.unwrap_or(scenario.horizon());
        scenario.with_seed(self.seed).with_horizon(horizon)
    }
}

struct Job {
    setting: Setting,
    scenario: Scenario,
    metrics: Vec<Metric>,
}

pub struct Plan {
    jobs: Vec<Job>,
}

impl Plan {
    pub fn new(needs: impl Iterator<Item = Need>, scale: Scale) -> crate::Result<Self> {
        let mut jobs: Vec<Job> = Vec::new();
        for Need { setting, metrics } in needs {
            match jobs.iter_mut().find(|job| job.setting == setting) {
                Some(job) => {
                    job.metrics = job
                        .metrics
                        .iter()
                        .filter(|metric| !metrics.contains(metric))
                        .chain(metrics)
                        .copied()
                        .collect()
                }
                None => {
                    jobs.push(Job { setting, scenario: setting.scenario(scale)?, metrics: metrics.to_vec() })
                }
            }
        }
        Ok(Self { jobs })
    }

    pub fn steps(&self) -> u64 {
        self.jobs
            .iter()
            .map(|job| (job.scenario.runs() as u64).saturating_mul(job.scenario.horizon()))
            .fold(0, u64::saturating_add)
    }

    pub fn run(self, progress: &(dyn Fn(u64) + Sync), cancellation: &Cancellation) -> crate::Result<Data> {
        let run = |Job { setting, scenario, metrics }: Job| {
            let times = logarithmic_times(2, scenario.horizon(), 5);
            let results = Simulation::new(&scenario)
                .at(&times)
                .metrics(&metrics)
                .on_progress(progress)
                .cancellable(cancellation)
                .run()?;
            Ok(Experiment { setting, theory: scenario.theory()?, scenario, results })
        };
        Ok(Data { experiments: self.jobs.into_par_iter().map(run).collect::<crate::Result<_>>()? })
    }
}

pub struct Data {
    pub experiments: Vec<Experiment>,
}

impl Data {
    pub fn of(&self, setting: Setting) -> &Experiment {
        self.experiments
            .iter()
            .find(|experiment| experiment.setting == setting)
            .expect("a figure lists every setting that it uses")
    }
}

pub struct Experiment {
    pub setting: Setting,
    pub scenario: Scenario,
    pub theory: Theory,
    results: Results,
}

pub fn time_axis() -> Axis {
    Axis::log("time in steps")
}

impl Experiment {
    pub fn horizon(&self) -> u64 {
        self.scenario.horizon()
    }

    pub fn times(&self, first: u64) -> impl Iterator<Item = u64> + Clone {
        self.results.times().iter().copied().filter(move |&time| time >= first)
    }

    /// The last recorded time up to this one.
    pub fn time_by(&self, time: u64) -> u64 {
        self.times(0).take_while(|&recorded| recorded <= time).last().unwrap_or(2)
    }

    pub fn values(&self, time: u64, metric: Metric) -> Vec<f64> {
        self.results.values(time, metric).expect("a figure lists every metric that it uses")
    }

    pub fn summary(&self, time: u64, metric: Metric) -> Summary {
        Summary::of(&self.values(time, metric))
    }

    pub fn final_mean(&self, metric: Metric) -> Estimate {
        Estimate::mean(&self.values(self.horizon(), metric))
    }

    pub fn final_quantile(&self, metric: Metric, level: f64) -> Estimate {
        Estimate::quantile(&self.values(self.horizon(), metric), level)
    }

    /// The mean over runs, with their 5-95% band.
    pub fn mean(&self, name: &str, colour: Colour, metric: Metric, first: u64) -> Series {
        Series::new(
            name,
            colour,
            Line::Solid,
            self.times(first).map(|time| Point::mean(time as f64, self.summary(time, metric))).collect(),
        )
    }

    pub fn median_regret(&self, name: &str, colour: Colour) -> Series {
        let point = |time: u64| Point::at(time as f64, self.summary(time, Metric::Regret).median);
        Series::new(name, colour, Line::DashDotted, self.times(2).map(point).collect())
    }

    /// The share of runs covered, with an exact 90% interval.
    pub fn coverage(&self, name: &str, colour: Colour, metric: Metric) -> Series {
        let mut series = self.mean(name, colour, metric, FIRST_REGION);
        for point in &mut series.points {
            let interval = Estimate::mean(&self.values(point.x as u64, metric)).interval(1.645);
            point.band = Some([interval.low, interval.high]);
        }
        series
    }

    /// A curve of the theory.
    pub fn curve(
        &self,
        name: &str,
        colour: Colour,
        line: Line,
        first: u64,
        value: impl Fn(f64) -> crate::Result<f64>,
    ) -> crate::Result<Series> {
        let points = self.times(first).map(|time| Ok(Point::at(time as f64, value(time as f64)?)));
        Ok(Series::new(name, colour, line, points.collect::<crate::Result<_>>()?))
    }

    /// A horizontal line at a limit.
    pub fn level(&self, name: &str, value: f64) -> Series {
        Series::new(
            name,
            Colour::BLACK,
            Line::Dashed,
            [FIRST_REGION, self.horizon()].map(|time| Point::at(time as f64, value)).to_vec(),
        )
    }

    /// The coverage that the finite-horizon form gives a parametric region.
    pub fn expected_coverage(&self, limit: Limit, t: f64) -> crate::Result<f64> {
        Ok(self.theory.expected_coverage(limit, t, 0.95)?.unwrap_or(f64::NAN))
    }

    /// What the finite-horizon forms make of the regret over Theorem 2 at the horizon.
    pub fn expected_regret_ratio(&self) -> crate::Result<f64> {
        let t = self.horizon() as f64;
        Ok(self.theory.finite(t)?.regret() / self.theory.limit(t)?.regret())
    }

    /// Theorem 2, and its finite-horizon form.
    pub fn regret_curves(&self) -> crate::Result<[Series; 2]> {
        Ok([
            self.curve("Theorem 2", Colour::BLACK, Line::Dashed, 2, |t| Ok(self.theory.limit(t)?.regret()))?,
            self.curve("finite-horizon form", Colour::BLACK, Line::Dotted, 2, |t| {
                Ok(self.theory.finite(t)?.regret())
            })?,
        ])
    }
}
