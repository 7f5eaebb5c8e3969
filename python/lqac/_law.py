"""A learnt law as a state-space model."""

import json
from typing import Any

import numpy as np

from ._arrays import Array


class LinearLaw:
    """The controller ξ⁺ = Aξ + Bw, u = Cξ + Dw, where w is the measurement followed by the set point.

    A frozen `Controller` gives exactly these inputs, as long as it meets no limit and believes its readings.

    Attributes
    ----------
    A, B, C, D : ndarray
    state : ndarray
        ξ at the next step.
    gain_margin, gain_reduction_margin : float or None
        The greatest and the least factor on the fitted plant's gain for which the loop is stable, to 2%. None
        means that it is stable up to 1000, or down to 0.001.
    delay_margin : int or None
        The most whole steps of extra delay. None means that it is stable at every delay that was tried.
    """

    __module__ = "lqac"

    def __init__(self, record: str) -> None:
        self._record, found = record, json.loads(record)
        self.state: Array = np.array(found["state"], dtype=float)
        self.D: Array = np.array(found["D"], dtype=float)
        order, (inputs, width) = len(self.state), self.D.shape
        self.A: Array = np.reshape(found["A"], (order, order))
        self.B: Array = np.reshape(found["B"], (order, width))
        self.C: Array = np.reshape(found["C"], (inputs, order))
        self.gain_margin: float | None = found["gain_margin"]
        self.gain_reduction_margin: float | None = found["gain_reduction_margin"]
        self.delay_margin: int | None = found["delay_margin"]

    def to_json(self) -> str:
        """The text with which `lqac control` answers the line `law`."""
        return self._record

    def to_statespace(self, dt: float | None = None) -> Any:
        """A discrete python-control model, with this sampling interval if one is given."""
        import control

        return control.ss(self.A, self.B, self.C, self.D, dt=dt or True)

    def __repr__(self) -> str:
        margins = f"gain margin {self.gain_margin}, delay margin {self.delay_margin}"
        return f"<law of order {len(self.state)}: {margins}>"
