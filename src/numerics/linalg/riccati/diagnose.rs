//! Why a Riccati equation has no stabilizing solution, by Hautus's rank tests.

use super::Problem;
use crate::error::{Eigenvalue, Error};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{
    eigenvalues, identity, kronecker, least_singular_value, side_by_side, squared_length, transposed,
};

/// How far a computed eigenvalue, or a rank test at it, can be off when the eigenvalue is repeated.
const NEAR: f64 = 1e-5;

/// A rank test this close to zero leaves no doubt.
const CERTAIN: f64 = 1e-12;

/// A mode of A, and how close a rank test comes to failing there.
struct Suspect {
    eigenvalue: Eigenvalue,
    distance: f64,
}

pub(super) fn cause(problem: &Problem) -> Error {
    let [a, b, q] = [&problem.a, &problem.b, &problem.q].map(|matrix| matrix.matrix());
    let mut modes = eigenvalues(&a).unwrap_or_default();
    modes.retain(|mode| mode.im >= 0.0 && mode.modulus() >= 1.0 - NEAR);
    modes.sort_by(|left, right| right.modulus().total_cmp(&left.modulus()));
    let unreached = weakest(&a, &b, &modes);
    modes.retain(|mode| mode.modulus() <= 1.0 + NEAR);
    let unseen = weakest(&transposed(&a), &q, &modes);
    match (unreached, unseen) {
        (Some(unreached), Some(unseen)) if unseen.distance < unreached.distance => {
            Error::Unobservable { eigenvalue: unseen.eigenvalue }
        }
        (Some(Suspect { eigenvalue, .. }), _) => Error::Unstabilizable { eigenvalue },
        (None, Some(Suspect { eigenvalue, .. })) => Error::Unobservable { eigenvalue },
        (None, None) => Error::IllConditioned { name: "the Riccati equation" },
    }
}

/// The mode at which [A - λI, B] is closest to losing rank, if it is close at any.
fn weakest(a: &Matrix, b: &Matrix, modes: &[Eigenvalue]) -> Option<Suspect> {
    let lengths: Vec<f64> = (0..b.ncols()).map(|j| squared_length(b.col_as_slice(j)).sqrt()).collect();
    let directions =
        Matrix::from_fn(b.nrows(), b.ncols(), |i, j| b[(i, j)] / lengths[j].max(f64::MIN_POSITIVE));
    let directions = kronecker(&identity(2), &directions);
    let suspects = modes.iter().map(|&eigenvalue| {
        // Complex numbers stand as real 2x2 blocks.
        let Eigenvalue { re, im } = eigenvalue;
        let shifted =
            kronecker(&identity(2), a) - kronecker(&faer::mat![[re, -im], [im, re]], &identity(a.nrows()));
        let shifted = &shifted / shifted.norm_max().max(NEAR);
        Suspect {
            eigenvalue,
            distance: least_singular_value(&side_by_side(&shifted, &directions)).max(CERTAIN),
        }
    });
    suspects
        .filter(|suspect| suspect.distance <= NEAR)
        .min_by(|left, right| left.distance.total_cmp(&right.distance))
}
