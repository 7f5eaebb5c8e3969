//! Riccati and Lyapunov equations.

pub(crate) mod dense;
mod lyapunov;
mod riccati;
mod twofold;
pub(crate) mod validate;

pub use dense::{Matrix, spectral_norm, spectral_radius};
pub(crate) use lyapunov::Lyapunov;
pub use lyapunov::{solve_lyapunov_transpose_left, solve_lyapunov_transpose_right};
pub(crate) use riccati::Problem;
pub use riccati::{RiccatiSolution, solve_riccati, solve_riccati_from};
