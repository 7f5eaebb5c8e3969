//! Scenario files as people type them.

use lqac::inference::Noise;
use lqac::io::{FileError, Lines, ScenarioFile};
use lqac::{Scenario, mat};
use proptest::prelude::*;

use super::{mangled, utf16};
use crate::support::cases;
use crate::support::plants::plant;

const FULL: &str = "[system]\nA = [[0.5, 1.0], [0.0, 0.5]]\nB = [[0.0], [1.0]]\nsigma = 2.0\nx0 = [1.0, 2.0]\n[cost]\nR = [[3.0]]\n\
    [controller]\nK0 = [[0.0, -0.5]]\nc_x = inf\npolicy = \"doubling\"\n[experiment]\nhorizon = 2000\n";

fn read(bytes: &[u8]) -> Result<Scenario, FileError> {
    ScenarioFile::read(Lines::new("file.toml", bytes)?)?.scenario()
}

fn text(bytes: &[u8]) -> String {
    ScenarioFile::format(&read(bytes).unwrap())
}

#[test]
fn short_and_loose_forms_mean_the_same() {
    let loose = "[SYSTEM]\r\na = [[0.5, 1], [0, 0.5]]\r\nb = [0, 1]\r\nSigma =\u{a0}2\r\nX0 = [[1], [2]]\r\n[Cost]\r\nr = 3\r\n\
        [controller]\r\nk0 = [0, -0.5]\r\nC-X = \"inf\"\r\npolicy = 'Doubling'\r\n[experiment]\r\nhorizon = 2e3\r\n";
    let marked = format!("\u{feff}{FULL}");
    for form in [loose.as_bytes(), marked.as_bytes(), &utf16(&marked, true), &utf16(FULL, false)] {
        assert_eq!(text(form), text(FULL.as_bytes()));
    }
    assert_eq!(read(b"[system]\nA = 0.5\nB = [1, 2]").unwrap().system().b(), &mat![[1.0, 2.0]]);
}

#[test]
fn defaults_are_the_documented_ones() {
    let explicit = "[system]\nA = 0.5\nB = 1\nsigma = 1\nx0 = 0\n[cost]\nQ = 1\nR = 1\n[controller]\nK0 = 0\npolicy = 'stepwise'\n\
        beta = 0.5\nalpha = 2\ntau = 1\nc_x = 1\nc_k = 1000\n[experiment]\nruns = 1000\nhorizon = 10000\nseed = 0";
    assert_eq!(text(b"[system]\nA = 0.5\nB = 1"), text(explicit.as_bytes()));
}

