"""The optimal regulator of a known plant."""

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, matrix, weight
from ._errors import InputError
from ._gain import Gain
from ._models import dynamics, model


class Regulator:
    """The solution of the discrete Riccati equation."""

    __module__ = "lqac"
    __slots__ = ("P", "_A", "_B", "_K")

    def __init__(self, A: Array, B: Array, K: Array, P: Array) -> None:
        self._A, self._B, self._K = A.copy(), B.copy(), K
        self.P = P
        """The cost to go is x'Px. Its shape is (states, states)."""

    @property
    def gain(self) -> Gain:
        """The optimal gain."""
        return Gain(positive_feedback=self._K)

    @property
    def poles(self) -> np.typing.NDArray[np.complex128]:
        """The eigenvalues of the closed loop."""
        return np.linalg.eigvals(self._A + self._B @ self._K).astype(np.complex128)

    def summary(self) -> str:
        """The gain under both signs, and P."""
        return f"K, for u = Kx:\n{self._K}\nK, for u = -Kx:\n{self.gain.negative_feedback}\nP:\n{self.P}\n"

    def __repr__(self) -> str:
        return f"<optimal regulator with spectral radius {abs(self.poles).max():.4g}: {self.gain!r}>"


def lqr(
    *arguments: object,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    N: ArrayLike | None = None,
    dt: float | None = None,
) -> Regulator:
    """Minimizes the sum of x'Qx + u'Ru + 2x'Nu. Call it as `lqr(system, Q, R)` or `lqr(A, B, Q, R)`.

    A is (n, n) and B is (n, d). A weight is a matrix, a flat list for a diagonal, or a number for that times
    I. A continuous system needs `dt`, and is sampled with a zero-order hold; the weights are those of one
    step.
    """
    given = arguments if Q is None and R is None else (*arguments, *(W for W in (Q, R) if W is not None))
    if len(given) == 4 and (R is not None or Q is None):
        A, B = dynamics(given[0], given[1])
        if dt is not None:
            raise InputError("dt is for a continuous system, and a bare A and B are taken to be discrete")
    elif len(given) == 3 and (R is not None or Q is None):
        A, B, _, _ = model(given[0], dt)
    else:
        raise InputError("lqr takes (system, Q, R) or (A, B, Q, R)")
    cross = None if N is None else matrix("N", N)
    K, P = _core.lqr(A, B, weight("Q", given[-2], len(A)), weight("R", given[-1], B.shape[1]), cross)
    return Regulator(A, B, K, P)
