//! Other people's benchmark problems and logs, from the folder named by `LQAC_PUBLIC_DATA`.

use std::path::PathBuf;

use lqac::linalg::solve_riccati;
use lqac::{Error, Matrix, mat};
use serde_json::Value;

use crate::support::binary::Folder;
use crate::support::{beside, column, matrix_from, relative_error};

fn public(name: &str) -> PathBuf {
    std::fs::canonicalize(std::env::var("LQAC_PUBLIC_DATA").expect("LQAC_PUBLIC_DATA names a folder"))
        .unwrap()
        .join(name)
}

#[test]
#[ignore = "needs LQAC_PUBLIC_DATA"]
fn darex_collection() {
    let cases: Vec<Value> =
        serde_json::from_str(&std::fs::read_to_string(public("darex.json")).unwrap()).unwrap();
    assert!(cases.len() > 20);
    for case in cases {
        let [a, b, q, r] = ["A", "B", "Q", "R"].map(|key| matrix_from(&case[key]));
        let result = solve_riccati(&a, &b, &q, &r);
        if case["in_scope"] == false {
            assert_eq!(result, Err(Error::Singular { name: "R" }), "{}", case["name"]);
            continue;
        }
        let error = relative_error(result.unwrap().cost_to_go(), &matrix_from(&case["P"]));
        println!("{}: {error:.1e}, SciPy {}", case["name"], case["scipy_error"]);
        assert!(error <= case["scipy_error"].as_f64().unwrap().max(1e-10), "{}: {error:e}", case["name"]);
    }
}

fn check_log(name: &str, columns: &str, expected: [Matrix; 3], correlations: &[f64]) {
    let fit = Folder::new().json(&format!("identify '{}' {columns} --intercept", public(name).display()));
    let found = [fit["A"].clone(), fit["B"].clone(), Value::Array(vec![fit["intercept"].clone()])];
    for (found, expected) in found.iter().zip(expected) {
        assert!((matrix_from(found) - expected).norm_max() <= 0.5e-5, "{found}");
    }
    for (i, expected) in correlations.iter().enumerate() {
        assert!((fit["residual_correlation"][i].as_f64().unwrap() - expected).abs() <= 0.005);
        assert!(
            fit["warnings"]
                .as_array()
                .unwrap()
                .iter()
                .any(|warning| warning.as_str().unwrap().contains(&format!("correlation {expected}")))
        );
    }
}

#[test]
#[ignore = "needs LQAC_PUBLIC_DATA"]
fn measured_logs() {
    check_log(
        "logs/tclab_mimo_steps.txt",
        "--states 'temperature 1,Temperature 2 (degC)' --inputs 2,3",
        [
            mat![[0.99771, -0.00080], [0.00172, 0.99413]],
            mat![[0.00241, -0.00034], [-0.00030, 0.00120]],
            mat![[0.05976, 0.11307]],
        ],
        &[-0.19, -0.48],
    );
    check_log(
        "logs/arduino_siso_no_header.txt",
        "--states 3 --inputs 2",
        [mat![[0.99534]], mat![[0.00098]], mat![[0.37065]]],
        &[-0.37],
    );
    let step_test = format!(
        "identify '{}' --states T1,T2 --inputs Q1,Q2 --intercept",
        public("logs/tclab_step_test.csv").display()
    );
    Folder::new().run(&step_test).is_refused(&["constant", "Q1", "Q2"]);
}

#[test]
#[ignore = "needs LQAC_PUBLIC_DATA"]
fn measured_logs_with_lags() {
    for (name, columns, lags, correlations, gain) in [
        (
            "tclab_mimo_steps.txt",
            "--states 4,5 --inputs 2,3",
            6,
            &[-0.074, -0.016][..],
            mat![[0.5764, -0.0657], [0.1092, 0.1825]],
        ),
        ("arduino_siso_no_header.txt", "--states 3 --inputs 2", 7, &[-0.009], mat![[0.2125]]),
    ] {
        let fit = Folder::new().json(&format!(
            "identify '{}' {columns} --intercept --lags {lags}",
            public("logs").join(name).display()
        ));
        assert!(
            fit["lags"] == lags && (matrix_from(&fit["steady_state_gain"]) - gain).norm_max() <= 0.5e-4,
            "{fit}"
        );
        assert!(correlations.iter().enumerate().all(|(i, expected)| {
            (fit["residual_correlation"][i].as_f64().unwrap() - expected).abs() <= 0.5e-3
        }));
    }
}

/// By NumPy, four lags with the first heater held back ten rows have a BIC 41 below that of six plain lags.
#[test]
#[ignore = "needs LQAC_PUBLIC_DATA"]
fn a_measured_log_with_a_dead_time() {
    let log = public("logs/tclab_mimo_steps.txt");
    let fit = Folder::new()
        .json(&format!("identify '{}' --states 4,5 --inputs 2,3 --intercept --lags auto", log.display()));
    let gain = mat![[0.5022, -0.0703], [0.0972, 0.1743]];
    assert!(fit["order"] == 4 && fit["delay"][0] == 10, "{fit}");
    assert!((matrix_from(&fit["steady_state_gain"]) - gain).norm_max() <= 0.5e-4);
}

