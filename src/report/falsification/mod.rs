//! The result of a search for a counterexample, as a report.

mod page;

pub use page::{falsification_figure, falsification_files};
use serde_json::{Value, json};

use super::record::Report;
use super::table::Table;
use super::text::{number, printable, significant};
use crate::falsify::{Counterexample, Falsification, Property, Trial};
use crate::io::ScenarioFile;
use crate::numerics::statistics::Interval;
use crate::simulate::Duel;

/// The quantiles of the table, under their names.
const QUANTILES: [(&str, f64); 3] = [("median", 0.5), ("q90", 0.9), ("q99", 0.99)];

fn families(result: &Falsification) -> Vec<&'static str> {
    let mut families = Vec::new();
    for trial in &result.trials {
        if !families.contains(&trial.family) {
            families.push(trial.family);
        }
    }
    families
}

fn with_ratios() -> impl Iterator<Item = Property> {
    Property::ALL[..4].iter().copied()
}

fn short(value: f64) -> String {
    significant(value, if value < 1000.0 { 3 } else { 2 })
}

fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share, if share < 0.01 { 1 } else { 2 }))
}

fn figures(duel: &Duel) -> String {
    let [cost, late, output, input] =
        [duel.cost, duel.late_cost, duel.output_peak, duel.input_peak].map(short);
    format!(
        "the run costs {cost} times as much as K0's, and its last quarter {late} times. The peaks of the outputs and of the inputs are {output} and {input} times K0's scale"
    )
}

fn duel_json(duel: &Duel) -> Value {
    json!({
        "cost": number(duel.cost), "late_cost": number(duel.late_cost), "output_peak": number(duel.output_peak),
        "input_peak": number(duel.input_peak), "misconduct": duel.misconduct.as_ref().map(ToString::to_string),
        "warnings": duel.warnings.iter().map(|warning| warning.name()).collect::<Value>(),
    })
}

/// Adds a single run's figures beside K₀'s to its report, under the key `against_k0`.
pub fn with_duel(report: Report, duel: &Duel) -> Report {
    report
        .text(format!("Beside K0 on the same noise, {}.", figures(duel)))
        .with_key("against_k0", duel_json(duel))
}

fn conclusion(result: &Falsification, policy: &str) -> String {
    let (drawn, policy) = (result.trials.len(), printable(policy));
    let is_broken =
        |trial: &&Trial| Property::ALL.iter().any(|&property| result.bounds.is_broken(property, trial));
    let [broken, sought] =
        [&result.trials, &result.searched].map(|trials| trials.iter().filter(is_broken).count());
    // With no failure at all, the bound is one-sided.
    let share = Interval::of_share(broken, drawn, if broken == 0 { 0.9 } else { 0.95 });
    let drawn_part = match broken {
        _ if drawn == 0 => "No plant could be run.".into(),
        0 => format!(
            "It breaks a property on none of {drawn}, so under {} at 95% confidence.",
            percent(share.high)
        ),
        _ => format!(
            "It breaks a property on {broken} of {drawn} random plants ({} to {}).",
            percent(share.low),
            percent(share.high)
        ),
    };
    let verdict = if result.counterexample.is_some() { "is refuted" } else { "is not refuted" };
    let mut text = format!(
        "{policy} {verdict}. {drawn_part} Of {} more that were sought near the worst, {sought} do.",
        result.searched.len()
    );
    if result.unstable > 0 {
        text += &format!(" K0 does not stabilize another {} plants, which were not run.", result.unstable);
    }
    if result.lacks_dead_time {
        text += " No dead time was added, since this policy needs the whole state.";
    }
    text
}

fn story(example: &Counterexample) -> String {
    let Counterexample { property, found, scenario, trial, fresh_seeds, fresh_failures, .. } = example;
    let ratio = property
        .ratio(&found.duel)
        .map_or(String::new(), |ratio| format!(", with a ratio of {}", short(ratio)));
    let what = match (&trial.duel.misconduct, property) {
        (Some(misconduct), _) => printable(&misconduct.to_string()),
        (None, Property::Units) => "other units move the cost the same way on every seed".into(),
        (None, _) => figures(&trial.duel),
    };
    let warned = match trial.duel.warnings.first() {
        Some(warning) => format!("It warned: {warning}."),
        None => "It gave no warning.".into(),
    };
    format!(
        "The worst plant ({}) breaks {}{ratio}. Shrunk, it has n = {} and d = {}, and a run of {} steps. There {what}. {warned} \
         It fails on {fresh_failures} of {fresh_seeds} fresh noise seeds too.",
        found.family,
        property.name(),
        scenario.system().states(),
        scenario.system().inputs(),
        scenario.horizon() + 1,
    )
}

