//! The binary, as a user runs it.

mod control;
mod figures;
mod identify;
mod keeping;
mod limits;
mod scenario;
mod workflow;
