"""Linear-quadratic adaptive control, after Wang and Janson (arXiv:2011.01364).

The plant is x⁺ = Ax + Bu + noise with unknown A and B, and each step costs x'Qx + u'Ru.

- `identify` fits a log, and checks the fit.
- `Controller` controls a live plant, and `simulate` rehearses it.
- `lqr` solves for the optimal gain of a known plant.
- `reproduce` says whether the paper holds, and `verify` tests its claims on a `Plant`.
- `compare` ranks policies, and `falsify` searches for a plant that breaks one.

A gain is always a `Gain`, whose two views name their sign. Time runs down the rows of every array.
"""

from ._compare import Comparison, compare
from ._controller import Controller
from ._core import __version__
from ._errors import CaveatWarning, ControlWarning, FitWarning, InputError, SimulationWarning
from ._falsify import Falsification, falsify
from ._fit import Fit, identify
from ._gain import Gain
from ._law import LinearLaw
from ._lqr import Regulator, lqr
from ._plant import Plant
from ._policy import Task
from ._region import Region
from ._reproduce import Reproduction, reproduce
from ._simulate import Runs, simulate
from ._verify import Verification, verify

__all__ = [
    "CaveatWarning",
    "Comparison",
    "ControlWarning",
    "Controller",
    "Falsification",
    "Fit",
    "FitWarning",
    "Gain",
    "InputError",
    "LinearLaw",
    "Plant",
    "Region",
    "Regulator",
    "Reproduction",
    "Runs",
    "SimulationWarning",
    "Task",
    "Verification",
    "__version__",
    "compare",
    "falsify",
    "identify",
    "lqr",
    "reproduce",
    "simulate",
    "verify",
]
