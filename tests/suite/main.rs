//! Every integration test, in one binary so that faer is linked once.
//!
//! `LQAC_SEED` changes the seed of every random test, and `LQAC_CASES` multiplies the number of
//! property cases. `docs/testing.md` gives the false-alarm budget.

mod auto;
mod commands;
mod comparing;
mod compatibility;
mod falsifying;
mod files;
mod lopsided;
mod manual;
mod models;
mod properties;
mod public;
mod reference;
mod riccati;
mod rivals;
mod statistics;
mod support;
