"""The adaptive controller for a live plant."""

import json
import os
import warnings
from typing import Any, Literal, NamedTuple, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _scenario
from ._arrays import Array, count, number, probability, vector
from ._errors import ControlWarning, InputError
from ._fit import Fit
from ._gain import Gain
from ._labels import labels, ordered
from ._law import LinearLaw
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
    u_step: ArrayLike | None
    u_dwell: int
    wrap: ArrayLike | None
    freeze: bool
    lags: int | Literal["auto"]
    risk: float
    harm: float
    horizon: int | None
    on_change: Literal["warn", "relearn"]
    sigma: float | None
    seed: int


class GuardStatus(NamedTuple):
    """What the guard did at the last step. Below 1, `passed` says that it held the input back."""

    passed: float
    k0_cost: float
    share: float


class Controller:
    """Learns to control a plant while controlling it. Call `step` once for each sample.

    Each step costs x'Qx + u'Ru + 2x'Nu. A value with labels, such as a Series or a dict, is read by name. The
    names are those of the fit, or else those of the first labelled value.

    Parameters
    ----------
    Q, R, N : array_like
        The weights. A flat list is a diagonal, and a number is that times I. They, K0 or the limits give the
        sizes.
    K0 : Gain, optional
        A gain that stabilizes the plant. The default of zero will do for a stable plant.
    policy : str
        "auto", or the paper's Algorithm 1 with its constants, as in "stepwise:tau=0.5".
    setpoint, u0 : array_like, optional
        The measurement to hold, and the input that K0 acts around.
    u_min, u_max, du_max : array_like, optional
        The limits of each input, and of its change in a step.
    u_step, u_dwell : optional
        The distance between the levels of an on/off or stepped input, and the fewest steps between two
        switches.
    wrap : array_like, optional
        The period of each measurement that is an angle, and 0 for the others.
    freeze : bool
        Whether to start frozen, with the law that the fit gives.
    lags : int or "auto"
        The highest order of the model. The default chooses it from the data.
    risk : float
        How uncertain a gain may be when it replaces K0, between 0 and 1.
    harm : float
        How much more than under K0 a step may cost while it learns, as a share of K0's cost.
    horizon : int, optional
        The number of steps in the run, if that is known.
    on_change : {"warn", "relearn"}
        What to do when the plant changes.
    sigma : float, optional
        The noise's deviation, if that is known.
    seed : int
        It fixes the exploration noise.
    """

    __module__ = "lqac"
    __slots__ = ("__weakref__", "_core", "_names", "_warnings")

    def __init__(
        self, Q: ArrayLike | None = None, R: ArrayLike | None = None, **options: Unpack[Options]
    ) -> None:
        self._build(_with_options({"controller": {"policy": "auto"}}, Q, R, options))

    def _build(self, sections: Sections) -> Self:
        self._adopt(_scenario.build(_core.Controller, sections), sections["names"])
        for notice in self._core.take_news():
            warnings.warn(notice, ControlWarning, stacklevel=3)
        return self

    def _adopt(self, core: _core.Controller, names: dict[str, Any]) -> Self:
        self._core, self._warnings = core, core.troubles()
        self._names: dict[str, list[str] | None] = {key: names.get(key) for key in ("states", "inputs")}
        return self

    def _vector(self, argument: str, value: object, kind: str, *, repeat: bool = False) -> list[float]:
        names = self._names[kind] or labels(value)
        found = vector(
            argument, ordered(argument, value, names), self._core.sizes()[kind == "inputs"], repeat=repeat
        )
        self._names[kind] = names
        return found

    @classmethod
    def from_fit(cls, fit: Fit, Q: ArrayLike = 1, R: ArrayLike = 1, **options: Unpack[Options]) -> Self:
        """A controller that starts from the fit's log. With an intercept, its set point defaults to the
        log's.
        """
        if not isinstance(fit, Fit):
            raise InputError(f"fit must be what identify returns, and not a {type(fit).__name__}", "fit")
        sections = _with_options(fit._sections, Q, R, options)
        if options.get("K0") is None and np.any(sections["controller"]["K0"]):
            # An unstable fit takes its own optimal gain as K0, and that depends on the cost.
            sections["controller"]["K0"] = _core.optimal_gain(sections).tolist()
        return cls.__new__(cls)._build(sections)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Carries on from a file of `save`, or of `lqac control --checkpoint`."""
        return cls.__new__(cls)._adopt(_core.Controller.load(_scenario.path_of(path)), {})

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
            self._core.step(self._vector("the state x", x, "states"))
        self._warn()
        return self._core.last_input()

    def skip(self) -> Array:
        """The input for a step whose measurement was missed."""
        u = self._core.skip()
        self._warn()
        return u

    def _warn(self) -> None:
        news = self._core.take_news()
        self._warnings += news
        for message in news:
            warnings.warn(message, ControlWarning, stacklevel=3)

    def applied(self, u: ArrayLike) -> None:
        """Says what the actuator really did, if that was not the last input.

        Before the first step it says where the actuator is, and the controller takes over from there.
        """
        self._core.applied(self._vector("the input u", u, "inputs"))

    def end_run(self) -> None:
        """Says that the next measurement does not follow from the last, as after a reset of the plant."""
        self._core.end_run()

    def freeze(self) -> None:
        """Stops learning and exploring, and keeps the law."""
        self._core.set_frozen(True)

    def unfreeze(self) -> None:
        """Learns and explores again."""
        self._core.set_frozen(False)

    @property
    def frozen(self) -> bool:
        """Whether it is frozen."""
        return self._core.is_frozen()

    def law(self) -> LinearLaw:
        """The law in use as a state-space model, with its margins on the fitted plant."""
        return LinearLaw(self._core.law())

    @property
    def guard(self) -> GuardStatus | None:
        """What the guard did at the last step."""
        found = self._core.guard()
        return None if found is None else GuardStatus(*found)

    @property
    def setpoint(self) -> Array | None:
        """The measurement to hold. It can be moved if the controller was made with one."""
        setpoint = self._core.setpoint()
        return None if setpoint is None else np.array(setpoint)

    @setpoint.setter
    def setpoint(self, value: ArrayLike) -> None:
        self._core.set_setpoint(self._vector("setpoint", value, "states", repeat=True))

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

    def __getstate__(self) -> tuple[bytes, dict[str, Any]]:
        return self._core.to_bytes(), self._names

    def __setstate__(self, state: bytes | tuple[bytes, dict[str, Any]]) -> None:
        """The first pickles have no names."""
        checkpoint, names = (state, {}) if isinstance(state, bytes) else state
        self._adopt(_core.Controller.from_bytes(checkpoint), names)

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
    given, known = {**given, "Q": Q, "R": R}, sections.get("names", {})
    kinds = {"states": ("Q", "setpoint", "wrap"), "inputs": ("R", "u0", "u_min", "u_max", "du_max", "u_step")}
    names = {kind: known.get(kind) or labels(*map(given.get, own)) for kind, own in kinds.items()}
    keys = numbers(
        **{name: ordered(name, given.get(name), names[kind]) for kind, own in kinds.items() for name in own}
    )
    cost = {name: keys.pop(name, None) for name in ("Q", "R")}
    keys["K0"] = _scenario.fallback_gain(given.get("K0"))
    for name, value in given.items():
        if name in ("policy", "on_change") or (name == "lags" and isinstance(value, str)):
            keys[name] = _scenario.word(name, value)
        elif name in ("lags", "horizon", "u_dwell"):
            keys[name] = count(name, value)
        elif name in ("risk", "harm"):
            keys[name] = number(name, value)
        elif name == "freeze":
            keys[name] = bool(value)
    sections = merged(
        sections,
        cost={**cost, **numbers(N=ordered("N", given.get("N"), names["inputs"], names["states"]))},
        names=names,
        controller=keys,
        experiment=_scenario.experiment(seed=given.get("seed")),
    )
    if "sigma" in given:
        sections = merged(sections, system={"sigma": number("sigma", given["sigma"])})
        sections["system"].pop("noise_covariance", None)
    return sections
