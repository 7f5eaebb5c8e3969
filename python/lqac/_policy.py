"""What a policy that is written in Python is told, and how the core calls it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array, number, vector
from ._errors import CaveatWarning, InputError
from ._gain import Gain, signed


@dataclass(frozen=True, eq=False)
class Task:
    """All that a policy may know at the start of a run. It never holds A or B."""

    states: int
    inputs: int
    Q: Array
    R: Array
    N: Array | None
    K0: Gain
    run: int
    """The number of the run, from 0. It can seed any randomness of the policy's own."""
    horizon: int | None = None
    """The last step of the run."""
    setpoint: Array | None = None
    """The measurement to hold. K0 acts as u = u0 + K0 (y - setpoint)."""
    u0: Array | None = None
    u_min: Array | None = None
    """The limits of each input, and of its change in a step. Those that do not exist are infinite."""
    u_max: Array | None = None
    du_max: Array | None = None


class Adapter:
    """One run of a user's policy, with the optional parts filled in."""

    def __init__(self, policy: Any, task: Task) -> None:
        if not callable(getattr(policy, "step", None)):
            raise InputError(
                f"a policy needs a method step(x, normals), which this {type(policy).__name__} lacks"
            )
        self._policy, self._task = policy, task
        self.step = policy.step
        self.learn = getattr(policy, "learn", self._ignore)

    def _ignore(self, x: Array, u: Array, x_next: Array) -> None:
        self.learn = lambda x, u, x_next: None
        if self._task.run == 0:
            name = type(self._policy).__name__
            message = f"{name} has no learn method, so it gets nothing from the warm-up or the prior"
            warnings.warn(message, CaveatWarning, stacklevel=4)

    def convert(self, u: object) -> list[float]:
        return vector("the input that step returns", u, self._task.inputs)

    def covers(self, dynamics: Array, level: float) -> bool | None:
        covers = getattr(self._policy, "covers", None)
        found = None if covers is None else covers(*np.hsplit(dynamics, [self._task.states]), level)
        return None if found is None else bool(found)

    def gain(self) -> Array | None:
        gain = getattr(self._policy, "gain", None)
        gain = gain() if callable(gain) else gain
        if gain is None:
            return None
        matrix = signed("the policy's gain", gain)
        if matrix.shape != (shape := (self._task.inputs, self._task.states)):
            raise InputError(
                f"the policy's gain must have the shape {shape}, but its shape is {matrix.shape}"
            )
        return matrix


def constants(factory: object) -> dict[str, float]:
    """The positive constants that a policy declares, with their defaults."""
    declared = {name: number(name, value) for name, value in getattr(factory, "constants", {}).items()}
    if not all(0 < value < np.inf for value in declared.values()):
        raise InputError(f"a policy's constants must be positive, and not {declared}", "policies")
    return declared


def maker(factory: Callable[..., Any]) -> Callable[..., Adapter]:
    """What the core calls for each run, with that run's own copy of the task's fields."""

    def make(values: list[float], Q: Array, R: Array, K0: Array, **fields: Any) -> Adapter:
        task = Task(states=len(Q), inputs=len(R), Q=Q, R=R, K0=Gain(positive_feedback=K0), **fields)
        declared = constants(factory)
        return Adapter(factory(task, **dict(zip(declared, values or declared.values(), strict=True))), task)

    return make
