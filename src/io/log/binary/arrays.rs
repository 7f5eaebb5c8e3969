//! Named arrays of numbers, as the columns of one table.

use super::variable::{Variable, Variables};
use crate::io::error::{closest, excerpt};
use crate::io::log::columns::candidates;
use crate::io::log::memory::of_numbers;
use crate::io::log::row::Row;
use crate::io::log::table::Table;
use crate::io::{Columns, FileError, Problem};

/// The variable that a name such as `x`, `x(2)` or `log.x` belongs to.
fn find<'a>(variables: &'a [Variable], wanted: &str) -> Option<&'a Variable> {
    let names: Vec<String> = variables.iter().map(|variable| variable.name.clone()).collect();
    let first = |wanted: &str| candidates(wanted, &names).first().map(|&index| &variables[index]);
    first(wanted).or_else(|| first(wanted.rsplit_once('(')?.0))
}

/// Why there is no such variable.
fn absence(Variables { read, unread, .. }: &Variables, wanted: &str) -> Problem {
    let is_part_of = |name: &str| {
        [wanted, wanted.split(['.', '(']).next().unwrap_or_default()]
            .iter()
            .any(|own| own.eq_ignore_ascii_case(name))
    };
    let known = || read.iter().map(|variable| variable.name.as_str()).filter(|name| !name.is_empty());
    match unread.iter().find(|unread| is_part_of(&unread.name)).or(unread.first().filter(|_| read.is_empty()))
    {
        Some(unread) => Problem::UnreadVariable { name: excerpt(&unread.name), kind: unread.kind },
        None if known().count() == 0 && !read.is_empty() => Problem::NoHeader { name: excerpt(wanted) },
        None => Problem::UnknownVariable {
            name: excerpt(wanted),
            suggestion: closest(wanted, known()).map(String::from),
            available: known().take(40).map(excerpt).collect(),
        },
    }
}

pub(super) fn table<'a>(name: &str, variables: Variables, columns: &Columns) -> Result<Table<'a>, FileError> {
    let is_number = |wanted: &String| wanted.parse::<usize>().is_ok();
    let mut lengths = Vec::new();
    for wanted in columns.chosen().filter(|wanted| !is_number(wanted)) {
        let found =
            find(&variables.read, wanted).ok_or_else(|| FileError::new(name, absence(&variables, wanted)));
        lengths.push(found?.samples);
    }
    let longest =
        lengths.iter().copied().max().or(variables.read.iter().map(|variable| variable.samples).max());
    let nothing =
        || variables.unread.first().map_or(Problem::NoData, |first| absence(&variables, &first.name));
    let longest = longest.ok_or_else(|| FileError::new(name, nothing()))?;
    // The last state needs no input.
    if let Some(&shortest) = lengths.iter().find(|&&length| length + 1 < longest) {
        return Err(FileError::new(name, Problem::UnequalLengths { shortest, longest }));
    }
    let expand = |list: &[String]| -> Vec<String> {
        let whole = |wanted: &String| {
            find(&variables.read, wanted).filter(|_| !wanted.contains('(')).map(Variable::names)
        };
        list.iter().flat_map(|wanted| whole(wanted).unwrap_or_else(|| vec![wanted.clone()])).collect()
    };
    let expanded =
        Columns { states: expand(&columns.states), inputs: expand(&columns.inputs), ..columns.clone() };

    let is_needed = |variable: &Variable| {
        variable.samples.abs_diff(longest) <= 1 && (variable.channels == 1 || variables.wants(&variable.name))
    };
    let needed: Vec<bool> = variables.read.iter().map(is_needed).collect();
    let variables = variables
        .read
        .into_iter()
        .zip(needed)
        .filter_map(|(variable, is_needed)| is_needed.then_some(variable));
    let variables: Vec<Variable> = variables.collect();
    let names = variables.iter().flat_map(Variable::names).collect();
    let fill = move |sample: usize, row: &mut Row| {
        variables.iter().for_each(|variable| variable.push_onto(row, sample));
    };
    of_numbers(name, names, longest, fill, &expanded)
}
