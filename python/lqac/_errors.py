"""Exceptions and warnings."""


class InputError(ValueError):
    """An argument is not valid, or the problem that it poses has no solution. Nothing has changed.

    Attributes
    ----------
    field : str or None
        The name of the argument at fault, where the error is about one.
    """

    __module__ = "lqac"

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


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
