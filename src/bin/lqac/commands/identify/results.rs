//! A fit as a report, and as a scenario file.

use lqac::inference::{Fit, Noise, Region};
use lqac::io::ScenarioFile;
use lqac::{Cost, Matrix, Regressor, Scenario};
use serde_json::{Value, json};

use super::check::Check;
use super::reading::Reading;
use crate::failure::Failure;
use crate::options::regressor_name;
use crate::output::{CONVENTION, Names, Report, rows, significant};

/// An estimate, with its region if it has one.
struct Estimate {
    value: Matrix,
    region: Option<Region>,
}

impl Estimate {
    fn errors(&self) -> Option<Matrix> {
        self.region.as_ref().map(Region::standard_errors)
    }
}

pub struct Results<'a> {
    reading: &'a Reading,
    fit: &'a Fit,
    level: f64,
    dynamics: Estimate,
    steady_state: Option<Region>,
    gain: Option<Estimate>,
    /// Why a region is missing.
    pub warnings: Vec<String>,
}

impl<'a> Results<'a> {
    pub fn new(reading: &'a Reading, fit: &'a Fit, cost: Option<&Cost>, level: f64) -> Result<Self, Failure> {
        let mut warnings = Vec::new();
        let mut estimate = |value: Matrix, region: lqac::Result<Region>, missing: &str| Estimate {
            value,
            region: region.inspect_err(|error| warnings.push(format!("{missing}: {error}"))).ok(),
        };
        let dynamics = estimate(fit.dynamics(), fit.dynamics_region(level), "no regions");
        let gain = cost.map(|cost| {
            Ok::<_, Failure>(estimate(
                fit.regulator(cost)?.gain().clone(),
                fit.gain_region(cost, level),
                "no region for K",
            ))
        });
        let steady_state = fit.steady_state_gain(reading.identifier.inputs(), level).ok();
        Ok(Self { reading, fit, level, dynamics, steady_state, gain: gain.transpose()?, warnings })
    }

    /// A, B, and the same for each earlier sample, from a matrix over all the regressors.
    fn split(&self, whole: &Matrix) -> [Value; 4] {
        let (n, size) = (whole.nrows(), self.reading.names.len());
        let part = |lag: usize, first: usize, count: usize| {
            rows(&whole.subcols(lag * size + first, count).to_owned())
        };
        let earlier = |first: usize, count: usize| {
            (1..self.reading.identifier.lags()).map(|lag| part(lag, first, count)).collect()
        };
        [part(0, 0, n), part(0, n, size - n), earlier(0, n), earlier(n, size - n)]
    }

    fn record(&self, check: Option<&Check>) -> Value {
        let (Reading { identifier, names, warnings, .. }, n) = (self.reading, self.dynamics.value.nrows());
        let [a, b, earlier_a, earlier_b] = self.split(&self.dynamics.value);
        let mut record = json!({
            "states": names[..n], "inputs": names[n..], "transitions": identifier.data().transitions(), "A": a, "B": b,
            "intercept": self.fit.intercept(), "noise_covariance": rows(self.fit.noise_covariance()),
            "residual_correlation": identifier.residual_correlations(), "lags": identifier.lags(),
        });
        let mut add_earlier = |key: &str, matrices: Value| {
            // One key for each lag, so that CSV has a row and a column for each entry.
            matrices
                .as_array()
                .into_iter()
                .flatten()
                .enumerate()
                .for_each(|(i, matrix)| record[key][(i + 1).to_string()] = matrix.clone());
        };
        add_earlier("A_earlier", earlier_a);
        add_earlier("B_earlier", earlier_b);
        if let Some(region) = &self.dynamics.region {
            let [a, b, earlier_a, earlier_b] = self.split(&region.standard_errors());
            add_earlier("A_earlier_se", earlier_a);
            add_earlier("B_earlier_se", earlier_b);
            (record["A_se"], record["B_se"]) = (a, b);
            record["region_ab"] = describe(
                region,
                "tr(D' noise_covariance^-1 D gram) <= threshold, for D = [A, B] less its estimate",
            );
            record["region_ab"]["gram"] = rows(&identifier.data().gram());
        }
        record["steady_state_gain"] = json!(self.steady_state.as_ref().map(|region| rows(region.center())));
        record["steady_state_gain_se"] =
            json!(self.steady_state.as_ref().map(|region| rows(&region.standard_errors())));
        if let Some(Estimate { value, region }) = &self.gain {
            (record["K"], record["convention"]) = (rows(value), json!(CONVENTION));
            if let Some(region) = region {
                record["K_se"] = rows(&region.standard_errors());
                record["region_k"] = describe(
                    region,
                    "v' covariance^-1 v <= threshold, for v = the stacked columns of K less its estimate",
                );
                record["region_k"]["covariance"] = rows(&region.covariance());
            }
        }
        record["validation"] = json!(check.map(|check| check.json(self.level)));
        record["warnings"] = json!([&warnings[..], &self.warnings].concat());
        record
    }

