//! One row of a table, from a line of text or from typed cells.

use std::borrow::Cow;
use std::ops::Range;

use super::stamp::Stamp;

/// A cell whose file says what it holds. It is never printed and parsed again.
#[derive(Clone, Copy, Debug)]
pub(super) enum Typed {
    /// NaN stands for no value.
    Number(f64),
    Time(Stamp),
}

/// A line of the file, or several that quotes hold together, and its fields.
#[derive(Clone, Debug, Default)]
pub(super) struct Row {
    pub(super) line: u64,
    /// The time that a serial monitor put before it.
    pub(super) stamp: String,
    pub(super) text: String,
    pub(super) ranges: Vec<Range<usize>>,
    /// The cells of a spreadsheet or an array that are not text. It is empty for a line of text.
    typed: Vec<Option<Typed>>,
}

impl Row {
    pub(super) fn new(line: u64, text: String) -> Self {
        Self { line, text, ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.ranges.len()
    }

    /// A field, without its quotes and outer spaces. It is empty past the end.
    #[inline]
    pub(super) fn field(&self, column: usize) -> &str {
        self.ranges.get(column).map_or("", |range| &self.text[range.clone()])
    }

    pub(super) fn fields(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.len()).map(|column| self.field(column))
    }

    /// The number of fields, less empty ones at the end.
    pub(super) fn filled(&self) -> usize {
        (0..self.len()).rfind(|&column| !self.is_empty(column)).map_or(0, |last| last + 1)
    }

    pub(super) fn is_empty(&self, column: usize) -> bool {
        self.typed(column).is_none() && self.field(column).is_empty()
    }

    #[inline]
    pub(super) fn typed(&self, column: usize) -> Option<Typed> {
        self.typed.get(column).copied().flatten()
    }

    /// A field as a name, whatever its type.
    pub(super) fn label(&self, column: usize) -> Cow<'_, str> {
        match self.typed(column) {
            Some(Typed::Number(value)) if value.is_nan() => "".into(),
            Some(Typed::Number(value)) => value.to_string().into(),
            Some(Typed::Time(stamp)) => format!("{} s", stamp.seconds[0]).into(),
            None => self.field(column).into(),
        }
    }
}

impl Row {
    /// Empties it for the cells of another row.
    pub(super) fn start(&mut self, line: u64) {
        self.line = line;
        self.text.clear();
        self.ranges.clear();
        self.typed.clear();
    }

    /// Adds a cell. The row's text is the cells' own, with tabs between them.
    #[inline]
    pub(super) fn push(&mut self, typed: Option<Typed>, text: &str) {
        if !self.ranges.is_empty() {
            self.text.push('\t');
        }
        let start = self.text.len();
        self.text.extend(text.trim().chars().map(|c| if c.is_control() || c == '"' { ' ' } else { c }));
        self.ranges.push(start..self.text.len());
        self.typed.push(typed);
    }

    /// Adds a cell that is a number, and has no text.
    #[inline]
    pub(super) fn push_number(&mut self, value: f64) {
        self.ranges.push(0..0);
        self.typed.push(Some(Typed::Number(value)));
    }

    /// The same row with a text for each typed cell too. The search for the header goes by the look of
    /// the first rows, whatever file they are from.
    pub(super) fn with_labels(&self) -> Self {
        let mut labelled = Self::new(self.line, String::new());
        (0..self.len()).for_each(|column| labelled.push(self.typed(column), &self.label(column)));
        labelled
    }
}