#[test]
#[ignore = "needs LQAC_PUBLIC_DATA"]
fn replays_of_the_rivals() {
    let names = [("ir-lqr", "IR-LQR"), ("cec-pe", "CEC+PE"), ("laglq", "LagLQ")];
    let cases =
        ["uav", "pitch"].into_iter().flat_map(|plant| names.map(|(name, theirs)| (plant, name, theirs)));
    for (plant, name, theirs) in cases.chain([("uav", "oslo", "OSLO")]) {
        let mut replay = rivals_file(&format!("replay-{plant}"));
        replay["authors_total_cost"]["OSLO"] = rivals_file("oslo-gains")["uav_replay_total_cost"].take();
        let [a, b, q, r, a0, b0] = ["A", "B", "Q", "R", "A0", "B0"].map(|key| matrix_from(&replay[key]));
        let mut rival = lqac::control::Rival::named(name).unwrap().with_prior(beside(&a0, &b0));
        for (constant, key) in [("lambda", "lam"), ("g1", "g1"), ("g2", "g2")] {
            rival = rival.clone().with(constant, replay[key].as_f64().unwrap()).unwrap_or(rival);
        }
        for (constant, value) in [("decay", 0.5), ("beta", 0.001), ("penalty", 1e4)] {
            rival = rival.clone().with(constant, value).unwrap_or(rival);
        }
        let (cost, vector) = (lqac::Cost::new(q.clone(), r.clone()).unwrap(), |value: &Value| {
            serde_json::from_value::<Vec<f64>>(value.clone()).unwrap()
        });
        for (run, expected) in vector(&replay["authors_total_cost"][theirs]).into_iter().enumerate() {
            let mut policy =
                rival.policy(&cost, &Matrix::zeros(b.ncols(), b.nrows()), &beside(&a, &b), 0).unwrap();
            let (mut x, mut total) = (column(&vector(&replay["x0"])), 0.0);
            for (t, noise) in replay["w"][run].as_array().unwrap().iter().enumerate() {
                let u = column(&policy.input(x.col_as_slice(0), &vector(&replay["eta"][run][t])).unwrap());
                total += (x.transpose() * &q * &x + u.transpose() * &r * &u)[(0, 0)];
                x = &a * x + &b * u + column(&vector(noise));
            }
            println!("{name} on {plant}, run {run}: {:.1e}", total / expected - 1.0);
            assert!(
                (total / expected - 1.0).abs() < 1e-6,
                "{name} on {plant}, run {run}: {total}, not {expected}"
            );
        }
    }
}

fn rivals_file(name: &str) -> Value {
    serde_json::from_str(&std::fs::read_to_string(public(&format!("rivals/{name}.json"))).unwrap()).unwrap()
}

/// The first gain of a rival whose data have this fit and this Gram matrix. Its K₀ is zero.
fn designed(
    rival: lqac::control::Rival,
    case: &Value,
    fit: &Matrix,
    gram: &Matrix,
    truth: &Matrix,
) -> Matrix {
    let (n, size) = fit.shape();
    let cost = lqac::Cost::new(matrix_from(&case["Q"]), matrix_from(&case["R"])).unwrap();
    let mut policy =
        rival.with("lambda", 1e-30).unwrap().policy(&cost, &Matrix::zeros(size - n, n), truth, 0).unwrap();
    let root = gram.llt(faer::Side::Lower).unwrap().L().to_owned();
    let next = fit * &root;
    for j in 0..size {
        policy.learn(&root.col_as_slice(j)[..n], &root.col_as_slice(j)[n..], next.col_as_slice(j)).unwrap();
    }
    policy.input(&vec![0.0; n], &vec![0.0; size - n]).unwrap();
    policy.gain().unwrap()
}

#[test]
#[ignore = "needs LQAC_PUBLIC_DATA"]
fn single_designs_of_laglq_and_oslo() {
    for (name, constant) in [("laglq", "beta"), ("oslo", "mu")] {
        let file = rivals_file(&format!("{name}-gains"));
        for fit in file["fits"].as_array().unwrap() {
            let estimate = beside(&matrix_from(&fit["A_hat"]), &matrix_from(&fit["B_hat"]));
            for case in fit["cases"].as_array().unwrap() {
                let rival = lqac::control::Rival::named(name)
                    .unwrap()
                    .with(constant, case[constant].as_f64().unwrap())
                    .unwrap();
                let rival = rival.clone().with("width", 1e-7).unwrap_or(rival);
                let (found, expected) = (
                    designed(rival, fit, &estimate, &matrix_from(&fit["V"]), &estimate),
                    matrix_from(&case["K"]),
                );
                let error = (found - &expected).norm_l2() / expected.norm_l2();
                println!("{name} on {}: {error:.1e}", fit["plant"]);
                assert!(error < file["relative_tolerance"].as_f64().unwrap(), "{name}: {case}");
            }
        }
    }
}

#[test]
#[ignore = "needs LQAC_PUBLIC_DATA"]
fn single_designs_of_sls() {
    let file = rivals_file("sls-gains");
    for case in file["cases"].as_array().unwrap() {
        let (mut parts, expected) = (["A", "B"].map(|key| matrix_from(&case[key])), &case["common_lyapunov"]);
        let (estimate, size) = (beside(&parts[0], &parts[1]), parts[0].ncols() + parts[1].ncols());
        parts[0][(0, 0)] += case["eps_A"].as_f64().unwrap();
        parts[1][(0, 0)] += case["eps_B"].as_f64().unwrap();
        let rival = lqac::control::Rival::named("sls").unwrap().with("oracle", 1.0).unwrap();
        let found =
            designed(rival, case, &estimate, &Matrix::identity(size, size), &beside(&parts[0], &parts[1]));
        assert_eq!(found.norm_l2() > 0.0, expected["feasible"] == true, "{case}");
        if expected["feasible"] == true {
            let error = (&found - matrix_from(&expected["K"])).norm_l2() / found.norm_l2();
            println!("sls on {}: {error:.1e}", case["plant"]);
            assert!(error < file["relative_tolerance"]["gain"].as_f64().unwrap(), "{case}");
        }
    }
}
