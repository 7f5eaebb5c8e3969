"""The optimal regulator of a known plant."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, matrix, weight
from ._errors import InputError
from ._fit import Fit
from ._gain import Gain
from ._labels import ordered
from ._models import Model, dynamics, has_own_state, is_pair, model
from ._plant import Plant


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

    Parameters
    ----------
    *arguments
        A and B, of shapes (n, n) and (n, d), or a pair of them, a model of python-control or SciPy, a `Plant`
        or a `Fit`.
    Q, R, N : array_like
        The weights of one step. A flat list is a diagonal, and a number is that times I. For a state-space
        model Q weighs the state. For a transfer function, a `Plant` or a `Fit` it weighs the measurement.
    dt : float, optional
        The sampling interval of a continuous model, which gets a zero-order hold.

    Returns
    -------
    Regulator
    """
    given = arguments if Q is None and R is None else (*arguments, *(W for W in (Q, R) if W is not None))
    if len(given) not in (3, 4) or (R is None and Q is not None):
        raise InputError("lqr takes (system, Q, R) or (A, B, Q, R)")
    system: Any = given[0] if len(given) == 3 else given[:2]
    if dt is not None and (is_pair(system) or isinstance(system, Plant | Fit)):
        raise InputError("dt is for a continuous model, and this system is taken to be discrete", "dt")
    if is_pair(system) and not any(map(hasattr, (*given[-2:], N), ["keys"] * 3)):
        A, B = dynamics(*system)
        weights = (
            weight("Q", given[-2], len(A)),
            weight("R", given[-1], B.shape[1]),
            None if N is None else matrix("N", N),
        )
        return Regulator(A, B, *_core.lqr(A, B, *weights))
    A, B, C, _, D = (
        Model(system.A, system.B, system.C, None) if isinstance(system, Plant | Fit) else model(system, dt)
    )
    (n, d), (states, inputs) = B.shape, _names(system)
    C, D = (np.eye(n), None) if C is None or has_own_state(system) else (C, D)
    Q, R = (
        weight("Q", ordered("Q", given[-2], states), len(C)),
        weight("R", ordered("R", given[-1], inputs), d),
    )
    N = np.zeros((len(C), d)) if N is None else matrix("N", ordered("N", N, inputs, states))
    for name, found, shape in (("Q", Q, (len(C), len(C))), ("R", R, (d, d)), ("N", N, (len(C), d))):
        if found.shape != shape:
            raise InputError(f"{name} must have the shape {shape}, but its shape is {found.shape}", name)
    seen = np.block([[C, np.zeros((len(C), d)) if D is None else D], [np.zeros((d, n)), np.eye(d)]])
    joint = seen.T @ np.block([[Q, N], [N.T, R]]) @ seen
    return Regulator(
        A, B, *_core.lqr(A, B, joint[:n, :n], joint[n:, n:], joint[:n, n:] if joint[:n, n:].any() else None)
    )


def _names(system: Any) -> tuple[list[str] | None, list[str] | None]:
    """The names of what Q weighs and of the inputs, if the system has any."""
    if isinstance(system, Plant):
        return system._sections["names"]["states"], system._sections["names"]["inputs"]
    if isinstance(system, Fit):
        return system.states, system.inputs
    weighed = "state_labels" if has_own_state(system) else "output_labels"
    return getattr(system, weighed, None), getattr(system, "input_labels", None)
