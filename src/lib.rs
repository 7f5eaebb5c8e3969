//! Linear-quadratic adaptive control with exact asymptotics.
//!
//! The plant is x₍ₜ₊₁₎ = A xₜ + B uₜ + εₜ with unknown A and B, and each step costs x'Qx + u'Ru.
//! This crate implements the controller and the results of Wang and Janson, *Exact Asymptotics for
//! Linear Quadratic Adaptive Control* (arXiv:2011.01364), "the paper" in these pages.
//!
//! | To | Use |
//! |---|---|
//! | control a plant, with error bars | [`Controller`], with [`Auto`] if there is to be nothing to tune |
//! | fit logged data, and check the fit | [`identify::Fitting`], [`inference::Fit`] |
//! | check safety, detect a change | [`inference::StateLimits`], [`inference::Monitor`] |
//! | solve a Riccati equation | [`Lqr`], [`linalg`] |
//! | evaluate the paper's expressions | [`theory`] |
//! | simulate, with your own policy too | [`simulate`], [`control::Policy`] |
//! | redraw the paper's figures | [`reproduce`] |
//! | test the paper's claims on a system | [`verify`] |
//! | find a plant that breaks a policy | [`falsify`] |
//! | rank policies | [`compare`] |
//!
//! Gains are for **u = Kx**, as in the paper; MATLAB and python-control use u = -Kx. `vec` stacks
//! columns, `log` is natural, and regret is summed over the steps.

#[doc(hidden)]
pub mod chart;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod compare;
pub mod control;
mod error;
pub mod falsify;
pub mod identify;
pub mod inference;
pub mod io;
mod model;
mod numerics;
mod released;
#[cfg(feature = "report")]
pub mod report;
pub mod reproduce;
pub mod simulate;
#[doc(hidden)]
pub mod spelling;
pub mod theory;
pub mod verify;

pub use control::{Auto, Controller, Settings};
pub use error::{Eigenvalue, Error, MAX_DIMENSION, MAX_MAGNITUDE, Regressor, Result, Size};
pub use faer::mat;
pub use model::{Cost, Derivative, Lqr, Schedule, System};
pub use numerics::estimate::{Experience, History, LeastSquares, MAX_LAGS};
pub use numerics::linalg::{self, Matrix};
pub use numerics::statistics::Interval;
#[doc(hidden)]
pub use released::identification;
pub use simulate::Scenario;

/// Runs the manual's Rust snippets as doctests.
#[cfg(doctest)]
#[doc = concat!(include_str!("../README.md"), include_str!("../docs/live-control.md"))]
struct Manual;
