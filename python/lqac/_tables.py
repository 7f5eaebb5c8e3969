"""Turns any table into named, typed columns. What they mean is left to the core, as it is for a file."""

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np

from ._arrays import Array, array
from ._errors import InputError

# Numbers, text, or times as seconds in a tuple of one.
Cells: TypeAlias = Array | list[str] | tuple[Array]


class Table(NamedTuple):
    """Columns with their labels. The last `hidden` of them are the levels of an index."""

    labels: list[Any]
    columns: list[Cells]
    hidden: int = 0


def is_pandas(value: object) -> bool:
    return nw.dependencies.is_pandas_like_dataframe(value) or nw.dependencies.is_pandas_like_series(value)


def is_table(value: Any) -> bool:
    """Whether it is one whole log, and not a row or a list of logs."""
    if isinstance(value, Mapping):
        return any(np.ndim(column) > 0 for column in value.values())
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(row, Mapping) for row in value) and not is_table(value[0])
    is_frame = nw.dependencies.is_into_dataframe(value) or hasattr(value, "collect_schema")
    return is_frame or getattr(value, "ndim", 0) == 2 or _has_fields(value)


def _has_fields(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.names is not None


def cells(column: Any) -> Cells:
    if nw.dependencies.is_into_series(column):
        if is_pandas(column) and str(column.dtype).startswith("period"):
            column = column.dt.to_timestamp()
        series = nw.from_native(column, series_only=True)
        if isinstance(series.dtype, nw.Datetime) and series.dtype.time_zone is not None:
            series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        is_number = series.dtype.is_numeric() or (series.dtype == nw.Boolean and not is_pandas(column))
        column = (series.cast(nw.Float64) if is_number else series).to_numpy()
    values = array("log", column) if np.ma.isMaskedArray(column) else np.asarray(column)
    if values.ndim != 1:
        raise InputError(f"a column of log must be flat, but one has the shape {values.shape}", "log")
    if values.dtype.kind == "O":
        values = _unboxed(values)
    if values.dtype.kind in "mM":
        known = values[~np.isnat(values)]
        return ((values - (known[0] if len(known) else values)) / np.timedelta64(1, "s"),)
    return (
        values.astype(np.float64, copy=False)
        if values.dtype.kind in "biuf"
        else list(map(str, values.tolist()))
    )


def _unboxed(values: Any) -> Any:
    """Python's own objects as durations, numbers or text. Dates become text, which the core reads."""
    missing = ("None", "nan", "<NA>", "NaT")
    first = next((value for value in values if str(value) not in missing), None)
    if isinstance(first, datetime.timedelta):
        return np.array([None if str(value) in missing else value for value in values], "timedelta64[us]")
    if not isinstance(first, str):
        try:
            return np.array([np.nan if str(value) in missing else float(value) for value in values])
        except (TypeError, ValueError):
            pass
    return np.array(["" if text in missing else text for text in map(str, values)], dtype=object)


def samples(argument: str, value: object) -> Array:
    """A plain array with a row for each sample."""
    given = array(argument, value)
    given = given.reshape(-1, 1) if given.ndim == 1 else given
    if given.ndim != 2:
        raise InputError(
            f"{argument} must have a row for each sample, but its shape is {given.shape}", argument
        )
    if given.shape[1] > given.shape[0]:
        raise InputError(
            f"{argument} has the shape {given.shape}, but time runs down the rows. "
            "python-control's responses are the other way round, so pass the transpose",
            argument,
        )
    return given


def index_of(frame: Any) -> Table:
    """The levels of a pandas index. One that only numbers the rows says nothing, and is left out."""
    index = frame.index
    is_plain = index.nlevels == 1 and index.name is None
    if is_plain and (
        index.dtype.kind in "iu" and np.array_equal(np.diff(index), np.ones(max(len(index) - 1, 0)))
    ):
        return Table([], [])
    names = [
        str(name) if name is not None else "run" if level + 1 < index.nlevels else "index"
        for level, name in enumerate(index.names)
    ]
    return Table(
        names,
        [cells(index.get_level_values(level).to_series()) for level in range(index.nlevels)],
        len(names),
    )


def table(argument: str, log: Any) -> Table:
    if nw.dependencies.is_pandas_like_dataframe(log):
        index = index_of(log)
        own = [cells(column) for _, column in log.items()]
        return Table([*log.columns, *index.labels], own + index.columns, index.hidden)
    if isinstance(log, list | tuple) and is_table(log):
        log = {
            name: [row.get(name) for row in log]
            for name in dict.fromkeys(name for row in log for name in row)
        }
    elif _has_fields(log):
        log = {name: log[name] for name in log.dtype.names}
    elif not isinstance(log, Mapping | np.ndarray) and is_table(log):
        frame = nw.from_native(log).lazy().collect()
        log = {name: frame.get_column(name).to_native() for name in frame.columns}
    if isinstance(log, Mapping):
        return Table(list(log), [cells(column) for column in log.values()])
    values = samples(argument, log)
    return Table([None] * values.shape[1], list(values.T))
