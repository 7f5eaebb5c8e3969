"""Searching for a plant that breaks a policy."""

import math
from collections.abc import Sequence
from typing import Any

from . import _core, _scenario
from ._arrays import count, number
from ._compare import Policy
from ._errors import InputError
from ._plant import as_plant
from ._plot import draw
from ._policy import maker
from ._progress import Progress, shown
from ._result import Paged
from ._scenario import merged


class Falsification(Paged):
    """What a search found. `to_frame` has a row for each plant."""

    __module__ = "lqac"

    @property
    def refuted(self) -> bool:
        """Whether some plant broke a property."""
        return bool(self._report["record"]["refuted"])

    @property
    def counterexample(self) -> dict[str, Any] | None:
        """The worst plant after shrinking. Its "scenario" is the text of a scenario file."""
        example: dict[str, Any] | None = self._report["record"]["counterexample"]
        return example

    def plot(self, ax: Any = None) -> Any:
        """Draws the tail of each ratio, and the counterexample's run. It returns the axes."""
        return draw(self._report["chart"], ax)

    def __repr__(self) -> str:
        record = self._report["record"]
        verdict = "refuted" if self.refuted else "not refuted"
        return f"<falsification: {record['policy']} is {verdict} on {record['plants']} plants>"


def falsify(
    policy: Policy = "auto",
    near: object = None,
    *,
    families: str | Sequence[str] = (),
    conditions: str | Sequence[str] | None = None,
    plants: int = 1000,
    steps: int | None = None,
    seed: int = 0,
    max_cost: float = 10,
    max_late_cost: float = 10,
    max_output_peak: float = 10,
    max_input_peak: float = 10,
    units: bool = False,
    gain: float | None = None,
    lag: float | None = None,
    dead_time: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Falsification:
    """Runs a policy beside K0 on drawn plants, and shrinks the worst one that breaks a property.

    Parameters
    ----------
    policy : str, class or function
        A built-in name with any constants, or a policy of your own as `compare` takes it. An exception or a
        NaN from it is a counterexample.
    near : Plant, optional
        Draw plants near this one, in place of the families. Anything that makes a `Plant` will do.
    families : str or list of str, optional
        Such as "measured", "process", "coupled" and "integrator". "auto" gets those four by default, and any
        other policy the first.
    conditions : str or list of str, optional
        What a third of the loops each have. The default is "setpoint", "load" and "limits".
    plants, steps, seed : int
        The number of random plants, the steps of a run (2000 by default), and the seed of both.
    max_cost, max_late_cost, max_output_peak, max_input_peak : float
        The largest multiples of K0's figures that pass.
    units : bool
        Also test that the plant's units do not matter.
    gain, lag, dead_time : optional
        How wrong `near` may be: a factor on its gains, one on its lags, and added steps. Each defaults to 2.
    threads : int, optional
        The default is one for each core. A policy in Python has one.
    progress : callable, optional
        It is called with the plants so far.

    Returns
    -------
    Falsification
    """
    if not (isinstance(policy, str) or callable(policy)):
        raise InputError(f"policy must be a name, a class or a function, and not {policy!r:.60}")
    if near is None and (gain, lag, dead_time) != (None, None, None):
        raise InputError("gain, lag and dead_time say how wrong near may be, so they need near")
    if near is not None and (families or conditions is not None or units):
        raise InputError("near replaces families, conditions and units, so leave those out")
    bounds = {
        "max_cost": max_cost,
        "max_late_cost": max_late_cost,
        "max_output_peak": max_output_peak,
        "max_input_peak": max_input_peak,
    }
    chosen = {"policy": policy if isinstance(policy, str) else "auto"}
    sections = None if near is None else merged(as_plant(near)._sections, controller=chosen)
    request = {
        "name": policy if isinstance(policy, str) else getattr(policy, "__name__", "policy"),
        "make": None if isinstance(policy, str) else maker(policy),
        "near": sections,
        "families": _scenario.words("families", families),
        "conditions": None if conditions is None else _scenario.words("conditions", conditions),
        "plants": count("plants", plants),
        "steps": None if steps is None else count("steps", steps),
        "seed": count("seed", seed, least=0, most=2**64 - 1),
        "bounds": [most if most == math.inf else number(name, most) for name, most in bounds.items()],
        "units": bool(units),
        "gain": number("gain", 2 if gain is None else gain),
        "lag": number("lag", 2 if lag is None else lag),
        "dead_time": count("dead_time", 2 if dead_time is None else dead_time, least=0),
        "threads": _scenario.workers(threads),
    }
    with shown(progress) as report:
        return Falsification(*_core.falsify({**request, "progress": report}))
