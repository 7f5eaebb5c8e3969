//! How far the runs are from the loop that the finite-horizon forms describe.
//!
//! That ideal loop applies the gain K from the start, and its estimate is so good that the gain is
//! linear in it. No departure is measured with a statement that is under test.

use std::sync::OnceLock;

#[derive(Clone, Copy)]
pub(super) struct Departure {
    pub(super) kind: Kind,
    /// As a relative error in the pivot.
    pub(super) size: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Gram,
    Curvature,
    Regret,
    Forecast,
    Fallback,
    Rounding,
    /// What no finite run can show.
    Future,
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gram => "departure of the Gram matrix",
            Self::Curvature => "nonlinearity of the gain",
            Self::Regret => "departure of the regret",
            Self::Forecast => "error of the fitted S",
            Self::Fallback => "share of runs under K0",
            Self::Rounding => "rounding error",
            Self::Future => "steps still to come",
        }
    }

    pub(super) fn has_heavy_tails(self) -> bool {
        self == Self::Curvature
    }

    pub(super) fn of_size(self, size: f64) -> Departure {
        Departure { kind: self, size: if size.is_nan() { f64::INFINITY } else { size } }
    }
}

/// The departures that several claims share, once they are measured.
#[derive(Default)]
pub(super) struct Measured {
    pub(super) gram: [OnceLock<f64>; 3],
    pub(super) curvature: [OnceLock<f64>; 3],
    pub(super) regret: OnceLock<f64>,
}