#[test]
fn each_mistake_names_its_key_and_cause() {
    let wide = format!("A = [{}]", vec!["[0]"; 257].join(","));
    for (from, to, message) in [
        ("sigma", "sigam", "unknown key \"sigam\" (did you mean sigma, in [system]?)"),
        ("sigma = 2.0", "tau = 2.0", "did you mean tau, in [controller]?"),
        ("[cost]", "[costs]", "did you mean [cost]?"),
        ("sigma = 2.0", "sigma = 2\nSIGMA = 3", "the key sigma is given twice"),
        ("sigma = 2.0", "sigma = nan", "sigma is NaN"),
        ("sigma = 2.0", "sigma = true", "sigma must be a number"),
        ("sigma = 2.0", "sigma = 2,5", "line 4"),
        ("[0.0, 0.5]]", "[0.0]]", "row 2 of A has 1 entries, but row 1 has 2"),
        ("[0.0, 0.5]]", "[nan, 0.5]]", "A holds NaN"),
        ("[[0.0], [1.0]]", "[0, 1, 2]", "B is 3x1, but must be 2x1"),
        ("[[0.0], [1.0]]", "[]", "B must be a matrix"),
        ("B = [[0.0], [1.0]]", "", "the key B is missing"),
        ("[1.0, 2.0]", "[1.0]", "x0 has 1 entries"),
        ("[[3.0]]", "0", "R is singular"),
        ("[[0.0, -0.5]]", "[0, 3]", "K0 does not stabilize the system: A + B K0 has spectral radius 3.5"),
        ("c_x = inf", "c_x = -1", "c_x is -1"),
        ("c_x = inf", "beta = 1.5", "beta is 1.5"),
        ("doubling", "dubling", "did you mean doubling?"),
        ("2000", "2.5", "horizon must be a whole number"),
        ("2000", "1e13", "horizon is 10000000000000, above the limit"),
        ("horizon = 2000", "runs = 100000000000", "runs is 100000000000, above the limit"),
        ("A = [[0.5, 1.0], [0.0, 0.5]]", &wide, "257, above the limit of 256"),
        ("[system]", "version = 5\n[system]", "version 5"),
        ("horizon = 2000", "seed = '18446744073709551616'", "seed must be a whole number"),
        ("c_x = inf", "setpoint = [1, 2]", "the policy doubling cannot honour setpoint"),
        ("c_x = inf", "u_max = 3", "cannot honour u_max"),
        ("c_x = inf", "lags = 2", "cannot honour lags"),
        ("c_x = inf", "on_change = 'relearn'", "cannot honour on_change"),
        ("sigma = 2.0", "dt = 0.1", "continuous is missing"),
        (
            "sigma = 2.0",
            "noise_covariance = [[1, 2], [2, 1]]",
            "noise_covariance is not positive semidefinite",
        ),
        ("[[3.0]]", "3\nN = [2, 0]", "[Q N; N' R] is not positive semidefinite"),
        ("doubling", "ofu:stpe=1", "no constant \"stpe\""),
    ] {
        let error = read(FULL.replace(from, to).as_bytes()).unwrap_err().to_string();
        assert!(error.starts_with("file.toml") && error.contains(message), "{error}");
    }
    assert!(
        read(b"[system]\nA = 2\nB = 1").unwrap_err().to_string().contains("K0 is missing: A is not stable")
    );
}

#[test]
fn each_reader_needs_only_its_own_keys() {
    let file = |text| ScenarioFile::parse("file.toml", text).unwrap();
    assert!(file("[system]\nA = 2\nB = 1").lqr().unwrap().spectral_radius() < 1.0);
    for text in ["[controller]\nK0 = [0, 0]", "[cost]\nQ = [[1, 0], [0, 1]]\nR = 1"] {
        let controller = file(text).controller().unwrap();
        assert_eq!(
            (controller.cost().states(), controller.cost().inputs(), controller.noise()),
            (2, 1, Noise::Estimated)
        );
    }
    assert_eq!(
        file("[system]\nsigma = 3\n[controller]\nK0 = 0").controller().unwrap().noise(),
        Noise::Known(3.0)
    );
    assert!(file("[cost]\nQ = 1").controller().unwrap_err().to_string().contains("K0 is missing"));
}

proptest! {
    #![proptest_config(cases(2000))]

    #[test]
    fn no_bytes_make_the_scenario_reader_panic(bytes in mangled(FULL)) {
        let errors = match Lines::new("file.toml", &bytes[..]).and_then(ScenarioFile::read) {
            Ok(file) => vec![file.scenario().err(), file.lqr().err(), file.controller().err()],
            Err(error) => vec![Some(error)],
        };
        prop_assert!(errors.iter().flatten().all(|error| error.to_string().starts_with("file.toml")));
    }

    #[test]
    fn a_written_scenario_reads_back_exactly(plant in plant(), seed in any::<u64>()) {
        let (written, read) = (&plant.scenario, read(ScenarioFile::format(&plant.scenario.clone().with_seed(seed)).as_bytes()).unwrap());
        prop_assert_eq!((read.system(), read.cost(), read.settings(), read.seed()), (written.system(), written.cost(), written.settings(), seed));
    }
}
