"""Values that carry names, such as a Series or a dict, are read by name and never by position."""

from collections.abc import Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from ._errors import InputError


def _entries(value: Any) -> dict[Any, Any] | None:
    """The entries of a labelled value by name. A frame of several rows gives its columns."""
    # Asking whether a value is some library's frame takes as long as twenty steps of a controller.
    if type(value) in (np.ndarray, list, tuple, float, int):
        return None
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.void) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if hasattr(value, "_asdict"):
        return dict(value._asdict())
    if nw.dependencies.is_pandas_like_series(value):
        pairs = list(value.items())
    elif nw.dependencies.is_pandas_like_dataframe(value):
        pairs = [(name, column.iloc[0] if len(value) == 1 else column) for name, column in value.items()]
    elif nw.dependencies.is_into_dataframe(value):
        columns = nw.from_native(value, eager_only=True).to_dict(as_series=False)
        pairs = [(name, column[0] if len(column) == 1 else column) for name, column in columns.items()]
    else:
        return None
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"a name appears twice among {[name for name, _ in pairs]}")
    # The labels 0, 1, 2 and so on are those of a value that was given none.
    return None if [name for name, _ in pairs] == list(range(len(pairs))) else dict(pairs)


def labels(*values: object) -> list[str] | None:
    """The names of the first value that has any."""
    found = next(filter(None, map(_entries, values)), None)
    return None if found is None else [str(name) for name in found]


def ordered(
    argument: str, value: object, names: Sequence[str] | None, rows: Sequence[str] | None = None
) -> Any:
    """The value with its entries in the order of `names`. Those of a frame's index follow `rows`, or else
    `names`.
    """
    entries = _entries(value)
    if entries is None or names is None:
        return value if entries is None else ordered(argument, value, labels(value))
    entries = {str(name): entry for name, entry in entries.items()}
    missing, unknown = (
        [name for name in names if name not in entries],
        [name for name in entries if name not in names],
    )
    if missing or unknown:
        faults = [
            f"{what} {', '.join(found)}"
            for what, found in (("lacks", missing), ("has the unknown", unknown))
            if found
        ]
        raise InputError(f"{argument} {' and '.join(faults)}; the names are {', '.join(names)}", argument)
    columns = [ordered(argument, entries[name], rows or names) for name in names]
    return np.transpose(columns) if np.ndim(columns[0]) else columns
