//! Where a log's runs end: at a gap in time, at a clock that starts again, or as a column says.

mod clock;
mod source;

use clock::Clock;
pub use clock::Sampling;
pub(super) use clock::Tick;
pub(super) use source::{Source, interval};

use super::columns::{resolve, without_unit};
use super::number::is_missing;
use super::row::Row;
use super::table::Table;
use super::{Columns, LogWarning};
use crate::io::{FileError, Problem};

const RUN_NAMES: [&str; 12] = [
    "run",
    "run_id",
    "trial",
    "episode",
    "experiment",
    "trajectory",
    "traj",
    "batch",
    "segment",
    "session",
    "rollout",
    "replicate",
];

pub(super) struct Runs {
    clock: Option<Clock>,
    label: Option<Label>,
    notes: Vec<LogWarning>,
}

/// The column that names the run.
struct Label {
    column: usize,
    name: String,
    /// Whether the user chose it. Otherwise a change is only reported.
    is_chosen: bool,
    last: String,
    first_change: Option<u64>,
}

impl Runs {
    pub(super) fn detect(table: &Table<'_>, options: &Columns) -> Result<Self, FileError> {
        let (layout, mut notes) = (&table.layout, Vec::new());
        let find = |wanted: &String| {
            resolve(wanted, layout.names(), layout.width)
                .map_err(|problem| FileError::new(table.name(), problem).on_line(layout.header_line()))
        };
        let is_run = |&column: &usize| {
            RUN_NAMES.contains(&without_unit(&layout.name(column)).as_str())
                && !table.chosen.contains(&column)
        };
        let run = options.run.as_ref().map(find).transpose()?.or_else(|| (0..layout.width).find(is_run));
        if let Some(column) = run.filter(|_| options.run.is_some() && layout.rows.len() > 4) {
            let changes =
                layout.rows.windows(2).filter(|pair| pair[0].field(column) != pair[1].field(column));
            if 10 * changes.count() > 9 * (layout.rows.len() - 1) {
                return Err(FileError::new(table.name(), Problem::Interleaved { name: layout.name(column) }));
            }
        }
        let sources = Source::of(table, options, &[&table.chosen[..], run.as_slice()].concat())?;
        let mut clock = None;
        for source in sources {
            let (column, is_guess) = (source.columns.first().copied(), source.is_guess);
            let placed = |problem| {
                let error = FileError::new(table.name(), problem).on_line(layout.rows[0].line);
                if let Some(column) = column { error.in_column(column) } else { error }
            };
            clock = Clock::new(source, &layout.rows).map_err(placed)?;
            match (&clock, column) {
                (Some(_), _) => break,
                (None, Some(column))
                    if !is_guess && layout.rows.len() > 1 && !is_missing(layout.rows[0].field(column)) =>
                {
                    notes = vec![LogWarning::UnreadTime { name: layout.name(column) }];
                }
                _ => {}
            }
        }
        clock.iter_mut().for_each(|clock| clock.suspect_interleaving(layout, &table.chosen));
        notes.truncate(usize::from(clock.is_none()));
        let is_chosen = options.run.is_some();
        let label = run.map(|column| Label {
            column,
            name: layout.name(column),
            is_chosen,
            last: String::new(),
            first_change: None,
        });
        Ok(Self { clock, label, notes })
    }

    pub(super) fn is_timed(&self) -> bool {
        self.clock.is_some()
    }

    pub(super) fn sampling(&self) -> Option<Sampling> {
        self.clock.as_ref()?.interval()
    }

    pub(super) fn restart(&mut self) {
        self.clock.iter_mut().for_each(|clock| clock.last = None);
    }

    #[inline]
    pub(super) fn observe(&mut self, row: &Row, is_repeat: bool) -> Result<Tick, Problem> {
        let is_new = self.label.as_mut().is_some_and(|label| label.changes(row) && label.is_chosen);
        if is_new {
            self.restart();
        }
        let tick = self.clock.as_mut().map_or(Ok(Tick::Next), |clock| clock.observe(row, is_repeat))?;
        Ok(if is_new && tick == Tick::Next { Tick::NewRun } else { tick })
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = LogWarning> {
        let unused = self.label.as_ref().filter(|label| !label.is_chosen).and_then(|label| {
            Some(LogWarning::UnusedRunColumn { name: label.name.clone(), line: label.first_change? })
        });
        self.clock.iter().flat_map(Clock::warnings).chain(unused).chain(self.notes.iter().cloned())
    }
}

impl Label {
    /// An empty cell continues the run above it.
    fn changes(&mut self, row: &Row) -> bool {
        let field = row.label(self.column);
        if field.is_empty() || *field == self.last {
            return false;
        }
        let changes = !std::mem::replace(&mut self.last, field.into()).is_empty();
        self.first_change = self.first_change.or(changes.then_some(row.line));
        changes
    }
}
