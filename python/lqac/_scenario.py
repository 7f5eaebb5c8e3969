"""A scenario as the sections of its file. The core checks them as the command line does."""

import os
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ._arrays import array, count
from ._errors import InputError
from ._gain import signed

Sections: TypeAlias = dict[str, dict[str, Any]]

_T = TypeVar("_T")


def merged(sections: Sections, **changes: dict[str, Any]) -> Sections:
    """A copy with these keys replaced. A change whose value is None leaves its key as it was."""
    copy = {name: dict(keys) for name, keys in sections.items() if isinstance(keys, dict)}
    for name, keys in changes.items():
        copy.setdefault(name, {}).update({key: value for key, value in keys.items() if value is not None})
    return copy


def numbers(**arguments: object) -> dict[str, Any]:
    """Each argument that was given, as a number or as nested lists."""
    return {name: array(name, value).tolist() for name, value in arguments.items() if value is not None}


def fallback_gain(K0: object) -> list[list[float]] | None:
    """Nothing for a bare 0, which stands for the default of any size."""
    if K0 is None or (isinstance(K0, int | float) and K0 == 0):
        return None
    rows: list[list[float]] = signed("K0", K0).tolist()
    return rows


def experiment(*, runs: object = None, steps: object = None, seed: object = None) -> dict[str, Any]:
    return {
        "runs": None if runs is None else count("runs", runs),
        "horizon": None if steps is None else count("steps", steps, most=10**12),
        # TOML's integers end at 2^63.
        "seed": None if seed is None else str(count("seed", seed, least=0, most=2**64 - 1)),
    }


def word(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a string, and not {value!r:.60}")
    return value


def words(name: str, value: object) -> list[str]:
    """One string, or a list of them."""
    return [word(name, each) for each in (value if isinstance(value, list | tuple) else [value])]


def path_of(value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"path must be a string or a Path, and not {value!r:.60}")
    return os.fsdecode(value)


def workers(threads: object) -> int:
    """No threads stands for one for each core."""
    return 0 if threads is None else count("threads", threads, most=1024)


def build(make: Callable[[Sections], _T], sections: Sections) -> _T:
    """Hands the core a scenario. If K0 is refused and its opposite would do, the error says so."""
    try:
        return make(sections)
    except InputError as error:
        if error.field != "K0" or "K0" not in sections.get("controller", {}):
            raise
        opposite = (-np.array(sections["controller"]["K0"])).tolist()
        try:
            make(merged(sections, controller={"K0": opposite}))
        except InputError:
            raise error from None
        raise InputError(
            f"{error}. With the other sign it would: swap negative_feedback and positive_feedback", "K0"
        ) from None
