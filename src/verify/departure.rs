//! How far the runs are from the loop that the finite-horizon forms describe.
//!
//! That ideal loop applies the gain K from the start, and its estimate is so good that the gain is
//! linear in it. No departure is measured with a statement that is under test.

use std::sync::OnceLock;

/// This share of the runs moves a distribution function by less than sampling error does, and needs no allowance.
const IGNORED_SHARE: f64 = 0.01;

/// The shares of the runs that may be set aside as wild. Algorithm 1's safeguards are norms, so in mixed units they let
/// some runs start wildly, while the others settle as usual. Beyond the last share no comparison would have any power left.
pub(super) const WILD_SHARES: [f64; 5] = [0.03, 0.1, 0.15, 0.2, 0.3];

#[derive(Clone, Copy)]
pub(super) struct Departure {
    pub(super) kind: Kind,
    /// As a relative error in the pivot.
    pub(super) size: f64,
    /// The same without the worst runs, for each of the [`WILD_SHARES`].
    pub(super) without_wild_runs: [f64; WILD_SHARES.len()],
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

    /// A departure that all the runs share.
    pub(super) fn of_size(self, size: f64) -> Departure {
        self.of_runs(|_| size)
    }

    /// A departure that differs between the runs. `beyond` gives the size that a share of them exceed.
    pub(super) fn of_runs(self, beyond: impl Fn(f64) -> f64) -> Departure {
        let size = |share: f64| Some(beyond(share)).filter(|size| !size.is_nan()).unwrap_or(f64::INFINITY);
        Departure { kind: self, size: size(IGNORED_SHARE), without_wild_runs: WILD_SHARES.map(size) }
    }
}

/// The departures that several claims share, once they are measured.
#[derive(Default)]
pub(super) struct Measured {
    pub(super) gram: [OnceLock<Departure>; 3],
    pub(super) curvature: [OnceLock<f64>; 3],
    pub(super) regret: OnceLock<f64>,
}
