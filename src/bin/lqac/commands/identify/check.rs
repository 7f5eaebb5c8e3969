//! A fit against samples: its scores, and its predictions for the plot.

use lqac::inference::{Errors, Fit, Prediction, Validation};
use serde_json::{Value, json};

use super::reading::Reading;
use super::sink::Sink;
use crate::output::{Table, significant};

/// The plot shows at most twice this many points of a validation, evenly spaced.
const POINTS: usize = 300;

pub struct Check {
    pub validation: Validation,
    pub points: Vec<Plotted>,
    stride: u64,
    /// The last p samples from the newest, as the fit's regressors.
    regressors: Vec<f64>,
}

pub struct Plotted {
    pub transition: u64,
    pub state: Vec<f64>,
    pub regressors: Vec<f64>,
    pub prediction: Prediction,
}

impl Check {
    pub fn new(reading: &Reading, fit: &Fit, level: f64) -> lqac::Result<Self> {
        let (log, size) = (&reading.identifier, reading.names.len());
        let validation = Validation::new(fit, log.inputs(), log.lags(), level)?;
        Ok(Self { validation, points: Vec::new(), stride: 1, regressors: vec![0.0; log.lags() * size] })
    }

    /// On the last samples that were fitted.
    pub fn of_recent(reading: &Reading, fit: &Fit, level: f64) -> lqac::Result<Self> {
        let mut check = Self::new(reading, fit, level)?;
        for sample in &reading.recent {
            match sample.split_at_checked(reading.identifier.data().states()) {
                Some((state, input)) => check.push(state, input, true)?,
                None => check.end_run(),
            }
        }
        let earlier = reading.identifier.data().transitions().saturating_sub(check.validation.transitions());
        check.points.iter_mut().for_each(|point| point.transition += earlier);
        Ok(check)
    }

    pub fn json(&self, level: f64) -> Value {
        let errors = |Errors { rms, fit_percent, .. }| json!({ "rms": rms, "fit_percent": fit_percent });
        json!({
            "transitions": self.validation.transitions(),
            "one_step": errors(self.validation.one_step()),
            "free_run": errors(self.validation.free_run()),
            "level": level,
            "coverage": self.validation.coverage(),
        })
    }

    pub fn text(&self, names: &[String], level: f64) -> String {
        let (one_step, free_run) = (self.validation.one_step(), self.validation.free_run());
        let mut table =
            Table::new(&["  state", "one-step RMS error", "fit %", "free-run RMS error", "fit %"]);
        for (i, name) in names.iter().enumerate() {
            table.push(json!([
                format!("  {name}"),
                one_step.rms[i],
                one_step.fit_percent[i],
                free_run.rms[i],
                free_run.fit_percent[i]
            ]));
        }
        let covered = |share: f64| {
            format!(", the {}% prediction regions held {:.1}%", significant(100.0 * level, 3), 100.0 * share)
        };
        let coverage = self.validation.coverage().map_or_else(String::new, covered);
        let note = if free_run.rms.iter().all(|rms| rms.is_finite()) {
            ""
        } else {
            "The free run diverges, as it must if the plant is unstable.\n"
        };
        format!(
            "On {} transitions that the fit has not seen{coverage}\n{}{note}",
            self.validation.transitions(),
            table.text()
        )
    }
}

impl Sink for Check {
    fn push(&mut self, state: &[f64], input: &[f64], _: bool) -> lqac::Result<()> {
        let (prediction, transition) = (self.validation.push(state, input)?, self.validation.transitions());
        if let Some(prediction) = prediction.filter(|_| transition.is_multiple_of(self.stride)) {
            self.points.push(Plotted {
                transition,
                state: state.to_vec(),
                regressors: self.regressors.clone(),
                prediction,
            });
            if self.points.len() == 2 * POINTS {
                self.stride *= 2;
                self.points.retain(|point| point.transition.is_multiple_of(self.stride));
            }
        }
        self.regressors.rotate_right(state.len() + input.len());
        self.regressors.iter_mut().zip(state.iter().chain(input)).for_each(|(slot, value)| *slot = *value);
        Ok(())
    }

    fn end_run(&mut self) {
        self.validation.end_run();
    }
}
