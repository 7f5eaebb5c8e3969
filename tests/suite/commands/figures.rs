//! The figures at a reduced scale: their numbers as snapshots, and what each must show.

use std::sync::LazyLock;

use crate::support::binary::Folder;
use crate::support::{Z, assert_share, repository, seed};

const IDS: [&str; 8] = ["1", "I.1", "I.2", "I.3", "I.4", "I.5", "I.6", "long-horizon"];
const RUNS: usize = 400;
const HORIZON: u64 = 2000;

fn reproduce(runs: usize, horizon: u64, seed: u64) -> Folder {
    reproduce_only(&IDS.join(" "), runs, horizon, seed)
}

fn reproduce_only(ids: &str, runs: usize, horizon: u64, seed: u64) -> Folder {
    let folder = Folder::new();
    folder
        .run(&format!("reproduce {ids} --runs {runs} --horizon {horizon} --seed {seed} --out ."))
        .succeeds();
    folder
}

static REPORT: LazyLock<Folder> = LazyLock::new(|| reproduce(RUNS, HORIZON, seed()));

struct Row {
    panel: String,
    series: String,
    t: u64,
    value: f64,
    se: f64,
    band: [f64; 2],
}

fn rows(folder: &Folder, id: &str) -> Vec<Row> {
    let row = |record: csv::StringRecord| {
        let [value, se, low, high] = [3, 4, 5, 6].map(|i| record[i].parse().unwrap_or(f64::NAN));
        Row {
            panel: record[0].into(),
            series: record[1].into(),
            t: record[2].parse().unwrap(),
            value,
            se,
            band: [low, high],
        }
    };
    csv::Reader::from_path(folder.path(&format!("figure-{id}.csv")))
        .unwrap()
        .into_records()
        .map(|record| row(record.unwrap()))
        .collect()
}

#[track_caller]
fn at(id: &str, panel: char, series: &str, t: u64) -> Row {
    find(&REPORT, id, panel, series, t)
}

#[track_caller]
fn find(report: &Folder, id: &str, panel: char, series: &str, t: u64) -> Row {
    rows(report, id)
        .into_iter()
        .find(|row| row.panel.starts_with(panel) && row.series.starts_with(series) && row.t == t)
        .unwrap()
}

#[track_caller]
fn last(id: &str, panel: char, series: &str) -> f64 {
    at(id, panel, series, HORIZON).value
}

