"""The adaptive controller for a live plant."""

import json
import os
import warnings
from typing import Any, Literal, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _scenario
from ._arrays import Array, count, number, probability, vector
from ._errors import ControlWarning, InputError, reworded
from ._fit import Fit
from ._gain import Gain
from ._region import Region
from ._scenario import Sections, merged, numbers


class Options(TypedDict, total=False):
    """The keyword arguments of a controller. `Controller` describes them."""

    N: ArrayLike | None
    K0: Gain | None
    policy: str
    setpoint: ArrayLike | None
    u0: ArrayLike | None
    u_min: ArrayLike | None
    u_max: ArrayLike | None
    du_max: ArrayLike | None
    lags: int | Literal["auto"]
    risk: float
    horizon: int | None
    on_change: Literal["warn", "relearn"]
    sigma: float | None
    seed: int


class Controller:
    """Learns to control a plant while controlling it. Call `step` once for each sample.

    Each step costs x'Qx + u'Ru + 2x'Nu. A weight is a matrix, a flat list for a diagonal, or a number for
    that times I. The sizes come from Q, R, K0 and the limits. The other arguments are keywords:

    - `K0`: a `Gain` that stabilizes the plant. The default of zero will do for a stable plant.
    - `policy`: "auto", or the paper's Algorithm 1 with its constants, as in "stepwise:tau=0.5".
    - `setpoint`: the measurement to hold. `u0` is the input that K0 acts around.
    - `u_min`, `u_max`, `du_max`: the limits of each input, and of its change in a step.
    - `lags`: the highest order of the model. The default, "auto", chooses it from the data.
    - `risk`: how uncertain a gain may be when it replaces K0, between 0 and 1.
    - `horizon`: the number of steps in the run, if that is known.
    - `on_change`: "warn" or "relearn", for when the plant changes.
    - `sigma`: the noise's deviation, if that is known.
    - `seed`: fixes the exploration noise.
    """

    __module__ = "lqac"
    __slots__ = ("__weakref__", "_core", "_warnings")

    def __init__(
        self, Q: ArrayLike | None = None, R: ArrayLike | None = None, **options: Unpack[Options]
    ) -> None:
        sections = _with_options({"controller": {"policy": "auto"}}, Q, R, options)
        self._adopt(_scenario.build(_core.Controller, sections))

    def _adopt(self, core: _core.Controller) -> Self:
        self._core, self._warnings = core, [reworded(trouble) for trouble in core.troubles()]
        return self

    @classmethod
    def from_fit(cls, fit: Fit, Q: ArrayLike = 1, R: ArrayLike = 1, **options: Unpack[Options]) -> Self:
        """A controller that starts from the fit's log. With an intercept, its set point defaults to the
        log's.
        """
        if not isinstance(fit, Fit):
            raise InputError(f"fit must be what identify returns, and not a {type(fit).__name__}")
        sections = _with_options(fit._sections, Q, R, options)
        if options.get("K0") is None and np.any(sections["controller"]["K0"]):
            # An unstable fit takes its own optimal gain as K0, and that depends on the cost.
            sections["controller"]["K0"] = _core.optimal_gain(_scenario.text(sections)).tolist()
        return cls.__new__(cls)._adopt(_scenario.build(_core.Controller, sections))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Carries on from a file of `save`, or of `lqac control --checkpoint`."""
        return cls.__new__(cls)._adopt(_core.Controller.load(_scenario.path_of(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint. A crash leaves either the old file or the new one."""
        self._core.save(_scenario.path_of(path))

    def step(self, x: ArrayLike) -> Array:
        """Takes the measurement, of shape (states,), and returns the input, of shape (inputs,).

        A measurement that is refused leaves the controller unchanged. Trouble is issued as a
        `ControlWarning`.
        """
        u = self._core.step(x)
        if u is not True and u is not False:
            return u
        if u is False:
            self._core.step(vector("the state x", x, self._core.sizes()[0]))
        self._warn()
        return self._core.last_input()

    def skip(self) -> Array:
        """The input for a step whose measurement was missed."""
        u = self._core.skip()
        self._warn()
        return u

    def _warn(self) -> None:
        news = [reworded(message) for message in self._core.take_news()]
        self._warnings += news
        for message in news:
            warnings.warn(message, ControlWarning, stacklevel=3)

    def applied(self, u: ArrayLike) -> None:
        """Says what the actuator really did, if that was not the last input."""
        self._core.applied(vector("the input u", u, self._core.sizes()[1]))

    def end_run(self) -> None:
        """Says that the next measurement does not follow from the last, as after a reset of the plant."""
        self._core.end_run()

    @property
    def setpoint(self) -> Array | None:
        """The measurement to hold. It can be moved if the controller was made with one."""
        setpoint = self._core.setpoint()
        return None if setpoint is None else np.array(setpoint)

    @setpoint.setter
    def setpoint(self, value: ArrayLike) -> None:
        self._core.set_setpoint(vector("setpoint", value, self._core.sizes()[0], repeat=True))

    @property
    def steps(self) -> int:
        """The steps so far, with those of any log."""
        return self._core.steps()

    @property
    def gain(self) -> Gain:
        """The gain of the plain fit, or K0 while that is in use. `docs/auto.md` says when it is the whole
        law.
        """
        return Gain(positive_feedback=self._core.gain())

    def gain_region(self, level: float = 0.95) -> Region:
        """The error bars of the optimal gain, for u = Kx."""
        return Region(json.loads(self._core.gain_region(probability("level", level))), "K in u = Kx")

    def dynamics_region(self, level: float = 0.95) -> Region:
        """The error bars of [A, B]."""
        return Region(json.loads(self._core.dynamics_region(probability("level", level))), "[A, B]")

    @property
    def warnings(self) -> list[str]:
        """The troubles so far. After loading, they start with those that still hold."""
        return list(self._warnings)

    def __getstate__(self) -> bytes:
        return self._core.to_bytes()

    def __setstate__(self, checkpoint: bytes) -> None:
        self._adopt(_core.Controller.from_bytes(checkpoint))

    def __repr__(self) -> str:
        (states, inputs), source = self._core.sizes(), self._core.source()
        law = "a learnt gain" if source == "learned" else f"K0 ({source})"
        return f"<Controller of {states} states by {inputs} inputs: step {self.steps}, under {law}>"


def _with_options(sections: Sections, Q: object, R: object, options: Options) -> Sections:
    if unknown := sorted(set(options) - set(Options.__annotations__)):
        raise TypeError(
            f"a controller has no argument {unknown[0]!r}; it takes {', '.join(Options.__annotations__)}"
        )
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    keys = numbers(**{name: given.get(name) for name in ("setpoint", "u0", "u_min", "u_max", "du_max")})
    keys["K0"] = _scenario.fallback_gain(given.get("K0"))
    for name, value in given.items():
        if name in ("policy", "on_change") or (name == "lags" and isinstance(value, str)):
            keys[name] = _scenario.word(name, value)
        elif name in ("lags", "horizon"):
            keys[name] = count(name, value)
        elif name == "risk":
            keys[name] = number(name, value)
    sections = merged(
        sections,
        cost=numbers(Q=Q, R=R, N=given.get("N")),
        controller=keys,
        experiment=_scenario.experiment(seed=given.get("seed")),
    )
    if "sigma" in given:
        sections = merged(sections, system={"sigma": number("sigma", given["sigma"])})
        sections["system"].pop("noise_covariance", None)
    return sections
