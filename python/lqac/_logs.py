"""Hands logs to the core: a file by its path, and anything else as typed columns."""

import numbers
import os
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ._errors import InputError
from ._tables import Cells, Table, cells, index_of, is_pandas, is_table, samples, table

Source: TypeAlias = str | tuple[str, list[str], list[Cells]]


class Selection(NamedTuple):
    """The user's columns. `time` is None to look for one, and False if there is none."""

    states: Any
    inputs: Any
    time: Any
    run: Any


class Logs(NamedTuple):
    """The logs, and their columns as the core's reader names them."""

    sources: list[Source]
    columns: dict[str, Any]


def gather(log: Any, selection: Selection) -> Logs:
    if log is None:
        pairs = [_beside(run) for run in _runs(selection)]
    else:
        is_several = isinstance(log, list | tuple) and all(_is_path(each) or is_table(each) for each in log)
        logs = list(log) if is_several else [log]
        if len({_is_path(each) for each in logs}) != 1:
            raise InputError("log must be one or more files, or one or more tables", "log")
        if _is_path(logs[0]):
            return Logs([os.fsdecode(path) for path in logs], _spelt(selection, None))
        pairs = [(table("log", each), selection) for each in logs]
    names = ["log"] if len(pairs) == 1 else [f"log[{k}]" for k in range(len(pairs))]
    chosen = [_spelt(own, each) for each, own in pairs]
    for name, own in zip(names, chosen, strict=True):
        if own != chosen[0]:
            raise InputError(f"{name} does not have the same columns as log[0]", "log")
    return Logs(
        [(name, _names(each, chosen[0]), each.columns) for name, (each, _) in zip(names, pairs, strict=True)],
        chosen[0],
    )


def _is_path(log: object) -> bool:
    return isinstance(log, str | os.PathLike)


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def _runs(selection: Selection) -> list[Selection]:
    """Arrays in place of columns are one run, or lists with an array for each run.

    A list of equally long flat arrays with fewer entries than the list has is the rows of one run.
    """
    states = selection.states
    if not isinstance(states, list | tuple) or not states or np.ndim(states[0]) == 0:
        return [selection]
    if all(np.ndim(each) == 1 and len(each) == len(states[0]) <= len(states) for each in states):
        return [selection]
    for name, value in selection._asdict().items():
        if (
            value is not None
            and value is not False
            and (not isinstance(value, list | tuple) or len(value) != len(states))
        ):
            raise InputError(f"states has {len(states)} runs, so {name} must be a list of as many", name)
    return [Selection(*(value[k] if value else value for value in selection)) for k in range(len(states))]


def _beside(selection: Selection) -> tuple[Table, Selection]:
    """One table of the arrays that were given in place of columns."""
    given = {
        name: value for name, value in selection._asdict().items() if value is not None and value is not False
    }
    labelled = [value for value in given.values() if is_pandas(value)]
    # The last state needs no input.
    if any(not each.index.equals(labelled[0].index[: len(each)]) for each in labelled):
        raise InputError(f"{' and '.join(given)} do not have the same index; join them into one frame")
    labels: list[Any] = []
    columns: list[Cells] = []
    chosen = selection._asdict()
    for name, value in given.items():
        own, part = ([name], [cells(value)]) if name in ("time", "run") else _columns_of(name, value)
        length = _length(columns[0] if columns else part[0])
        if name == "inputs" and _length(part[0]) == length - 1:
            part = [np.append(column, np.nan) for column in part]
        if _length(part[0]) != length:
            raise InputError(f"{name} has {_length(part[0])} rows, but states has {length}", name)
        places = list(range(len(columns), len(columns) + len(part)))
        chosen[name], labels, columns = (
            places[0] if name in ("time", "run") else places,
            labels + own,
            columns + part,
        )
    index = index_of(labelled[0]) if labelled else Table([], [])
    return Table(labels + index.labels, columns + index.columns, index.hidden), Selection(**chosen)


def _columns_of(argument: str, value: Any) -> tuple[list[Any], list[Cells]]:
    if is_table(value) and not isinstance(value, np.ndarray):
        labels, columns, hidden = table(argument, value)
        count = len(labels) - hidden
        return [label if isinstance(label, str) else None for label in labels[:count]], columns[:count]
    columns = list(samples(argument, cells(value) if is_pandas(value) else value).T)
    name = getattr(value, "name", None)
    return [name if isinstance(name, str) else None] * len(columns), columns


def _length(column: Cells) -> int:
    return len(column[0] if isinstance(column, tuple) else column)


def _spelt(selection: Selection, log: Table | None) -> dict[str, Any]:
    """The columns as the core takes them: a name, or a number from 1."""

    def spelt(argument: str, column: object) -> str:
        labels = [] if log is None else log.labels[: len(log.labels) - log.hidden]
        if isinstance(column, str):
            # The core would take a label of digits for the number of a column.
            places = [k for k, label in enumerate(labels) if str(label) == column and not _is_a_name(label)]
            return str(places[0] + 1) if places else column
        if not isinstance(column, numbers.Integral) or isinstance(column, bool) or int(column) < 0:
            raise InputError(
                f"{argument} must hold names, or numbers from 0, and not {column!r:.60}", argument
            )
        if column in labels and labels.index(column) != column:
            raise InputError(
                f"{argument} has {column}, which is both a position and another column's label; "
                f"write the label as '{column}'",
                argument,
            )
        if log is not None and int(column) >= len(labels):
            raise InputError(
                f"{argument} names column {column}, but they are numbered from 0 to {len(labels) - 1}",
                argument,
            )
        return str(int(column) + 1)

    states, inputs, time, run = selection
    is_bare = log is not None and all(label is None for label in log.labels)
    return {
        "states": [spelt("states", column) for column in _listed(states)],
        "inputs": [spelt("inputs", column) for column in _listed(inputs)],
        "time": "none"
        if time is False or (time is None and is_bare)
        else None
        if time is None or time is True
        else spelt("time", time),
        "run": None if run is None else spelt("run", run),
    }


def _is_a_name(label: object) -> bool:
    return isinstance(label, str) and bool(label.strip(" +0123456789"))


def _names(log: Table, chosen: dict[str, Any]) -> list[str]:
    """A chosen column with no name of its own is called x1, u1 and so on."""
    given = {
        number: f"{letter}{k + 1}"
        for key, letter in (("states", "x"), ("inputs", "u"))
        for k, number in enumerate(chosen[key])
    }
    return [
        label if _is_a_name(label) else given.get(str(k + 1), f"column {k + 1}")
        for k, label in enumerate(log.labels)
    ]