fn quantile_table(result: &Falsification) -> Table {
    let mut table = Table::new(&["family", "over K0", "median", "90%", "99%", "worst"]);
    for family in families(result) {
        for property in with_ratios() {
            let [median, high, highest] = QUANTILES.map(|(_, level)| {
                let Interval { value, low, high } = result.quantile(property, Some(family), level);
                format!("{} ({}-{})", short(value), significant(low.max(0.0), 2), significant(high, 2))
            });
            let worst = short(result.quantile(property, Some(family), 1.0).value);
            table.push(json!([
                if property == Property::Cost { family } else { "" },
                property.name(),
                median,
                high,
                highest,
                worst
            ]));
        }
    }
    table
}

fn share_table(result: &Falsification) -> Table {
    let mut table = Table::new(&["property", "bound", "broken", "share, with a 95% interval"]);
    for &property in Property::ALL {
        let ([broken, tested], Interval { value, low, high }) =
            (result.counts(property, None), result.share(property, None));
        let share = if tested == 0 {
            "not tested".into()
        } else {
            format!("{} ({} to {})", percent(value), percent(low), percent(high))
        };
        let bound = result.bounds.of(property).map_or(String::new(), |bound| bound.to_string());
        table.push(json!([property.name(), bound, format!("{broken} of {tested}"), share]));
    }
    table
}

fn summary_json(result: &Falsification, family: Option<&str>) -> Value {
    let interval =
        |Interval { value, low, high }| json!({ "value": number(value), "low": low, "high": number(high) });
    let of_property = |&property: &Property| {
        let [broken, tested] = result.counts(property, family);
        let mut record =
            json!({ "broken": broken, "tested": tested, "share": interval(result.share(property, family)) });
        if let Some(bound) = result.bounds.of(property) {
            (record["bound"], record["worst"]) =
                (number(bound), number(result.quantile(property, family, 1.0).value));
            QUANTILES
                .iter()
                .for_each(|&(name, level)| record[name] = interval(result.quantile(property, family, level)));
        }
        (property.name(), record)
    };
    Property::ALL.iter().map(of_property).collect()
}

/// A row for each plant that was run.
fn trial_table(result: &Falsification) -> Table {
    let mut table = Table::new(&[
        "stage",
        "family",
        "cost",
        "late_cost",
        "output_peak",
        "input_peak",
        "broken",
        "warnings",
    ]);
    for (stage, trials) in [("random", &result.trials), ("sought", &result.searched)] {
        for trial @ Trial { family, duel, .. } in trials {
            let [cost, late, output, input] =
                [duel.cost, duel.late_cost, duel.output_peak, duel.input_peak].map(number);
            let broken = Property::ALL.iter().filter(|&&property| result.bounds.is_broken(property, trial));
            let [broken, warnings]: [Vec<&str>; 2] = [
                broken.map(|property| property.name()).collect(),
                duel.warnings.iter().map(|warning| warning.name()).collect(),
            ];
            table.push(json!([
                stage,
                family,
                cost,
                late,
                output,
                input,
                broken.join(" "),
                warnings.join(" ")
            ]));
        }
    }
    table
}

/// The verdict on a policy of this name, the quantiles of each ratio, and the shrunk counterexample. Its CSV has a row for each plant.
pub fn falsification(result: &Falsification, policy: &str) -> Report {
    let example = result.counterexample.as_ref().map(|example| {
        json!({
            "property": example.property.name(), "family": example.found.family, "found": duel_json(&example.found.duel),
            "shrunk": duel_json(&example.trial.duel), "states": example.scenario.system().states(), "steps": example.scenario.horizon() + 1,
            "fresh_seeds": example.fresh_seeds, "fresh_failures": example.fresh_failures, "scenario": ScenarioFile::format(&example.scenario),
        })
    });
    let by_family = families(result).into_iter().map(|family| (family, summary_json(result, Some(family))));
    let record = json!({
        "policy": policy, "seed": result.seed, "refuted": example.is_some(), "plants": result.trials.len(), "unstable": result.unstable,
        "sought": result.searched.len(), "properties": summary_json(result, None), "families": by_family.collect::<Value>(),
        "counterexample": example,
    });
    let report = Report::new(conclusion(result, policy), record)
        .text(share_table(result).text())
        .text(quantile_table(result).text());
    result.counterexample.iter().map(story).fold(report, Report::text).with_csv(trial_table(result))
}
