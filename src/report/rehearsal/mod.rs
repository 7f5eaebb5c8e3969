//! A rehearsal as a control engineer would judge it: errors, overshoot, settling and saturation.

mod plot;

pub use plot::rehearsal_figure;
use serde_json::{Value, json};

use super::record::Report;
use super::simulation::simulation;
use super::table::Table;
use super::text::{number, significant};
use crate::io::Labels;
use crate::simulate::{Metric, Path, Rehearsal, Scenario, Summary};

/// One figure of merit of one measurement or input.
struct Merit<'a> {
    name: &'a str,
    key: &'static str,
    title: String,
    of_run: Box<dyn Fn(&Path) -> f64 + 'a>,
}

fn merits<'a>(rehearsal: &Rehearsal, labels: &'a Labels) -> Vec<Merit<'a>> {
    let (task, interval, mut merits) = (&rehearsal.task, labels.interval.unwrap_or(1.0), Vec::new());
    let mut add =
        |name, key, title: &str, of_run| merits.push(Merit { name, key, title: title.into(), of_run });
    for (i, name) in labels.states.iter().enumerate().filter(|&(i, _)| task.is_controlled[i]) {
        let rms = move |path: &Path| (path.tracking[i].squared_errors / path.steps as f64).sqrt();
        let settling = move |path: &Path| match path.tracking[i].settled_at {
            step if step == path.steps => f64::INFINITY,
            step => interval * step as f64,
        };
        add(name, "rms_error", "RMS error", Box::new(rms));
        add(name, "overshoot", "overshoot", Box::new(move |path: &Path| path.tracking[i].overshoot));
        add(
            name,
            "settling_time",
            &format!("settling time, to ±{}", significant(task.band[i], 2)),
            Box::new(settling),
        );
    }
    for (i, name) in labels.inputs.iter().enumerate() {
        add(
            name,
            "time_at_limit",
            "time at a limit",
            Box::new(move |path: &Path| interval * path.at_limit[i] as f64),
        );
    }
    merits
}

fn over(paths: &[Path], of_run: &dyn Fn(&Path) -> f64) -> Summary {
    Summary::with_infinities(&paths.iter().map(of_run).collect::<Vec<_>>())
}

/// The median time at which a learnt gain took over. Nothing if most runs never had one.
fn takeover(rehearsal: &Rehearsal, labels: &Labels) -> Option<f64> {
    let step =
        over(rehearsal.paths(), &|path| path.takeover.map_or(f64::INFINITY, |step| step as f64)).median;
    Some(labels.interval.unwrap_or(1.0) * step).filter(|time| time.is_finite())
}

/// The report of [`simulation`]. With a set point it opens with how well that was held, and its record gains the
/// keys `tracking` and `takeover`.
pub fn rehearsal(scenario: &Scenario, rehearsal: &Rehearsal, labels: &Labels) -> Report {
    let report = simulation(scenario, rehearsal.results());
    if rehearsal.task.setpoint.is_none() {
        return report;
    }
    let (mut table, mut tracking) = (Table::new(&["", "", "median", "worst 5%", "K0 alone"]), Vec::new());
    let shown = |value: f64| if value.is_finite() { significant(value, 3) } else { "never".into() };
    for Merit { name, key, title, of_run } in merits(rehearsal, labels) {
        let (own, baseline) = (over(rehearsal.paths(), &of_run), over(&rehearsal.baseline, &of_run));
        table.push(json!([name, title, shown(own.median), shown(own.q95), shown(baseline.median)]));
        let [median, q95, under_k0] = [own.median, own.q95, baseline.median].map(number);
        tracking.push(
            json!({ "name": name, "measure": key, "median": median, "q95": q95, "under_k0": under_k0 }),
        );
    }
    let (takeover, last) =
        (takeover(rehearsal, labels), rehearsal.results().times().last().copied().unwrap_or(0));
    let learning = match takeover {
        None => "In most runs no learnt gain took over from K0.".into(),
        Some(0.0) => "A learnt gain was in use from the start.".into(),
        Some(time) => {
            let time =
                if time.fract() == 0.0 && time < 1e9 { time.to_string() } else { significant(time, 3) };
            format!("A learnt gain took over from K0 at time {time}, in the median run.")
        }
    };
    let unit = labels
        .interval
        .map_or("Times are in steps.".into(), |interval| format!("A step takes a time of {interval}."));
    let lead = format!(
        "How well {} held the set point, over {} runs of {last} steps. {unit} {learning}",
        scenario.label(),
        scenario.runs()
    );
    let diverged = rehearsal.results().summary(last, Metric::Excess).map_or(0, |excess| excess.undefined);
    let warning = (diverged > 0).then(|| format!("{diverged} of {} runs diverged", scenario.runs()));
    report
        .with_warnings(warning.into_iter().collect())
        .opening_with(vec![lead, table.text()])
        .with_key("tracking", Value::from(tracking))
        .with_key("takeover", json!(takeover))
}
