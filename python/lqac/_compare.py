"""Ranking policies on the same noise."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _core, _scenario
from ._arrays import Array, count, number
from ._errors import InputError
from ._plant import as_plant
from ._plot import draw
from ._policy import constants, maker
from ._progress import Progress, shown
from ._result import Paged

Policy: TypeAlias = str | Callable[..., Any]


class _Default(int):
    """A default that a track replaces, where the same number would stay if it were given."""


_STEPS, _WARM_UP = _Default(2000), _Default(0)


class Comparison(Paged):
    """The ranking on each plant. `to_frame` has every metric of every policy at every recorded time."""

    __module__ = "lqac"

    def __init__(
        self,
        report: str,
        in_python: list[str],
        files: dict[str, str] | None = None,
        times: Sequence[int] = (),
        values: Sequence[tuple[str, str, str, list[list[float]]]] = (),
    ) -> None:
        super().__init__(report, files or {})
        self._in_python, self._values = in_python, {entry[:3]: np.array(entry[3]).T for entry in values}
        self.times = np.array(times)
        """The recorded steps."""

    def values(self, plant: str, policy: str, metric: str = "excess") -> Array:
        """One of regret, excess, largest_state and suboptimality, with a row for each run and a column for
        each time.
        """
        for place, (argument, name) in enumerate(
            {"plant": plant, "policy": policy, "metric": metric}.items()
        ):
            if name not in (known := dict.fromkeys(key[place] for key in self._values)):
                raise InputError(f"{argument} must be one of {', '.join(known)}, and not {name!r}", argument)
        return self._values[plant, policy, metric].copy()

    def to_latex(self) -> str:
        """The ranking as a LaTeX table."""
        return self._files["ranking.tex"]

    @property
    def ranking(self) -> dict[str, list[str]]:
        """The policies on each plant, from the best."""
        ranking: dict[str, list[str]] = {}
        for entry in self._report["record"]["ranking"]:
            ranking.setdefault(entry["plant"], []).append(entry["policy"])
        return ranking

    def summary(self, details: bool = False) -> str:
        """The text that the command line prints. `details` adds every other number."""
        note = f"The CPU time of {', '.join(self._in_python)} is Python's.\n" if self._in_python else ""
        return super().summary(details) + note

    def plot(self, ax: Any = None) -> Any:
        """Draws the curves of one plant, or the performance profile of several. It returns the axes."""
        return draw(self._report["chart"], ax)

    def __repr__(self) -> str:
        conclusion = self._report["summary"].split("\n\n")[0].replace("\n", " ")
        return f"<comparison: {conclusion}>"


def _plants(plants: Any) -> dict[str, Any]:
    if isinstance(plants, Mapping):
        return {_scenario.word("a key of plants", name): as_plant(plant) for name, plant in plants.items()}
    is_pair = isinstance(plants, tuple) and len(plants) == 2 and not isinstance(plants[0], str | os.PathLike)
    is_pair = is_pair and not hasattr(plants[0], "A")
    named: dict[str, Any] = {}
    for plant in map(as_plant, plants if isinstance(plants, list | tuple) and not is_pair else [plants]):
        name = plant.name
        while name in named:
            name += "'"
        named[name] = plant
    return named


def _policies(policies: Any) -> list[tuple[str | None, Any]]:
    if isinstance(policies, Mapping):
        return [(_scenario.word("a key of policies", label), policy) for label, policy in policies.items()]
    listed = policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
    return [(None if isinstance(each, str) else getattr(each, "__name__", "policy"), each) for each in listed]


def compare(
    plants: object = None,
    policies: Policy | Iterable[Policy] | Mapping[str, Policy] | None = None,
    *,
    runs: int = 100,
    steps: int = _STEPS,
    warm_up: int = _WARM_UP,
    warm_up_noise: float | None = None,
    track: str | None = None,
    generated: int | None = None,
    tuned: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Runs each policy on each plant with the same noise, and ranks them by their mean excess cost.

    A policy of your own is a class or a function that takes a `Task`. It is called for each run, and returns
    an object with `step(x, normals)`. That returns the input; `normals` are standard normal numbers to
    explore with. The object may also have a `gain`, `learn(x, u, x_next)` to take a warm-up or a prior, and
    `covers(A, B, level)` to have its confidence region checked. If the class has a dict of positive
    `constants`, it gets them as keywords, and `tuned` searches for the best.

    Parameters
    ----------
    plants : optional
        `Plant`s, or anything that makes one. The default is the whole benchmark, and a dict gives labels.
    policies : optional
        Names with any constants, such as "ofu:radius=0.5", and policies of your own. A dict gives labels.
    runs, steps : int
        The runs of each policy on each plant, and their length. A track has its own default length.
    warm_up, warm_up_noise : optional
        Free steps under K0 for each policy, and the deviation of their input noise.
    track : {"warm", "prior", "cold", "unstable"}, optional
        The start that every policy gets.
    generated : int, optional
        Ranks on this many drawn plants.
    tuned : bool
        First tunes each policy but auto on each true plant.
    seed : int, optional
        It defaults to each plant's.
    threads : int, optional
    progress : callable, optional
        It is called with the steps so far.

    Returns
    -------
    Comparison
    """
    if generated is not None and plants is not None:
        raise InputError("generated replaces plants, so leave those out", "generated")
    all_plants, all_policies = _core.benchmark()
    named, entries = (
        _plants(all_plants if plants is None else plants),
        _policies(all_policies if policies is None else policies),
    )
    if not named or not entries:
        raise InputError(f"{'policies' if named else 'plants'} is empty")
    labels = [label or policy for label, policy in entries]
    for label, policy in zip(labels, (policy for _, policy in entries), strict=True):
        if not (isinstance(policy, str) or callable(policy)):
            raise InputError(f"policies must hold names, classes or functions, and not {policy!r:.60}")
        if labels.count(label) > 1:
            raise InputError(f"policies has {label!r} twice; a dict gives each its own label")
    written = [
        (label, maker(policy), list(constants(policy).items()))
        for label, policy in entries
        if label is not None and callable(policy)
    ]
    request = {
        "plants": [(name, plant._sections) for name, plant in named.items()],
        "generated": None if generated is None else count("generated", generated, most=10_000),
        "built_in": [(policy, label) for label, policy in entries if isinstance(policy, str)],
        "written": written,
        "track": None if track is None else _scenario.word("track", track),
        "runs": count("runs", runs),
        "steps": None if steps is _STEPS else count("steps", steps, most=10**12),
        "seed": None if seed is None else count("seed", seed, least=0, most=2**64 - 1),
        "warm_up": None if warm_up is _WARM_UP else count("warm_up", warm_up, least=0),
        "warm_up_noise": None if warm_up_noise is None else number("warm_up_noise", warm_up_noise),
        "tuned": bool(tuned),
        "threads": _scenario.workers(threads),
    }
    with shown(progress) as report:
        text, files, times, values = _core.compare({**request, "progress": report})
    return Comparison(text, [label for label, *_ in written], files, times, values)
