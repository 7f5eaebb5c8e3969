"""Rehearsing a controller on a known or fitted plant."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _scenario
from ._arrays import Array, vector
from ._controller import Controller
from ._errors import InputError, SimulationWarning
from ._labels import ordered
from ._plant import as_plant
from ._plot import draw
from ._progress import Progress, shown
from ._result import Result
from ._scenario import merged


class Runs(Result):
    """The runs of a simulation. `to_frame` has the metrics, such as the regret, at each power of ten."""

    __module__ = "lqac"

    def __init__(self, report: str, paths: list[Array], names: dict[str, Any]) -> None:
        super().__init__(report)
        columns, length = names["states"] + names["inputs"], self._report["record"]["horizon"] + 1
        samples = np.full((len(columns), len(paths), length), np.nan)
        for run, path in enumerate(paths):
            samples[:, run, : len(path) // len(columns)] = path.reshape(-1, len(columns)).T
        self.time: Array = np.arange(length, dtype=float) * names.get("interval", 1.0)
        """The time of each step, in the log's unit or else in steps."""
        self.states: dict[str, Array] = dict(zip(names["states"], samples, strict=False))
        """Each measurement by name, of shape (runs, steps + 1). A run is NaN after it has diverged."""
        self.inputs: dict[str, Array] = dict(
            zip(names["inputs"], samples[len(names["states"]) :], strict=True)
        )
        """Each input by name, of the same shape."""
        diverged = np.isnan(samples[0, :, -1]).sum()
        self._report["warnings"] = [f"{diverged} of {len(paths)} runs diverged"] if diverged else []

    def plot(self, ax: Any = None) -> Any:
        """Draws each measurement against its set point, and each input against its limits. It returns the
        axes.
        """
        return draw(self._report["chart"], ax)

    def __repr__(self) -> str:
        record = self._report["record"]
        return f"<{record['runs']} runs of {record['horizon']} steps under {record['policy']}>"


def simulate(
    plant: object,
    controller: Controller | str = "auto",
    *,
    steps: int = 1000,
    runs: int = 20,
    x0: ArrayLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Runs:
    """Simulates a loop many times, each with its own noise.

    Parameters
    ----------
    plant : Plant
        Or anything that makes one, such as a `Fit`.
    controller : Controller or str
        The name of a policy, or a controller. Each run then gets a copy of it, with its cost and its set
        point, and it is itself unchanged.
    steps, runs : int
        The length of a run, and their number.
    x0 : array_like, optional
        The first measurement.
    seed : int, optional
        It defaults to the plant's.
    threads : int, optional
        The default is one for each core.
    progress : callable, optional
        It is called with the steps so far.

    Returns
    -------
    Runs
    """
    sections = merged(
        as_plant(plant)._sections, experiment=_scenario.experiment(runs=runs, steps=steps, seed=seed)
    )
    names, core = sections["names"], None
    if isinstance(controller, Controller):
        core = controller._core
        if core.sizes() != (sizes := (len(names["states"]), len(names["inputs"]))):
            raise InputError(
                f"controller is for {core.sizes()} measurements and inputs, but the plant has {sizes}"
            )
    else:
        sections = merged(sections, controller={"policy": _scenario.word("controller", controller)})
    start = (
        None
        if x0 is None
        else vector("x0", ordered("x0", x0, names["states"]), len(names["states"]), repeat=True)
    )
    threads = _scenario.workers(threads)
    with shown(progress) as report:
        result = Runs(*_core.simulate(sections, core, start, threads, report), names)
    for warning in result.warnings:
        warnings.warn(warning, SimulationWarning, stacklevel=2)
    return result
