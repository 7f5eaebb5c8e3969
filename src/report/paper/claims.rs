//! The part of the page on the theorems, the other claims and the identities.

use super::mathml::formula;
use super::statements::{IDENTITIES, NOTATION, Statement, THEOREMS};
use crate::chart::{Axis, Colour, Line, Panel, Point, Series};
use crate::report::html::{panels, table, text};
use crate::report::text::significant;
use crate::report::verification::{measured, predicted};
use crate::simulate::Metric;
use crate::verify::{Claim, Dossier, Verdict};

const READING: &str = "<p>A claim <b>holds</b> if the runs match the paper's expression, by tests that would have caught an error of 20%. It is \
<b>converging</b> if they match a <em>finite-horizon form</em> instead, which keeps the sums that the paper replaces by their leading terms, and that form \
tends to the paper's. Intervals are exact, at 95%. A coverage is that of the region at 95%.</p>\n";

pub(super) fn find<'a>(dossier: &'a Dossier, id: &str) -> Option<&'a Claim> {
    dossier.claims.iter().find(|claim| claim.id == id)
}

fn verdict(claim: &Claim) -> String {
    let class = match claim.verdict {
        Verdict::Holds => "yes",
        Verdict::Converging => "slow",
        Verdict::Fails => "no",
        Verdict::Inconclusive | Verdict::NotApplicable => "open",
    };
    format!("<b class=\"{class}\" title=\"{}\">{}</b>", text(&claim.reason), claim.verdict.name())
}

/// The deliberate mistakes that this claim's check was seen to catch.
fn catches(dossiers: &[Dossier], id: &str) -> Vec<String> {
    let controls = dossiers.iter().flat_map(|dossier| &dossier.controls);
    controls
        .filter(|control| control.caught_by.contains(&id))
        .map(|control| text(control.slip.description()))
        .collect()
}

/// The plot of each theorem that has data, under its id.
pub(super) fn plots(dossiers: &[Dossier]) -> Vec<(&'static str, Panel)> {
    THEOREMS.iter().filter_map(|statement| Some((statement.id, plot(dossiers, statement)?))).collect()
}

fn plot(dossiers: &[Dossier], statement: &Statement) -> Option<Panel> {
    let title = dossiers.iter().find_map(|dossier| find(dossier, statement.id))?.title.into();
    let of_dossier = |(index, dossier): (usize, &Dossier)| {
        let (line, points) = match statement.curve {
            Some(metric) => {
                let curves = dossier.curves.as_ref()?;
                let median = |&time: &u64| Some(Point::at(time as f64, curves.summary(time, metric)?.median));
                (Line::Solid, curves.times().iter().filter_map(median).collect())
            }
            None => {
                let quantiles = &find(dossier, statement.id)?.headline.as_ref()?.quantiles;
                (Line::Markers, quantiles.iter().map(|&[law, own]| Point::at(law, own)).collect())
            }
        };
        Some(Series::new(&dossier.name, Colour::nth(index), line, points))
    };
    let mut series: Vec<Series> = dossiers.iter().enumerate().filter_map(of_dossier).collect();
    let along = || series.iter().flat_map(|series| &series.points).map(|point| point.x);
    let ends = [along().reduce(f64::min)?, along().reduce(f64::max)?];
    let (x, y, limit) = match statement.curve {
        Some(Metric::GramDeviation) => {
            (Axis::log("time in steps"), Axis::log("median distance from the identity"), None)
        }
        Some(_) => (Axis::log("time in steps"), Axis::log("median regret over its formula"), Some([1.0; 2])),
        None => (
            Axis::log("quantile of the chi-squared law"),
            Axis::log("quantile of the squared error"),
            Some(ends),
        ),
    };
    let line = |heights: [f64; 2]| [0, 1].map(|end| Point::at(ends[end], heights[end])).to_vec();
    series.extend(
        limit.map(|heights| Series::new("the paper's limit", Colour::BLACK, Line::Dashed, line(heights))),
    );
    Some(Panel { title, x, y, series })
}

