"""State-space models from python-control and SciPy, and back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arrays import Array, array, matrix, number
from ._errors import InputError


class Model(NamedTuple):
    """A discrete model. `C` is None if the whole state is measured, and `dt` if it is not known."""

    A: Array
    B: Array
    C: Array | None
    dt: float | None


def model(system: Any, dt: float | None) -> Model:
    """Takes a pair (A, B), which is discrete, or an object with A, B, C, D and dt."""
    if dt is not None and not 0 < number("dt", dt) < np.inf:
        raise InputError(f"dt must be positive, and not {dt}")
    if isinstance(system, tuple | list) and len(system) == 2:
        return Model(*dynamics(system[0], system[1]), None, dt)
    if not all(hasattr(system, name) for name in ("A", "B", "C", "D", "dt")):
        raise InputError(
            f"system must be a state-space model or a pair (A, B), and not a {type(system).__name__}"
        )
    if array("D", system.D).any():
        raise InputError("the system's D must be zero, since the measurement may not depend on the input")
    (A, B), C, own = dynamics(system.A, system.B), matrix("C", system.C, (1, -1)), system.dt
    sensor = None if C.shape == A.shape and np.array_equal(C, np.eye(len(A))) else C
    # python-control marks a continuous model by 0, and SciPy by None. True is an unknown sample time.
    if own is None or own == 0:
        if dt is None:
            raise InputError("the system is continuous, so give its sample time as dt=")
        return Model(*_core.sampled(A, B, dt), sensor, dt)
    if own is not True and dt is not None and dt != own:
        raise InputError(f"dt is {dt}, but the system is already sampled with dt = {own}")
    return Model(A, B, sensor, dt if own is True else float(own))


def dynamics(A: object, B: object) -> tuple[Array, Array]:
    """A flat B is one input, or one for each entry if there is a single state."""
    square = matrix("A", A)
    return square, matrix("B", B, (1, -1) if len(square) == 1 else (-1, 1))


def statespace(model: Model, inputs: Sequence[str], outputs: Sequence[str]) -> Any:
    import control

    C = np.eye(len(model.A)) if model.C is None else model.C
    # python-control keeps the dot for the signals of subsystems.
    labels = [[name.replace(".", "_") for name in names] for names in (inputs, outputs)]
    return control.ss(model.A, model.B, C, 0, dt=model.dt or True, inputs=labels[0], outputs=labels[1])
