"""Turns whatever looks like numbers into float64 arrays, with errors that name the argument."""

import numbers
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array: TypeAlias = NDArray[np.float64]

_FLOAT = np.dtype(np.float64)

# The library takes no more states or inputs than this, so a larger size would only waste memory.
_LARGEST_SIZE = 4096


def array(name: str, value: object) -> Array:
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.flags.aligned:
        return value
    try:
        given = np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
        if value is None or given.dtype.kind not in "biufO":
            raise TypeError(f"it holds {given.dtype.name}")
        return given.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name} must be real numbers, and not this {type(value).__name__}: {error}"
        ) from None


def matrix(name: str, value: object, flat: tuple[int, int] = (-1, 1)) -> Array:
    """A number is a 1 by 1 matrix, and a flat list takes the shape `flat`."""
    if type(value) is np.ndarray and value.ndim == 2 and value.dtype is _FLOAT and value.flags.carray:
        return value
    given = array(name, value)
    if given.ndim > 2 or given.size == 0:
        raise InputError(f"{name} must be a matrix, but its shape is {given.shape}")
    return given if given.ndim == 2 else given.reshape(flat)


def weight(name: str, value: object, size: int) -> Array:
    """A number stands for that times I, and a flat list for a diagonal."""
    given = matrix(name, value)
    if given.shape[1] != 1 or given.shape[0] == size == 1 or max(size, len(given)) > _LARGEST_SIZE:
        return given
    diagonal = np.zeros((size, size) if len(given) == 1 else (len(given), len(given)))
    diagonal.flat[:: len(diagonal) + 1] = given
    return diagonal


def vector(name: str, value: object, size: int, *, repeat: bool = False) -> list[float]:
    """The shapes (size,), (size, 1) and (1, size) are taken. With `repeat`, so is one number for all."""
    given = array(name, value)
    if repeat and given.ndim == 0:
        return [float(given)] * size
    if given.size != size or given.squeeze().ndim > 1:
        raise InputError(f"{name} must have the shape ({size},), but its shape is {given.shape}")
    return [float(entry) for entry in given.flat]


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, and not {value!r:.60}")
    return float(array(name, value))


def count(name: str, value: object, least: int = 1, most: int = 2**63 - 1) -> int:
    """A whole number, which may be written like 1e6."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, and not {value!r:.60}")
    return int(value)


def probability(name: str, value: object) -> float:
    if not 0 < (given := number(name, value)) < 1:
        raise InputError(f"{name} must be strictly between 0 and 1, and not {given}")
    return given
