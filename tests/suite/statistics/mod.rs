//! Statements about distributions, tested by simulation.

mod claims;
mod findings;
mod identification;
pub mod monitor;
