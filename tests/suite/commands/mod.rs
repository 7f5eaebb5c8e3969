//! The binary, as a user runs it.

mod control;
mod figures;
mod identify;
mod keeping;
mod limits;
mod rehearsal;
mod scenario;
mod terminal;
mod workflow;
