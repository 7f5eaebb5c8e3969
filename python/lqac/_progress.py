"""Showing the progress of long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from ._errors import InputError

Progress: TypeAlias = Callable[[int], object]


@contextmanager
def shown(progress: Progress | None) -> Iterator[Progress | None]:
    """The caller's function, or else a counter that a terminal or a notebook shows after the first second."""
    if progress is not None and not callable(progress):
        raise InputError(
            f"progress must be a function of the steps so far, and not {progress!r:.60}", "progress"
        )
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if progress is not None or not is_watched:
        yield progress
        return
    from tqdm import tqdm

    with tqdm(desc="lqac", unit=" steps", unit_scale=True, delay=1, leave=False) as bar:
        yield lambda steps: bar.update(steps - bar.n)
