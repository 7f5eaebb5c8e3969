"""Picks the columns of a log out of a DataFrame or an array, or names them for a file."""

import numbers
import os
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ._arrays import Array, array
from ._errors import InputError

Source: TypeAlias = str | tuple[str, list[str], list[Array]]

_TIME_NAMES = ("time", "t", "timestamp", "datetime")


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


def is_frame(log: object) -> bool:
    return hasattr(log, "columns") and hasattr(log, "iloc")


def gather(log: object, selection: Selection) -> Logs:
    if log is None:
        log, selection = _beside(selection)
    is_several = isinstance(log, list | tuple) and all(_is_whole_log(each) for each in log)
    logs: list[Any] = list(log) if is_several and isinstance(log, list | tuple) else [log]
    are_paths = {isinstance(each, str | os.PathLike) for each in logs}
    if len(are_paths) != 1:
        raise InputError("log must be one or more files, or one or more tables")
    if are_paths == {True}:
        return Logs([os.fsdecode(path) for path in logs], _file_columns(selection))
    names = ["log"] if len(logs) == 1 else [f"log[{k}]" for k in range(len(logs))]
    tables = [_table(name, each, selection) for name, each in zip(names, logs, strict=True)]
    for name, table in zip(names, tables, strict=True):
        if table.columns != tables[0].columns:
            raise InputError(f"{name} does not have the same columns and index as log[0]")
    return Logs([table.sources[0] for table in tables], tables[0].columns)


def _is_whole_log(log: object) -> bool:
    return isinstance(log, str | os.PathLike) or getattr(log, "ndim", 0) == 2


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def _samples(name: str, value: object) -> Array:
    given = array(name, value)
    given = given.reshape(-1, 1) if given.ndim == 1 else given
    if given.ndim != 2:
        raise InputError(f"{name} must have a row for each sample, but its shape is {given.shape}")
    if given.shape[1] > given.shape[0]:
        raise InputError(
            f"{name} has the shape {given.shape}, but time runs down the rows. "
            "python-control's responses are the other way round, so pass the transpose"
        )
    return given


def _beside(selection: Selection) -> tuple[Array, Selection]:
    """One table of the arrays that were given in place of columns."""
    given = {
        name: value for name, value in selection._asdict().items() if value is not None and value is not False
    }
    parts = {name: _samples(name, value) for name, value in given.items()}
    columns, length = selection._asdict(), len(parts.get("states", []))
    if "inputs" in parts and len(parts["inputs"]) == length - 1:
        # The last state needs no input.
        parts["inputs"] = np.vstack([parts["inputs"], np.full(parts["inputs"].shape[1], np.nan)])
    first = 0
    for name, part in parts.items():
        if len(part) != length:
            raise InputError(f"{name} has {len(part)} rows, but states has {length}")
        columns[name] = list(range(first, first + part.shape[1])) if name in ("states", "inputs") else first
        first += part.shape[1]
    if "states" not in parts:
        raise InputError("states must be given")
    return np.hstack(list(parts.values())), Selection(**columns)


def _file_columns(selection: Selection) -> dict[str, Any]:
    def spelt(argument: str, column: object) -> str:
        if isinstance(column, numbers.Integral) and not isinstance(column, bool) and int(column) >= 0:
            return str(int(column) + 1)
        if not isinstance(column, str):
            raise InputError(f"{argument} must hold names, or numbers from 0, and not {column!r:.60}")
        return column

    states, inputs, time, run = selection
    return {
        "states": [spelt("states", column) for column in _listed(states)],
        "inputs": [spelt("inputs", column) for column in _listed(inputs)],
        "time": "none" if time is False else None if time is None else spelt("time", time),
        "run": None if run is None else spelt("run", run),
    }


def _table(name: str, log: Any, selection: Selection) -> Logs:
    if not is_frame(log):
        log = _samples(name, log)
    labels = list(log.columns) if is_frame(log) else [None] * log.shape[1]
    names: list[str] = []
    values: list[Array] = []
    used: list[int] = []

    def take(argument: str, column: object, default: str) -> str:
        used.append(_position(argument, column, labels))
        if used[-1] in used[:-1]:
            raise InputError(f"{argument} names the column {column!r}, which is already in use")
        label = labels[used[-1]]
        # The core's reader would take a name of digits for the number of a column.
        names.append(label if isinstance(label, str) and label.strip(" +0123456789") else default)
        values.append(_numbers(argument, log.iloc[:, used[-1]]) if is_frame(log) else log[:, used[-1]])
        return names[-1]

    states = [take("states", column, f"x{k + 1}") for k, column in enumerate(_listed(selection.states))]
    inputs = [take("inputs", column, f"u{k + 1}") for k, column in enumerate(_listed(selection.inputs))]
    run = None if selection.run is None else take("run", selection.run, "run")
    time = _find_time(log, labels, used) if selection.time is None else selection.time
    if time is True:
        names.append("time of the index")
        values.append(_numbers("time", log.index.to_series()))
    clock = "none" if time is False else names[-1] if time is True else take("time", time, "time")
    return Logs([(name, names, values)], {"states": states, "inputs": inputs, "time": clock, "run": run})


def _find_time(log: Any, labels: list[Any], used: list[int]) -> int | bool:
    """The position of the column of times, True for the index, or False if there is none."""
    if not is_frame(log):
        return False
    if log.index.dtype.kind in "mM" or str(log.index.name).lower() in _TIME_NAMES:
        return True
    for position, label in enumerate(labels):
        # A capital T is more often a temperature.
        is_named = label != "T" and str(label).lower() in _TIME_NAMES
        if position not in used and (is_named or log.dtypes.iloc[position].kind in "mM"):
            return position
    return False


def _position(argument: str, column: object, labels: list[Any]) -> int:
    if isinstance(column, numbers.Integral) and not isinstance(column, bool):
        if not 0 <= int(column) < len(labels):
            raise InputError(
                f"{argument} names column {column}, but they are numbered from 0 to {len(labels) - 1}"
            )
        return int(column)
    found = [position for position, label in enumerate(labels) if isinstance(column, str) and label == column]
    if len(found) != 1:
        known = ", ".join(repr(label) for label in labels[:40] if label is not None) or "only numbered"
        raise InputError(
            f"{argument} names {column!r:.60}, which is not one column of the log; they are {known}"
        )
    return found[0]


def _numbers(argument: str, series: Any) -> Array:
    """A column of a DataFrame. Times become seconds, the labels of runs numbers, and missing values NaN."""
    if argument == "run":
        return array(argument, series.factorize(use_na_sentinel=False)[0])
    if argument == "time" and series.dtype.kind in "mM":
        series = (series - series.min()).dt.total_seconds()
    try:
        if series.dtype.kind in "cmM":
            raise TypeError(f"it holds {series.dtype}")
        return array(argument, series.to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        remedy = "; pandas.to_datetime converts dates" if argument == "time" else ""
        raise InputError(
            f"{argument} names the column {series.name!r}, which is not numbers ({error}){remedy}"
        ) from None
