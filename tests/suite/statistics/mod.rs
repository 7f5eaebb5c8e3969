//! Statements about distributions, tested by simulation.

mod checks;
mod claims;
mod findings;
mod identification;
pub mod monitor;
