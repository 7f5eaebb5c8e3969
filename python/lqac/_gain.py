"""A feedback gain whose sign cannot be mistaken."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, array, matrix
from ._errors import InputError

_SPELLINGS = (
    "Gain(negative_feedback=K) for u = -Kx, as python-control and MATLAB give it, "
    "or Gain(positive_feedback=K) for u = Kx, as in the paper"
)


class Gain:
    """A gain of shape (inputs, states). Give exactly one of the two views; a flat list is one row."""

    __module__ = "lqac"
    __slots__ = ("_matrix",)

    def __init__(
        self, *, positive_feedback: ArrayLike | None = None, negative_feedback: ArrayLike | None = None
    ) -> None:
        if (positive_feedback is None) == (negative_feedback is None):
            raise InputError(f"a gain needs one sign: write {_SPELLINGS}")
        if negative_feedback is None:
            self._matrix = matrix("positive_feedback", positive_feedback, (1, -1)).copy()
        else:
            self._matrix = 0.0 - matrix("negative_feedback", negative_feedback, (1, -1))

    @property
    def positive_feedback(self) -> Array:
        """K in u = Kx, as in the paper and in this project's files."""
        return self._matrix.copy()

    @property
    def negative_feedback(self) -> Array:
        """K in u = -Kx, as in python-control and MATLAB."""
        return 0.0 - self._matrix

    def __array__(self, dtype: object = None, copy: object = None) -> NoReturn:
        raise TypeError("a Gain has no sign by itself: take its .positive_feedback or its .negative_feedback")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gain) and np.array_equal(self._matrix, other._matrix)

    def __hash__(self) -> int:
        return hash((self._matrix + 0.0).tobytes())

    def __repr__(self) -> str:
        text = np.array2string(self._matrix, precision=5, separator=", ", prefix="Gain(positive_feedback=")
        return f"Gain(positive_feedback={text})"


def signed(name: str, value: object) -> Array:
    """The K of u = Kx. A bare array has no sign, so it is taken only if it is zero."""
    if isinstance(value, Gain):
        return value.positive_feedback
    if array(name, value).any():
        raise InputError(f"{name} needs its sign: write {_SPELLINGS}")
    return matrix(name, value, (1, -1))
