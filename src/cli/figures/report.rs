//! The report: one HTML page that needs no other file and no network.

use super::Figure;
use super::data::{Data, Experiment};
use super::finding::{Finding, Verdict};
use crate::cli::output::escaped;

const STYLE: &str = "\
body { font: 16px/1.5 Helvetica, Arial, sans-serif; color: #191919; background: #fff; max-width: 1340px; margin: 2em auto; padding: 0 1em }
p { max-width: 52em } h2 { margin-top: 2.2em; border-top: 1px solid #ccc; padding-top: 1em }
figure { margin: 0 } svg { max-width: 100%; height: auto }
table { border-collapse: collapse; font-size: 14px } th { text-align: left; border-bottom: 2px solid #888 }
th, td { padding: .4em .8em; vertical-align: top } td { border-bottom: 1px solid #ddd }
.findings { width: 100% } .findings td:first-child { width: 32% } ul { list-style: none; margin: 0; padding: 0 }
.verdict { white-space: nowrap; font-weight: bold } .yes { color: #0072b2 } .part { color: #8a6000 } .no { color: #b84e00 }";

const READING: &str = "\
<p>This reproduces the figures of Wang and Janson, <cite>Exact Asymptotics for Linear Quadratic Adaptive Control</cite>
(arXiv:2011.01364). Regret is summed over the steps, against the optimal gain on the same system noise. A solid line is a
mean over the runs, and its band holds 5-95% of them; for a coverage the band is the 5-95% range of the estimate. A
<em>finite-horizon form</em> keeps the sums that the paper's limit replaces by their leading terms.</p>
<p>Each verdict is computed from the measurements beside it, given as value ± standard error. <q>Within</q> is an allowance
(0.01 for a coverage, 0.05 for a slope or for <q>slightly</q>, 0.1 for a ratio) plus three standard errors; <q>above</q> and
<q>below</q> take a margin of two. A claim is <em>reproduced</em> if
all its measurements pass, <em>in part</em> if some do, and <em>not reproduced</em> if none does.</p>";

fn verdict_cell(verdict: Verdict) -> String {
    let class = match verdict {
        Verdict::Reproduced => "yes",
        Verdict::InPart => "part",
        Verdict::Not => "no",
    };
    format!("<td class=\"verdict {class}\">{}</td>", verdict.name())
}

fn finding_row(finding: &Finding) -> String {
    let item = |test: &super::finding::Test| {
        let mark = if test.passed { "<b class=\"yes\">✓</b>" } else { "<b class=\"no\">✗</b>" };
        format!("<li>{mark} {}</li>", escaped(&test.measured))
    };
    let items: String = finding.tests.iter().map(item).collect();
    format!(
        "<tr><td><b>{}.</b> {}</td><td><ul>{items}</ul></td>{}</tr>\n",
        escaped(finding.topic),
        escaped(finding.claim),
        verdict_cell(finding.verdict())
    )
}

fn section(figure: &Figure, svg: &str) -> String {
    let points = figure.chart.panels.iter().flat_map(|panel| &panel.series).flat_map(|series| &series.points);
    let undefined = match points.map(|point| point.undefined).max() {
        Some(0) | None => "Every run has a value at every point.".into(),
        Some(most) => {
            format!("Some points leave out runs that have no value, at most {most}; the CSV counts them.")
        }
    };
    format!(
        "<h2 id=\"figure-{id}\">Figure {id}</h2>\n<figure role=\"img\" aria-label=\"{title}\">{svg}</figure>\n\
         <table class=\"findings\"><tr><th>What the paper says</th><th>Measured</th><th>Verdict</th></tr>\n{rows}</table>\n\
         <p><a href=\"{drawing}\">{drawing}</a>, <a href=\"{numbers}\">{numbers}</a>. {undefined}</p>\n",
        id = figure.id,
        title = escaped(&figure.chart.title),
        rows = figure.findings.iter().map(finding_row).collect::<String>(),
        drawing = figure.file("svg"),
        numbers = figure.file("csv"),
    )
}

fn setting_row(Experiment { setting, scenario, .. }: &Experiment) -> String {
    let (limits, schedule) = (scenario.settings(), scenario.settings().schedule());
    let numbers = [
        schedule.beta(),
        schedule.alpha(),
        schedule.tau(),
        limits.state_limit(),
        limits.gain_limit(),
        scenario.runs() as f64,
        scenario.horizon() as f64,
    ];
    let cells: String = numbers.iter().map(|number| format!("<td>{number}</td>")).collect();
    let covered = if scenario.violations().is_empty() { "yes" } else { "no" };
    format!(
        "<tr><td>{}</td><td>{}</td>{cells}<td>{covered}</td></tr>\n",
        setting.plant.name(),
        setting.algorithm.name()
    )
}

/// `drawings` holds the SVG of each figure.
pub fn report(figures: &[Figure], drawings: &[String], data: &Data) -> String {
    let overview = |figure: &Figure| {
        format!(
            "<tr><td><a href=\"#figure-{}\">{}</a></td>{}</tr>\n",
            figure.id,
            escaped(&figure.chart.title),
            verdict_cell(figure.verdict())
        )
    };
    let scale = if data.scale.runs.or(data.scale.horizon).is_some() {
        " <b>The runs or the horizon were set by hand, so this may not be the paper's scale.</b>"
    } else {
        ""
    };
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>lqac: reproduction report</title>\n<style>\n{STYLE}\n</style>\n</head>\n<body>\n\
         <h1>Exact asymptotics for linear-quadratic adaptive control, reproduced</h1>\n\
         <p>lqac {version}, seed {seed}, <a href=\"#settings\">{count} setting{plural}</a>.{scale}</p>\n{READING}\n\
         <table><tr><th>Figure</th><th>Verdict</th></tr>\n{overview}</table>\n{sections}\
         <h2 id=\"settings\">Settings</h2>\n<p>The systems are those of the paper's Appendix I.1. <code>lqac simulate</code> repeats any row from its built-in scenario and these keys.</p>\n\
         <table><tr><th>scenario</th><th>policy</th><th>beta</th><th>alpha</th><th>tau</th><th>c_x</th><th>c_k</th><th>runs</th><th>horizon</th><th>inside the theory</th></tr>\n\
         {settings}</table>\n</body>\n</html>\n",
        version = env!("CARGO_PKG_VERSION"),
        seed = data.scale.seed,
        count = data.experiments.len(),
        plural = if data.experiments.len() == 1 { "" } else { "s" },
        overview = figures.iter().map(overview).collect::<String>(),
        sections = figures.iter().zip(drawings).map(|(figure, svg)| section(figure, svg)).collect::<String>(),
        settings = data.experiments.iter().map(setting_row).collect::<String>(),
    )
}
