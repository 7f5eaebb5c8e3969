"""Testing the paper's claims on a plant."""

from collections import Counter
from collections.abc import Sequence

from . import _core, _scenario
from ._errors import InputError
from ._plant import as_plant
from ._progress import Progress, shown
from ._result import Result
from ._scenario import merged


class Verification(Result):
    """A verdict on each claim. `to_frame` has a row for each comparison behind them."""

    __module__ = "lqac"

    @property
    def verdicts(self) -> dict[str, str]:
        """Each claim's verdict: holds, converging, inconclusive, not-applicable or fails."""
        return {claim["id"]: claim["verdict"] for claim in self._report["record"]["claims"]}

    def __repr__(self) -> str:
        tally = ", ".join(
            f"{number} {verdict}" for verdict, number in Counter(self.verdicts.values()).items()
        )
        return f"<verification: {tally}>"


def verify(
    plant: object = "stable",
    claims: str | Sequence[str] | None = None,
    *,
    settle: bool = False,
    policy: str | None = None,
    runs: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Checks each statement of the paper on simulations of a plant, which is taken as the truth.

    Parameters
    ----------
    plant : Plant
        Or anything that makes one.
    claims : str or list of str, optional
        Check only these, such as "theorem-3".
    settle : bool
        Chooses the constants and the steps under which the loop comes closest to the paper's limits.
    policy : str, optional
        It is the paper's Algorithm 1 unless the plant's file says otherwise, and takes constants as in
        "stepwise:beta=0.7".
    runs, steps, seed : int, optional
        By default it takes as many runs as it needs, and the plant's steps and seed.
    threads : int, optional
        The default is one for each core.
    progress : callable, optional
        It is called with the steps so far.

    Returns
    -------
    Verification
    """
    if settle and (policy is not None or steps is not None):
        raise InputError("settle=True chooses the policy and the steps, so leave those out")
    known = as_plant(plant)
    sections = merged(
        known._sections,
        controller={"policy": None if policy is None else _scenario.word("policy", policy)},
        experiment=_scenario.experiment(runs=runs, steps=steps, seed=seed),
    )
    ids = None if claims is None else _scenario.words("claims", claims)
    threads = _scenario.workers(threads)
    with shown(progress) as report:
        return Verification(_core.verify(known.name, sections, ids, bool(settle), threads, report))
