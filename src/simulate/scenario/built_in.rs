//! The paper's systems, and the field's benchmark plants.

use faer::mat;

use super::Scenario;
use crate::control::Settings;
use crate::linalg::Matrix;
use crate::linalg::dense::identity;
use crate::model::{Cost, System};

impl Scenario {
    /// The paper's stable system (Appendix I.1.1), as in its Figure 1.
    pub fn stable() -> Self {
        let build = || {
            let system = System::new(mat![[0.8, 0.1], [0.0, 0.8]], mat![[0.0], [1.0]])?;
            Self::new(
                system,
                Cost::identity(2, 1)?,
                Settings::new(Matrix::zeros(1, 2))?.with_gain_limit(5.0)?,
            )
        };
        build().expect("the paper's stable scenario is valid")
    }

    /// The paper's unstable system (Appendix I.1.2) with its good K₀, as in its Figure I.1.
    pub fn unstable() -> Self {
        Self::unstable_from(mat![[-1.5, 0.0, 0.0], [-3.5, -1.5, 0.0], [0.0, -3.5, -1.5]])
    }

    fn unstable_from(fallback: Matrix) -> Self {
        let build = || {
            let system = System::new(mat![[2.0, 0.0, 0.0], [4.0, 2.0, 0.0], [0.0, 4.0, 2.0]], identity(3))?;
            Self::new(system, Cost::new(10.0 * identity(3), identity(3))?, Settings::new(fallback)?)?
                .with_horizon(5000)
        };
        build().expect("the paper's unstable scenario is valid")
    }

    /// The names of the field's benchmark plants. Each has unit noise, and the K₀ that is optimal for
    /// Q = 0.001 I. `docs/compare.md` gives their sources.
    pub const BENCHMARKS: &[&str] = &["laplacian", "transient", "uav", "boeing", "uncontrollable"];

    /// One of the paper's scenarios (`stable`, `unstable`, `unstable-bad-k0`) or of
    /// [`Self::BENCHMARKS`], by name.
    pub fn built_in(name: &str) -> Option<Self> {
        match name {
            "stable" => Some(Self::stable()),
            "unstable" => Some(Self::unstable()),
            "unstable-bad-k0" => Some(Self::unstable_from(-1.5 * identity(3))),
            _ => {
                let [a, b, q, fallback] = benchmark(name)?;
                let cost = Cost::new(q, identity(b.ncols())).ok()?;
                Self::new(System::new(a, b).ok()?, cost, Settings::new(fallback).ok()?).ok()
            }
        }
    }
}

/// A, B, Q and K₀. R is the identity.
fn benchmark(name: &str) -> Option<[Matrix; 4]> {
    let diagonal = |entries: &[f64]| {
        Matrix::from_fn(entries.len(), entries.len(), |i, j| f64::from(i == j) * entries[i])
    };
    Some(match name {
        // Dean, Mania, Matni, Recht and Tu, arXiv:1805.09388, with Q = 10 I.
        "laplacian" => [
            mat![[1.01, 0.01, 0.0], [0.01, 1.01, 0.01], [0.0, 0.01, 1.01]],
            mat![[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
            diagonal(&[10.0, 10.0, 10.0]),
            mat![
                [-0.0437309466, -0.0125086432, -0.0012693584],
                [-0.0125086432, -0.0450003051, -0.0125086432],
                [-0.0012693584, -0.0125086432, -0.0437309466]
            ],
        ],
        // Their large transient: the paper's unstable system, with a poorer K₀.
        "transient" => [
            mat![[2.0, 0.0, 0.0], [4.0, 2.0, 0.0], [0.0, 4.0, 2.0]],
            mat![[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
            diagonal(&[10.0, 10.0, 10.0]),
            mat![
                [-2.3246351616, -0.2243821012, 0.0320472345],
                [-3.0057882518, -2.0560688518, -0.3487065055],
                [-0.6653657765, -0.6545564923, -0.1529249934]
            ],
        ],
        // A planar double integrator, as in Bartos et al., arXiv:2603.28938.
        "uav" => [
            mat![[1.0, 0.5, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.5], [0.0, 0.0, 0.0, 1.0]],
            mat![[0.125, 0.0], [0.5, 0.0], [0.0, 0.125], [0.0, 0.5]],
            diagonal(&[1.0, 0.1, 2.0, 0.2]),
            mat![[-0.0296814264, -0.2454462058, 0.0, 0.0], [0.0, 0.0, -0.0296814264, -0.2454462058]],
        ],
        // A 747's longitudinal dynamics: Kargin et al., COLT 2022, after Ishihara et al., 1992.
        "boeing" => [
            mat![
                [0.99, 0.03, -0.02, -0.32],
                [0.01, 0.47, 4.7, 0.0],
                [0.02, -0.06, 0.4, 0.0],
                [0.01, -0.04, 0.72, 0.99]
            ],
            mat![[0.01, 0.99], [-3.44, 1.66], [-0.83, 0.44], [-0.47, 0.25]],
            diagonal(&[1.0, 1.0, 1.0, 1.0]),
            mat![
                [-0.0052511868, -0.0096765819, 0.0701923821, 0.0911221454],
                [-0.0117721125, 0.0032354323, -0.0300615547, -0.0285525615]
            ],
        ],
        // Stabilizable but not controllable: Lale et al., arXiv:2007.12291.
        "uncontrollable" => [
            mat![[-2.0, 0.0, 1.1], [1.5, 0.9, 1.3], [0.0, 0.0, 0.5]],
            mat![[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]],
            diagonal(&[1.0, 1.0, 1.0]),
            mat![[1.4991205249, -0.0010624682, -0.6642069712], [-0.0052830787, -0.0045864715, -0.015741001]],
        ],
        _ => return None,
    })
}
