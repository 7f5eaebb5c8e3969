"""Checking the paper's theorems, and redrawing its figures."""

import json
from collections.abc import Sequence
from typing import Any

from . import _core, _scenario
from ._arrays import count
from ._errors import InputError
from ._plot import draw
from ._progress import Progress, shown
from ._result import Paged


class Reproduction(Paged):
    """What holds of the paper. `to_frame` has a row for each claim about a figure."""

    __module__ = "lqac"

    def __init__(self, report: str, charts: str, files: dict[str, str]) -> None:
        super().__init__(report, files)
        self._charts: dict[str, Any] = json.loads(charts)

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return list(self._charts)

    @property
    def results(self) -> dict[str, Any]:
        """Every number, as in the page's results.json."""
        results: dict[str, Any] = json.loads(self._files["results.json"])
        return results

    def plot(self, figure: str | None = None, ax: Any = None) -> Any:
        """Draws one of `figures`, or else the first. It returns the axes."""
        if figure is not None and figure not in self._charts:
            raise InputError(f"figure must be one of {', '.join(self._charts)}, and not {figure!r:.60}")
        return draw(self._charts[figure or self.figures[0]], ax)

    def __repr__(self) -> str:
        return f"<reproduction of {', '.join(self._charts)}>"


def reproduce(
    figures: str | Sequence[str] = (),
    *,
    runs: int | None = None,
    steps: int | None = None,
    seed: int = 0,
    repeats: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Checks the paper's theorems and redraws its figures, as `lqac reproduce` does.

    Parameters
    ----------
    figures : str or list of str, optional
        Draw only these, such as "1" or "I.5". By default it draws the paper's seven, and checks the theorems.
    runs, steps : int, optional
        The size of each simulation. The default is the paper's.
    seed : int
        The seed of the noise.
    repeats : int, optional
        Repeat all of it on this many more seeds, and give each claim's rate of replication.
    threads : int, optional
        The default is one for each core.
    progress : callable, optional
        It is called with the steps so far.

    Returns
    -------
    Reproduction
    """
    sizes = {"runs": runs, "steps": steps, "repeats": repeats}
    request = {
        **{name: None if size is None else count(name, size, most=10**12) for name, size in sizes.items()},
        "figures": _scenario.words("figures", figures),
        "seed": count("seed", seed, least=0, most=2**64 - 1),
        "threads": _scenario.workers(threads),
    }
    with shown(progress) as report:
        return Reproduction(*_core.reproduce({**request, "progress": report}))
