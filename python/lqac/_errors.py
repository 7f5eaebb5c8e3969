"""Exceptions and warnings. Their messages name Python's arguments, and not the command line's flags."""

import re

_WORDING = [
    (r"--intercept\b", "intercept=True"),
    (r"--settle\b", "settle=True"),
    (r"--details\b", "summary(details=True)"),
    (r"--format json\b", "to_statespace()"),
    (r"--time none\b", "time=False"),
    (r"--lags auto\b", 'lags="auto"'),
    (r"--(lags|missing) (-?\d[\d.e+-]*(?<!\.))", r"\1=\2"),
    (r'--(missing|run) ("[^"]*")', r"\1=\2"),
    (r"--(lags|missing|run|sigma|time|states|inputs)\b", r"\1"),
]


def reworded(message: str) -> str:
    for flag, argument in _WORDING:
        message = re.sub(flag, argument, message)
    return message


class InputError(ValueError):
    """An argument is not valid, or the problem that it poses has no solution. Nothing has changed."""

    __module__ = "lqac"

    def __init__(self, message: str) -> None:
        super().__init__(reworded(message))


class CaveatWarning(UserWarning):
    """A reason not to trust a result. It also stays in that object's `warnings`."""

    __module__ = "lqac"


class FitWarning(CaveatWarning):
    """A log, or the fit to it, failed a check."""

    __module__ = "lqac"


class ControlWarning(CaveatWarning):
    """A live controller has met trouble, such as a frozen sensor or an input at its limit."""

    __module__ = "lqac"


class SimulationWarning(CaveatWarning):
    """Some runs of a simulation diverged."""

    __module__ = "lqac"
