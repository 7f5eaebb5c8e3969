"""State-space models from python-control and SciPy, and back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arrays import Array, array, matrix, number
from ._errors import InputError


class Model(NamedTuple):
    """A discrete model. `C` is None if the whole state is measured, `dt` if it is not known, and `D` if it is
    zero.
    """

    A: Array
    B: Array
    C: Array | None
    dt: float | None
    D: Array | None = None


def interval(dt: object) -> float | None:
    if dt is not None and not 0 < number("dt", dt) < np.inf:
        raise InputError(f"dt must be positive, and not {dt}", "dt")
    return None if dt is None else number("dt", dt)


def is_pair(system: object) -> bool:
    return isinstance(system, tuple | list) and len(system) == 2


def has_own_state(system: object) -> bool:
    """Whether its user chose the state. That of a transfer function means nothing."""
    return is_pair(system) or hasattr(system, "D")


def model(system: Any, dt: float | None) -> Model:
    """Takes a pair (A, B), which is discrete, or a model of python-control or SciPy."""
    dt, is_from_control = interval(dt), hasattr(system, "isdtime")
    if is_pair(system):
        return Model(*dynamics(system[0], system[1]), None, dt)
    if not has_own_state(system) and hasattr(system, "to_ss"):
        try:
            system = system.to_ss()
        except (ValueError, NotImplementedError) as error:
            raise InputError(f"system has no state-space form: {error}", "system") from None
    if not all(hasattr(system, name) for name in ("A", "B", "C", "D", "dt")):
        raise InputError(
            f"system must be a model or a pair (A, B), and not a {type(system).__name__}", "system"
        )
    (A, B), C, own = dynamics(system.A, system.B), matrix("C", system.C, (1, -1)), system.dt
    D = matrix("D", system.D) if array("D", system.D).any() else None
    sensor = None if D is None and C.shape == A.shape and np.array_equal(C, np.eye(len(A))) else C
    # python-control marks a continuous model by 0, and SciPy by None. True is an unknown sample time.
    if own is None and is_from_control:
        raise InputError(
            "the system's dt is None, so it is unspecified whether it is continuous; give it a dt", "system"
        )
    if own is None or own == 0:
        if dt is None:
            raise InputError("the system is continuous, so give its sample time as dt=", "dt")
        return Model(*_core.sampled(A, B, dt), sensor, dt, D)
    if own is not True and dt is not None and dt != own:
        raise InputError(f"dt is {dt}, but the system is already sampled with dt = {own}", "dt")
    return Model(A, B, sensor, dt if own is True else float(own), D)


def without_direct_term(system: Model) -> Model:
    """A controller reads y before it changes u, so it sees Cx + Du for the last u. That u joins the state."""
    A, B, C, dt, D = system
    if C is None or D is None:
        return system
    n, d = B.shape
    return Model(
        np.block([[A, np.zeros((n, d))], [np.zeros((d, n + d))]]),
        np.vstack([B, np.eye(d)]),
        np.hstack([C, D]),
        dt,
    )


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
