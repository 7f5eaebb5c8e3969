//! The figures at a reduced scale: their numbers as snapshots, and what each must show.

use std::sync::LazyLock;

use crate::support::binary::Folder;
use crate::support::{Z, assert_share, repository, seed};

const IDS: [&str; 8] = ["1", "I.1", "I.2", "I.3", "I.4", "I.5", "I.6", "long-horizon"];
const RUNS: usize = 400;
const HORIZON: u64 = 2000;

fn reproduce(runs: usize, horizon: u64, seed: u64) -> Folder {
    let folder = Folder::new();
    folder
        .run(&format!("reproduce {} --runs {runs} --horizon {horizon} --seed {seed} --out .", IDS.join(" ")))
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
    rows(&REPORT, id)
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
fn the_report_stands_alone() {
    let page = REPORT.read("index.html");
    assert!(
        page.contains(&format!("lqac {}, seed {}", env!("CARGO_PKG_VERSION"), seed()))
            && page.contains("27 settings")
    );
    assert!(
        !page.replace("http://www.w3.org/2000/svg", "").contains("http")
            && !page.contains("src=")
            && !page.contains("NaN")
    );
    for id in IDS {
        assert!(page.contains(&REPORT.read(&format!("figure-{id}.svg"))));
    }
    assert!([">reproduced<", ">in part<", ">not reproduced<"].iter().all(|verdict| page.contains(verdict)));
}

#[test]
fn figures_1_and_i1_show_the_main_results() {
    for id in ["1", "I.1"] {
        let benefit = at(id, 'a', "mean", HORIZON);
        assert!(
            benefit.value > 0.0 && benefit.band[0] < 0.0,
            "stepwise wins on average, but not in every run"
        );
        assert!((last(id, 'b', "over Theorem 2") / last(id, 'b', "finite-horizon") - 1.05).abs() < 0.05);
        assert!((last(id, 'b', "over Corollary 2") / last(id, 'b', "over Theorem 2") - 1.0).abs() < 0.01);
        // The logarithms that a slope still carries at t = 2000 are worth up to 0.1, and its standard error is 0.015.
        let slope = |name| (last(id, 'c', name) / at(id, 'c', name, 100).value).ln() / 20f64.ln();
        for (name, expected) in [("[A, B]", -0.25), ("K", -0.25), ("A + BK", -0.5)] {
            assert!((slope(name) - expected).abs() < 0.1 + Z * 0.015, "{id} {name}: {}", slope(name));
        }
        assert!(slope("A + BK") < slope("[A, B]") - 0.1);
        for name in ["[A, B], observable", "K, observable", "Ax + Bu, observable"] {
            assert_share(name, last(id, 'd', name), RUNS, 0.95, 0.01);
        }
        assert!(last(id, 'd', "K, parametric") < 0.5);
        assert_share("prediction", at(id, 'e', "prediction", 10).value, RUNS, 0.95, 0.01);
        assert!(at(id, 'e', "naive", 10).value < at(id, 'e', "prediction", 10).value - 0.05);
    }
}

#[test]
fn figure_i2_orders_the_three_starts() {
    let [bad, thompson, good] = ['a', 'b', 'c'].map(|panel| last("I.2", panel, "median"));
    assert!(bad > 3.0 * thompson && thompson > 3.0 * good);
}

#[test]
fn figure_i3_meets_theorem_2_only_for_large_beta() {
    for panels in [['a', 'b', 'c', 'd', 'e'], ['f', 'g', 'h', 'i', 'j']] {
        let regrets = panels.map(|panel| at("I.3", panel, "mean", HORIZON));
        let limits = panels.map(|panel| last("I.3", panel, "Theorem 2"));
        // One wild run can lift a mean fivefold, so the order is that of the 95% quantiles.
        let tops: [f64; 5] = std::array::from_fn(|i| regrets[i].band[1] / limits[i]);
        assert!(tops.is_sorted_by(|earlier, later| earlier > later), "{tops:?}");
        assert!(regrets[0].value > 2.0 * limits[0]);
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
    assert!(last("I.4", 'f', "K") < 0.86);
}

#[test]
fn figures_i5_and_i6_show_that_the_safeguards_cut_the_tail() {
    for panel in 'c'..='e' {
        let top = |id, series| at(id, panel, series, 100).band[1];
        assert!(top("I.5", "no threshold: mean") > 2.0 * top("I.5", "c_x = 1: mean"));
        assert!(
            (last("I.6", panel, "c_k = 1000: median") / last("I.6", panel, "c_k = 5: median") - 1.0).abs()
                < 0.25
        );
        assert!(
            at("I.6", panel, "c_k = 1000: mean", 100).se > 2.0 * at("I.6", panel, "c_k = 5: mean", 100).se
        );
    }
}

#[test]
fn the_long_horizon_figure_follows_its_curves() {
    let id = "long-horizon";
    assert!((last(id, 'b', "whitened") - last(id, 'b', "finite-horizon")).abs() < 0.05);
    assert!(last(id, 'b', "by the expected") < 0.5 * at(id, 'b', "by the expected", 100).value);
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
