"""A known plant with its cost, to simulate."""

import os
import tomllib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _scenario
from ._arrays import Array
from ._errors import InputError
from ._fit import Fit
from ._gain import Gain
from ._labels import ordered
from ._models import Model, model, statespace, without_direct_term
from ._scenario import Sections, merged, numbers


class Plant:
    """The plant x⁺ = Ax + Bu + noise, whose steps cost x'Qx + u'Ru + 2x'Nu, and a gain K0 that stabilizes it.

    Parameters
    ----------
    system : model, pair (A, B), Fit, str or path
        A state-space model or a transfer function of python-control or SciPy, the name of a built-in plant,
        or a scenario file. The other arguments replace what it says. If its C is not the identity, the
        controller sees only y = Cx, and Q and K0 are those of y. If its D is not zero, y holds D times the
        input of the step before.
    Q, R, N : array_like, optional
        The weights. Q and R default to the identity.
    K0 : Gain, optional
        It defaults to zero.
    sigma, noise_covariance : optional
        The noise's deviation in each state, which defaults to 1, or else its covariance.
    x0 : array_like, optional
        The state at the start of each run.
    dt : float, optional
        The sampling interval, which a continuous model needs.
    name : str, optional
        Its name in reports.
    """

    __module__ = "lqac"

    def __init__(
        self,
        system: object,
        *,
        Q: ArrayLike | None = None,
        R: ArrayLike | None = None,
        N: ArrayLike | None = None,
        K0: Gain | None = None,
        sigma: float | None = None,
        noise_covariance: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        dt: float | None = None,
        name: str | None = None,
    ) -> None:
        sections = _sections_of(system, dt)
        states, inputs = (sections.get("names", {}).get(key) for key in ("states", "inputs"))
        # Only a state that is measured whole has names.
        whole = None if "C" in sections["system"] else states
        Q, R, N = ordered("Q", Q, states), ordered("R", R, inputs), ordered("N", N, inputs, states)
        x0, noise_covariance = ordered("x0", x0, whole), ordered("noise_covariance", noise_covariance, whole)
        noise = numbers(sigma=sigma, noise_covariance=noise_covariance)
        if noise:
            kept = sections["system"].items()
            sections["system"] = {
                key: value for key, value in kept if key not in ("sigma", "noise_covariance")
            }
        sections = merged(
            sections,
            system={**noise, **numbers(x0=x0)},
            cost=numbers(Q=Q, R=R, N=N),
            controller={"K0": _scenario.fallback_gain(K0)},
        )
        self._sections = _with_names(*_scenario.build(_core.resolve, sections))
        own = system.name if isinstance(system, Plant) else "plant"
        own = os.fsdecode(system) if isinstance(system, str | os.PathLike) else own
        self.name: str = own if name is None else _scenario.word("name", name)

    def _matrix(self, section: str, key: str) -> Array:
        return np.array(self._sections[section][key], dtype=float)

    @property
    def A(self) -> Array:
        return self._matrix("system", "A")

    @property
    def B(self) -> Array:
        return self._matrix("system", "B")

    @property
    def C(self) -> Array:
        return self._matrix("system", "C") if "C" in self._sections["system"] else np.eye(len(self.A))

    @property
    def Q(self) -> Array:
        return self._matrix("cost", "Q")

    @property
    def R(self) -> Array:
        return self._matrix("cost", "R")

    @property
    def K0(self) -> Gain:
        return Gain(positive_feedback=self._matrix("controller", "K0"))

    @property
    def dt(self) -> float | None:
        interval: float | None = self._sections["names"].get("interval")
        return interval

    def to_statespace(self) -> Any:
        """The plant as a discrete python-control model."""
        names = self._sections["names"]
        return statespace(Model(self.A, self.B, self.C, self.dt), names["inputs"], names["states"])

    def __repr__(self) -> str:
        return f"<Plant {self.name!r}: {len(self.A)} states, {self.B.shape[1]} inputs>"


def as_plant(system: object) -> Plant:
    return system if isinstance(system, Plant) else Plant(system)


def _with_names(text: str, states: list[str], inputs: list[str], interval: float | None) -> Sections:
    return merged(tomllib.loads(text), names={"states": states, "inputs": inputs, "interval": interval})


def _sections_of(system: Any, dt: float | None) -> Sections:
    if not isinstance(system, Plant | Fit | str | os.PathLike):
        A, B, C, interval, _ = without_direct_term(model(system, dt))
        names: dict[str, Any] = numbers(interval=interval)
        for key, labels in (("states", "output_labels"), ("inputs", "input_labels")):
            names[key] = getattr(system, labels, None)
        return merged({}, system=numbers(A=A, B=B, C=C), names=names)
    if dt is not None:
        raise InputError("dt is for a state-space model, and this system has its own")
    if isinstance(system, Plant | Fit):
        return merged(system._sections)
    if isinstance(system, str) and (text := _core.built_in(system)) is not None:
        return merged(tomllib.loads(text))
    if not os.path.exists(system):
        raise InputError(
            f"system {str(system)!r} is neither a file nor one of {', '.join(_core.benchmark()[0])}"
        )
    return _with_names(*_core.read_scenario(system))
