//! The paper's systems, and the field's benchmark plants.

use faer::mat;

use super::Scenario;
use super::benchmarks::{self, Benchmark};
use crate::control::Settings;
use crate::model::{Cost, System};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::identity;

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

    /// The names of the field's benchmark plants. Each has the K₀ that is optimal for
    /// Q = 0.001 I. `docs/compare.md` gives their sources.
    pub const BENCHMARKS: &[&str] = &[
        "laplacian",
        "transient",
        "uav",
        "boeing",
        "uncontrollable",
        "cart-pole",
        "lateral",
        "double-integrator",
        "pitch",
        "two-masses",
        "chain",
    ];

    /// One of the paper's scenarios (`stable`, `unstable`, `unstable-bad-k0`) or of
    /// [`Self::BENCHMARKS`], by name.
    pub fn built_in(name: &str) -> Option<Self> {
        match name {
            "stable" => Some(Self::stable()),
            "unstable" => Some(Self::unstable()),
            "unstable-bad-k0" => Some(Self::unstable_from(-1.5 * identity(3))),
            _ => {
                let Benchmark { a, b, q, r, sigma, fallback } = benchmarks::named(name)?;
                let system = System::new(a, b).ok()?.with_sigma(sigma).ok()?;
                Self::new(system, Cost::new(q, r).ok()?, Settings::new(fallback).ok()?).ok()
            }
        }
    }
}