    pub fn report(&self, check: Option<&Check>) -> Report {
        let (Reading { identifier, names, warnings, .. }, n) = (self.reading, self.dynamics.value.nrows());
        let (states, inputs) = (Names(names[..n].to_vec()), Names(names[n..].to_vec()));
        let earlier = (inputs.0.len()..identifier.data().inputs())
            .map(|i| regressor_name(Regressor::Input(i), names, n));
        let (earlier, lags): (Vec<String>, usize) = (earlier.collect(), identifier.lags());
        let trust = match warnings.len() + self.warnings.len() {
            0 => "Nothing speaks against its error bars.".into(),
            count => {
                format!("Read its {count} warning{} before you trust it.", if count == 1 { "" } else { "s" })
            }
        };
        let with_lags = if lags > 1 { format!(", with {lags} lags") } else { String::new() };
        let conclusion = format!(
            "A linear model fitted to {} transitions{with_lags}. {trust}",
            identifier.data().transitions()
        );

        // One regressor to a row, as in any regression table.
        let (mut terms, mut values) =
            ([&names[..], &earlier].concat(), self.dynamics.value.transpose().to_owned());
        let mut errors = self.dynamics.errors().map(|errors| errors.transpose().to_owned());
        if let Some(intercept) = self.fit.intercept() {
            let origin = self
                .fit
                .mean_region(&vec![0.0; n], &vec![0.0; identifier.data().inputs()], self.level)
                .map(|region| region.standard_errors());
            terms.push("intercept".into());
            values.resize_with(terms.len(), n, |_, j| intercept[j]);
            errors.iter_mut().for_each(|errors| {
                errors
                    .resize_with(terms.len(), n, |_, j| origin.as_ref().map_or(0.0, |origin| origin[(j, 0)]))
            });
        }
        let next = Names(states.0.iter().map(|name| format!("next {name}")).collect());
        let noise = (0..n).map(|i| {
            format!(
                "{} {}",
                crate::output::printable(&names[i]),
                significant(self.fit.noise_covariance()[(i, i)].sqrt(), 3)
            )
        });
        let mut report = Report::new(conclusion, self.record(check))
            .matrix(
                "The effect of each column on the next state, ± one standard error",
                [&Names(terms), &next],
                &values,
                errors.as_ref(),
            )
            .text(format!("The noise's deviation: {}", noise.collect::<Vec<_>>().join(", ")));
        if let Some(region) = &self.steady_state {
            let title =
                "The steady-state gain: how far a unit step in each input moves each state in the end";
            report =
                report.matrix(title, [&states, &inputs], region.center(), Some(&region.standard_errors()));
        }
        if let Some(gain) = &self.gain {
            let columns = Names([&states.0[..], &earlier].concat());
            report = report.matrix(
                &format!("The optimal gain K, for {CONVENTION}"),
                [&inputs, &columns],
                &gain.value,
                gain.errors().as_ref(),
            );
        }
        check.into_iter().fold(report, |report, check| report.text(check.text(&states.0, self.level)))
    }
}

/// The joint region, and each entry's own interval.
fn describe(region: &Region, form: &str) -> Value {
    let reach: Matrix = region.interval_half_widths();
    json!({
        "level": region.level(),
        "form": form,
        "threshold": region.threshold(),
        "interval_low": rows(&(region.center() - &reach)),
        "interval_high": rows(&(region.center() + &reach)),
    })
}

const NOTE: &str = "\
# Fitted by lqac identify, in the log's own units and coordinates. `lqac control` needs only [cost]
# and [controller]; the other commands simulate [system], which is the fit and not the plant.
# beta, alpha, tau, c_x and c_k are for --policy stepwise. auto does not use them.
";

/// The fitted plant under `auto`, with the logged range of the inputs as a suggestion for limits.
pub fn scenario(reading: &Reading, noise: Noise, cost: Cost) -> Result<String, Failure> {
    let (n, text) =
        (cost.states(), ScenarioFile::format_as_set(&Scenario::fitted(&reading.identifier, noise, cost)?));
    let [low, high] =
        [0, 1].map(|end| reading.ranges[n..].iter().map(|range| range[end]).collect::<Vec<_>>());
    let limits = format!(
        "# The logged inputs stayed within these. Put the actuators' own limits here.\n# u_min = {low:?}\n# u_max = {high:?}\n"
    );
    Ok(format!("{NOTE}\n{}", text.replacen("beta = ", &(limits + "beta = "), 1)))
}
