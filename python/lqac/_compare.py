"""Ranking policies on the same noise."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from . import _core, _scenario
from ._arrays import count
from ._errors import InputError
from ._plant import as_plant
from ._plot import draw
from ._policy import Task, maker
from ._result import Result
from ._scenario import Progress, merged

Policy: TypeAlias = str | Callable[[Task], Any]


class Comparison(Result):
    """The ranking on each plant. `to_frame` has every metric of every policy at every recorded time."""

    __module__ = "lqac"

    def __init__(self, report: str, in_python: list[str]) -> None:
        super().__init__(report)
        self._in_python = in_python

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
    steps: int = 2000,
    warm_up: int = 0,
    tuned: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Runs each policy on each plant with the same noise, and ranks them by their mean excess cost.

    `plants` holds `Plant`s, or anything that makes one. `policies` holds names with any constants, such as
    "ofu:radius=0.5", and policies of your own. Both default to the whole benchmark, and a dict gives labels.

    A policy of your own is a class or a function that takes a `Task`. It is called for each run, and returns
    an object with `step(x, normals)`. That returns the input; `normals` are standard normal numbers to
    explore with. The object may also have a `gain`, and `learn(x, u, x_next)` to take part in a warm-up.

    `warm_up` gives each policy that many free steps under K0. `tuned` first tunes the built-in rivals on each
    true plant. The seed defaults to each plant's. `progress` is called with the steps so far.
    """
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
    experiment = _scenario.experiment(runs=runs, steps=steps, seed=seed)
    written = [
        (label, maker(policy)) for label, policy in entries if label is not None and callable(policy)
    ]
    request = {
        "plants": [
            (name, _scenario.text(merged(plant._sections, experiment=experiment)))
            for name, plant in named.items()
        ],
        "built_in": [(policy, label) for label, policy in entries if isinstance(policy, str)],
        "written": written,
        "warm_up": count("warm_up", warm_up, least=0),
        "tuned": bool(tuned),
        "threads": _scenario.workers(threads, progress),
        "progress": progress,
    }
    return Comparison(_core.compare(request), [label for label, _ in written])
