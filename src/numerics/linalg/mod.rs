//! Riccati and Lyapunov equations.

pub(crate) mod dense;
mod exponential;
mod lyapunov;
mod riccati;
pub(crate) mod small;
mod twofold;
pub(crate) mod validate;
mod vectorized;

pub use dense::{spectral_norm, spectral_radius};
pub(crate) use exponential::exponential;
pub(crate) use lyapunov::{Lyapunov, Powers};
pub use lyapunov::{solve_lyapunov_transpose_left, solve_lyapunov_transpose_right};
pub(crate) use riccati::{Problem, Solution};
pub use riccati::{RiccatiSolution, solve_riccati, solve_riccati_from, solve_riccati_with_cross_term};
pub use small::Matrix;
pub(crate) use small::Small;
pub(crate) use vectorized::vectorized;
