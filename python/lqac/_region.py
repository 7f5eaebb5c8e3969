"""An estimate with its error bars."""

from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, probability


class Region:
    """An estimated matrix with its standard errors. If it is a gain, it is the K of u = Kx."""

    __module__ = "lqac"

    def __init__(self, record: dict[str, Any], subject: str) -> None:
        self.params: Array = np.array(record["center"], dtype=float)
        """The estimate."""
        self.bse: Array = np.array(record["se"], dtype=float)
        """The standard error of each entry."""
        self.level: float = record["level"]
        self._freedom: float | None = record["freedom"]
        self._subject = subject

    def conf_int(self, alpha: float | None = None) -> Array:
        """Each entry's own interval, with the low and the high end along a last axis.

        As in statsmodels, `alpha` is the chance of a miss. The default is 1 - `level`.
        """
        level = self.level if alpha is None else 1 - probability("alpha", alpha)
        reach = self.bse * _core.interval_factor(level, self._freedom)
        return np.stack([self.params - reach, self.params + reach], axis=-1)

    def __repr__(self) -> str:
        estimate, errors = (np.array2string(values, precision=4) for values in (self.params, self.bse))
        return f"<{self.level:.4g} region for {self._subject}: {estimate} with standard errors {errors}>"
