//! Results as summaries for people, records for programs, and charts. Every front end prints these.
//!
//! The keys of the records and the columns of the CSV only ever grow. The summaries may change.

#![allow(missing_docs, reason = "`parts` is not part of the API; all that is has its documentation")]

mod comparison;
mod falsification;
mod html;
mod identification;
mod intervals;
mod layout;
mod paper;
mod record;
mod rehearsal;
mod render;
mod simulation;
mod status;
mod table;
mod text;
mod verification;

pub use comparison::{Contest, comparison, comparison_files, comparison_latex, comparison_page};
pub use falsification::{falsification, falsification_files, with_duel};
pub use html::File;
pub use identification::{identification, identification_chart, scenario_text};
pub use paper::{reproduction, reproduction_files, verification_files};
pub use record::Report;
pub use rehearsal::rehearsal;
pub use simulation::{simulation, usual_metrics};
pub use status::{candidate, linear_law, status};

/// The pieces from which this project's own front ends build further reports. They are not part of the
/// API, and may change in any release.
#[doc(hidden)]
pub mod parts {
    pub use super::comparison::comparison_figure;
    pub use super::falsification::falsification_figure;
    pub use super::identification::identification_figure;
    pub use super::intervals::{coefficients, interval_factor, intervals};
    pub use super::layout::{width, wrapped};
    pub use super::paper::reproduction_charts;
    pub use super::record::Names;
    pub use super::rehearsal::rehearsal_figure;
    pub use super::table::{Table, csv_lines};
    pub use super::text::{CONVENTION, escaped, number, printable, rows, significant, with_error};
    pub use super::verification::{Subject, settled_constants, survey, verification};
    pub use crate::chart::{Axis, Chart, Colour, Line, Panel, Point, Series};
}
