//! Other people's benchmark problems and logs, from the folder named by `LQAC_PUBLIC_DATA`.

use std::path::PathBuf;

use lqac::linalg::solve_riccati;
use lqac::{Error, Matrix, mat};
use serde_json::Value;

use crate::support::binary::Folder;
use crate::support::{matrix_from, relative_error};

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