#[test]
fn every_panel_keeps_its_numbers() {
    let (folder, mut settings) = (reproduce(40, 1000, 0), insta::Settings::clone_current());
    settings.set_snapshot_path(repository("snapshots"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for id in IDS {
        let line = |row: &Row| {
            let band = if row.band[0].is_nan() {
                String::new()
            } else {
                format!("  [{:.2e}, {:.2e}]", row.band[0], row.band[1])
            };
            format!("{} {:36}{:5} {:9.2e}{band}\n", row.panel, row.series, row.t, row.value)
        };
        let numbers: String =
            rows(&folder, id).iter().filter(|row| [10, 100, 1000].contains(&row.t)).map(line).collect();
        settings.bind(|| insta::assert_snapshot!(format!("figure-{id}"), numbers));
    }
}

#[test]
fn the_report_stands_alone_and_each_panel_is_a_file() {
    let page = REPORT.read("index.html");
    assert!(page.contains(&format!("lqac {}, seed {}", env!("CARGO_PKG_VERSION"), seed())));
    assert!(!page.contains("src=") && !page.contains("<link") && !page.contains("NaN"));
    for id in IDS {
        let panel = REPORT.read(&format!("figure-{id}a.svg"));
        assert!(page.contains(&panel) && !panel.contains(['⁰', '⁴', '⁻']), "{id}");
    }
    assert!(REPORT.read("figure-1.svg").contains("<tspan"));
}

#[test]
fn twenty_runs_refute_no_coverage() {
    let findings =
        Folder::new().json(&format!("reproduce 1 --runs 20 --seed {} --out .", seed()))["findings"].take();
    let verdicts: Vec<&str> =
        findings.as_array().unwrap().iter().map(|row| row["verdict"].as_str().unwrap()).collect();
    assert!(verdicts.contains(&"inconclusive") && !verdicts.contains(&"not reproduced"), "{findings:#}");
}

#[test]
fn repeats_are_the_runs_of_the_following_seeds() {
    let (folder, command) = (Folder::new(), "reproduce I.2 --runs 6 --horizon 100 --out .");
    let repeated = folder.json(&format!("{command} --seed 4 --repeats 2"))["replication"].take();
    let alone = [5, 6].map(|seed| folder.json(&format!("{command} --seed {seed}"))["findings"].take());
    assert_eq!(repeated.as_array().unwrap().len(), 3);
    for (index, rate) in repeated.as_array().unwrap().iter().enumerate() {
        let mut verdicts = alone.each_ref().map(|findings| findings[index]["verdict"].as_str().unwrap());
        verdicts.sort_unstable();
        let [first, second] = verdicts;
        let tally = if first == second { format!("2 {first}") } else { format!("1 {first}, 1 {second}") };
        assert_eq!(rate["verdicts"], tally);
    }
}

/// Every number is cut to three digits, since processors agree only to rounding.
fn rounded(value: &mut serde_json::Value) {
    match value {
        serde_json::Value::Number(number) if number.is_f64() => {
            let number = number.as_f64().unwrap();
            *value = if number.abs() < 1e-9 { "rounding".into() } else { format!("{number:.2e}").into() };
        }
        serde_json::Value::Array(items) => items.iter_mut().for_each(rounded),
        serde_json::Value::Object(keys) => keys.values_mut().for_each(rounded),
        _ => {}
    }
}

#[test]
#[ignore = "takes half a minute"]
fn slow_the_whole_page_keeps_its_numbers() {
    let (folder, mut settings) = (Folder::new(), insta::Settings::clone_current());
    folder.run("reproduce --out .").succeeds();
    let (page, mut results) =
        (folder.read("index.html"), serde_json::from_str(&folder.read("results.json")).unwrap());
    assert!(
        ["<math", "Theorem 2", "Lemma 8", "lqac reproduce", "sample code"]
            .iter()
            .all(|part| page.contains(part))
    );
    rounded(&mut results);
    settings.set_snapshot_path(repository("snapshots"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!("results", format!("{results:#}")));
}

#[test]
fn verify_writes_the_page_for_any_plant() {
    let folder = Folder::new();
    let run = folder.run("verify examples/fast.toml --claims corollary-3,riccati --out .").succeeds();
    assert!(
        run.out.contains("Corollary 3")
            && folder.read("index.html").contains("<math")
            && folder.read("corollary-3.svg").contains("<svg")
    );
}

#[test]
fn a_generated_plant_that_fails_is_written_and_fails_again() {
    let (folder, flags) = (Folder::new(), "--slip flipped-gain --claims riccati");
    folder.run("verify --generated 3 --claims riccati --out none").succeeds();
    assert_eq!(folder.run(&format!("verify --generated 3 {flags} --out .")).code, 1);
    assert_eq!(folder.run(&format!("verify {} {flags}", folder.files()[0])).code, 1);
}

#[test]
fn figures_1_and_i1_show_the_main_results() {
    for id in ["1", "I.1"] {
        assert!(at(id, 'a', "mean", HORIZON).band[0] < 0.0, "stepwise does not win in every run");
        assert!((last(id, 'b', "over Theorem 2") / last(id, 'b', "finite-horizon") - 1.05).abs() < 0.05);
        assert!((last(id, 'b', "over Corollary 2") / last(id, 'b', "over Theorem 2") - 1.0).abs() < 0.01);
        // The logarithms that a slope still carries at t = 2000 are worth up to 0.1, and its standard error is 0.015.
        let slope = |name| (last(id, 'c', name) / at(id, 'c', name, 100).value).ln() / 20f64.ln();
        for (name, expected) in [("[A, B]", -0.25), ("K", -0.25), ("A + BK", -0.5)] {
            assert!((slope(name) - expected).abs() < 0.1 + Z * 0.015, "{id} {name}: {}", slope(name));
        }
        for name in ["[A, B], observable", "K, observable", "Ax + Bu, observable"] {
            assert_share(name, last(id, 'd', name), RUNS, 0.95, 0.01);
        }
        assert!(last(id, 'f', "K, parametric") < 0.5);
        assert_share("prediction", at(id, 'e', "prediction", 10).value, RUNS, 0.95, 0.01);
    }
}

/// Every order that the figures must show, as a margin that is positive if they do.
///
/// Each is a smooth function of quantiles and shares, and so near normal. Regret is heavy-tailed, and
/// no margin uses its mean unless the safeguards bound it.
fn margins(report: &Folder, seed: u64) -> Vec<(String, f64)> {
    // These figures' orders need more than the usual runs to stand six deviations clear.
    let (paired, tails) =
        (reproduce_only("I.1", 1400, HORIZON, seed), reproduce_only("I.6", 4000, 100, seed));
    let at = |id: &str, panel: char, series: &str, t: u64| find(report, id, panel, series, t);
    let last = |id: &str, panel: char, series: &str| at(id, panel, series, HORIZON).value;
    let mut margins = Vec::new();
    let mut above = |name: String, larger: f64, smaller: f64| margins.push((name, (larger / smaller).ln()));
    for id in ["1", "I.1"] {
        let fall = |name| at(id, 'c', name, 100).value / last(id, 'c', name);
        above(format!("{id}: A + BK is learnt faster"), fall("A + BK"), fall("[A, B]") * 20f64.powf(0.1));
        above(
            format!("{id}: the naive region is too small"),
            at(id, 'e', "prediction", 10).value - 0.05,
            at(id, 'e', "naive", 10).value,
        );
    }
    let benefit = at("1", 'a', "mean", HORIZON);
    above("1: stepwise wins".into(), (benefit.value / benefit.se).exp(), 1.0);
    // With c_k = 1000, one wild run in thousands can turn the mean.
    let [loss, gain] = find(&paired, "I.1", 'a', "mean", HORIZON).band;
    above("I.1: stepwise wins more than it loses, at the 5% quantiles".into(), gain, -loss);
    let [bad, thompson, good] = ['a', 'b', 'c'].map(|panel| last("I.2", panel, "median"));
    above("I.2: a bad K0 is worse than Thompson sampling".into(), bad, 3.0 * thompson);
    above("I.2: which is worse than a good K0".into(), thompson, 3.0 * good);
    let top = |panel: char| at("I.3", panel, "mean", HORIZON).band[1] / last("I.3", panel, "Theorem 2");
    for panel in "abcdfghi".chars() {
        above(
            format!("I.3 ({panel}): the next beta is nearer to Theorem 2"),
            top(panel),
            top(char::from(panel as u8 + 1)),
        );
    }
    ['a', 'f']
        .into_iter()
        .for_each(|panel| above(format!("I.3 ({panel}): far above Theorem 2"), top(panel), 2.0));
    above("I.4: the gain's region is too small at small beta".into(), 0.86, last("I.4", 'f', "K"));
    for panel in 'c'..='e' {
        let top =
            |id, series| find(if id == "I.6" { &tails } else { report }, id, panel, series, 100).band[1];
        above(
            format!("I.5 ({panel}): c_x cuts the tail"),
            top("I.5", "no threshold: mean"),
            2.0 * top("I.5", "c_x = 1: mean"),
        );
        above(
            format!("I.6 ({panel}): c_k cuts the tail"),
            top("I.6", "c_k = 1000: mean"),
            top("I.6", "c_k = 5: mean"),
        );
        let ratio = last("I.6", panel, "c_k = 1000: median") / last("I.6", panel, "c_k = 5: median");
        above(
            format!("I.6 ({panel}): c_k hardly moves the median"),
            0.25f64.exp(),
            (ratio - 1.0).abs().exp(),
        );
    }
    let deviation = |t: u64| at("long-horizon", 'b', "by the expected", t).value;
    above("long-horizon: the Gram matrix closes in".into(), 0.5 * deviation(100), deviation(HORIZON));
    margins
}

#[test]
fn figures_show_their_orders() {
    let broken: Vec<_> = margins(&REPORT, seed())
        .into_iter()
        .filter(|(_, margin)| margin.is_nan() || *margin <= 0.0)
        .collect();
    assert!(broken.is_empty(), "{broken:?}");
}

/// A margin of z deviations fails with the probability that Student's t has beyond z, given 40 seeds.
#[test]
#[ignore = "takes minutes"]
fn soak_the_orders_fail_on_fewer_than_one_seed_in_10000() {
    use statrs::distribution::{ContinuousCDF, StudentsT};
    let samples: Vec<_> =
        (1..=40).map(|offset| margins(&reproduce(RUNS, HORIZON, seed() + offset), seed() + offset)).collect();
    let chance = |i: usize| {
        let summary =
            lqac::simulate::Summary::of(&samples.iter().map(|margins| margins[i].1).collect::<Vec<_>>());
        let deviations = summary.mean / (summary.se * 41f64.sqrt());
        println!("{deviations:6.1} deviations: {}", samples[0][i].0);
        StudentsT::new(0.0, 1.0, 39.0).unwrap().sf(deviations)
    };
    let total: f64 = (0..samples[0].len()).map(chance).sum();
    assert!(total < 1e-4, "{total}");
}

#[test]
fn figure_i3_meets_theorem_2_only_for_large_beta() {
    for panels in [['a', 'b', 'c', 'd', 'e'], ['f', 'g', 'h', 'i', 'j']] {
        let regrets = panels.map(|panel| at("I.3", panel, "mean", HORIZON));
        let limits = panels.map(|panel| last("I.3", panel, "Theorem 2"));
        let [ratio, se] = [regrets[4].value, regrets[4].se].map(|value| value / limits[4]);
        assert!((ratio - 1.05).abs() < 0.05 + Z * se, "{ratio} ± {se}");
    }
}

#[test]
fn figure_i4_covers_except_for_the_gain_at_small_beta() {
    for panel in 'a'..='j' {
        ["[A, B]", "Ax + Bu"]
            .iter()
            .for_each(|name| assert_share(name, last("I.4", panel, name), RUNS, 0.95, 0.015));
    }
    ['e', 'j'].iter().for_each(|&panel| assert_share("K", last("I.4", panel, "K"), RUNS, 0.95, 0.01));
}

#[test]
fn the_long_horizon_figure_follows_its_curves() {
    let id = "long-horizon";
    assert!((last(id, 'b', "whitened") - last(id, 'b', "finite-horizon")).abs() < 0.05);
    for name in ["[A, B]", "K", "Ax + Bu"] {
        assert_share(
            name,
            last(id, 'c', &format!("{name}, parametric")),
            RUNS,
            last(id, 'c', &format!("{name}, finite")),
            0.02,
        );
    }
}