fn theorem(dossiers: &[Dossier], statement: &Statement) -> Option<String> {
    let (id, first) = (statement.id, dossiers.iter().find_map(|dossier| find(dossier, statement.id))?);
    let row = |dossier: &Dossier| {
        let claim = find(dossier, id)?;
        let numbers = claim.headline.as_ref().map_or([(); 3].map(|()| "–".to_string()), |headline| {
            [
                measured(headline),
                predicted(headline),
                headline.with_finite_form.map_or("–".into(), |value| significant(value, 3)),
            ]
        });
        Some([text(&dossier.name), verdict(claim)].into_iter().chain(numbers).collect())
    };
    let name =
        first.headline.as_ref().map_or("measured".into(), |headline| format!("Measured {}", headline.name));
    let numbers = table(
        &["Scenario", "Verdict", &name, "Predicted", "With the finite form"],
        dossiers.iter().filter_map(row),
    );
    let reason = |dossier: &Dossier| {
        let claim = find(dossier, id).filter(|claim| claim.verdict > Verdict::Converging)?;
        Some(format!("<p>On {}, {}.</p>\n", text(&dossier.name), text(&claim.reason)))
    };
    let caught = match catches(dossiers, id) {
        caught if caught.is_empty() => {
            "<p>No deliberate mistake was seen to fail its check on these runs.</p>".into()
        }
        caught => format!("<p><b>Mistakes that its check catches.</b> {}</p>", caught.join(" ")),
    };
    Some(format!(
        "<section class=\"claim\" id=\"{id}\"><div><h3>{}</h3>\n<p>{}</p>\n{}{numbers}{}{caught}</div>\n{}</section>\n",
        text(first.title),
        text(statement.words),
        formula(statement.formula),
        dossiers.iter().filter_map(reason).collect::<String>(),
        panels(&plot(dossiers, statement)),
    ))
}

/// A row for each of these claims: what it says, its verdict and its number on each scenario, and what it catches.
fn others(dossiers: &[Dossier], heading: &str, claims: &[&Claim]) -> String {
    let row = |claim: &&Claim| {
        let says = match IDENTITIES.iter().find(|[id, _]| *id == claim.id) {
            Some([_, notation]) => formula(notation),
            None => format!("<br>{}", text(claim.statement)),
        };
        let cell = |dossier: &Dossier| {
            let own = find(dossier, claim.id)?;
            let number = own
                .headline
                .as_ref()
                .map(|own| format!("<br>{} {}, against {}", text(&own.name), measured(own), predicted(own)));
            Some(verdict(own) + &number.unwrap_or_default())
        };
        let cells = dossiers.iter().map(|dossier| cell(dossier).unwrap_or_default());
        let caught = catches(dossiers, claim.id).into_iter().next().unwrap_or("–".into());
        [format!("<b>{}</b>{says}", text(claim.title))].into_iter().chain(cells).chain([caught]).collect()
    };
    let names = dossiers.iter().map(|dossier| dossier.name.as_str());
    let header: Vec<&str> =
        ["Claim"].into_iter().chain(names).chain(["A mistake that its check catches"]).collect();
    if claims.is_empty() {
        String::new()
    } else {
        format!("<h2>{heading}</h2>\n{}", table(&header, claims.iter().map(row)))
    }
}

pub(super) fn sections(dossiers: &[Dossier]) -> String {
    let Some(first) = dossiers.first() else { return String::new() };
    let rest = first.claims.iter().filter(|claim| THEOREMS.iter().all(|statement| statement.id != claim.id));
    let (identities, rest): (Vec<&Claim>, Vec<&Claim>) =
        rest.partition(|claim| IDENTITIES.iter().any(|[id, _]| *id == claim.id));
    format!(
        "<h2>The theorems and corollaries</h2>\n{NOTATION}{READING}{}{}{}",
        THEOREMS.iter().filter_map(|statement| theorem(dossiers, statement)).collect::<String>(),
        others(dossiers, "The exact identities", &identities),
        others(dossiers, "The other claims, and the conjectures", &rest),
    )
}
