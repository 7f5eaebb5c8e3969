"""Fitting a linear model to logs."""

import json
import tomllib
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from . import _core, _logs
from ._arrays import Array, count, number, probability
from ._errors import FitWarning, InputError
from ._models import Model, interval, statespace
from ._plot import draw
from ._region import Region
from ._result import Result
from ._scenario import Sections, merged
from ._tables import is_pandas


class OperatingPoint(NamedTuple):
    """A steady measurement, and the input that holds it."""

    state: Array
    input: Array


class Fit(Result):
    """A checked fit, which `identify` makes.

    `A`, `B` and `C` are the whole state-space model. With lags, its state is the measurement followed by
    earlier samples. `params`, `bse` and `conf_int` describe the regression behind it, as in statsmodels: they
    have a row for each of `param_names`, and a column for each state if there are several.
    """

    __module__ = "lqac"

    def __init__(self, core: _core.Fit, has_labels: bool) -> None:
        super().__init__(core.report())
        self._core, self._has_labels = core, has_labels
        self._record: dict[str, Any] = self._report["record"]
        self.states: list[str] = self._record["states"]
        self.inputs: list[str] = self._record["inputs"]
        self.lags: int = self._record["lags"]
        self.dt: float | None = self._record["dt"]
        """The sampling interval, if the log tells the time."""

    def _matrix(self, name: str) -> Array:
        if self._record["state_space"] is None:
            raise InputError("the fit has too many lags for a state-space form")
        return np.array(self._record["state_space"][name], dtype=float)

    @property
    def A(self) -> Array:
        return self._matrix("A")

    @property
    def B(self) -> Array:
        return self._matrix("B")

    @property
    def C(self) -> Array:
        return self._matrix("C")

    @property
    def poles(self) -> np.typing.NDArray[np.complex128]:
        """The poles, from the slowest."""
        return np.array([complex(*pole) for pole in self._record["poles"]])

    @property
    def steady_state_gain(self) -> Array | None:
        """How far a unit step in each input moves each state in the end. An unstable fit has none."""
        gain = self._record["steady_state_gain"]
        return None if gain is None else np.array(gain, dtype=float)

    @property
    def operating_point(self) -> OperatingPoint:
        """The steady state nearest to the log's mean. It is zero without an intercept."""
        keys = self._sections["controller"]
        state, held = keys.get("setpoint", [0.0] * len(self.states)), keys.get("u0", [0.0] * len(self.inputs))
        return OperatingPoint(np.array(state), np.array(held))

    @property
    def param_names(self) -> list[str]:
        """The regressors, with `const` first if there is an intercept."""
        return list(self._coefficients["names"])

    @property
    def params(self) -> Any:
        return self._table(np.array(self._coefficients["center"], dtype=float))

    @property
    def bse(self) -> Any:
        return self._table(Region(self._coefficients, "the coefficients").bse)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Each coefficient's own interval, which misses with the chance `alpha`. The last axis is low and
        high.
        """
        ends = Region(self._coefficients, "the coefficients").conf_int(alpha).transpose(1, 0, 2)
        if not self._has_labels:
            return ends[:, 0] if len(self.states) == 1 else ends
        import pandas as pd

        columns = [0, 1] if len(self.states) == 1 else pd.MultiIndex.from_product([self.states, [0, 1]])
        return pd.DataFrame(ends.reshape(len(ends), -1), index=self.param_names, columns=columns)

    def _table(self, values: Array) -> Any:
        if not self._has_labels:
            return values[0] if len(values) == 1 else values.T
        import pandas as pd

        frame = pd.DataFrame(values.T, index=self.param_names, columns=self.states)
        return frame.iloc[:, 0] if len(values) == 1 else frame

    def to_statespace(self) -> Any:
        """A python-control model in deviations from `operating_point`, with the log's `dt` and names."""
        return statespace(Model(self.A, self.B, self.C, self.dt), self.inputs, self.states)

    def plot(self, ax: Any = None) -> Any:
        """Draws two panels for each state: the free run, and the one-step errors. It returns the axes."""
        return draw(self._chart, ax)

    @cached_property
    def _coefficients(self) -> Any:
        return json.loads(self._core.coefficients())

    @cached_property
    def _chart(self) -> Any:
        return json.loads(self._core.chart())

    @cached_property
    def _sections(self) -> Sections:
        if not self.inputs:
            raise InputError("the fit has no inputs, so it cannot be controlled")
        return merged(tomllib.loads(self._core.scenario()))

    def __getstate__(self) -> dict[str, Any]:
        """The core does not pickle, so all that it would still be asked for is worked out now."""
        refusals = {}
        for name in ("_coefficients", "_chart", "_sections"):
            try:
                getattr(self, name)
            except InputError as error:
                refusals[name] = str(error)
        return {**self.__dict__, "_core": _Unavailable(next(iter(refusals.values()), ""))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The first pickles hold their summary as the command line words it."""
        self.__dict__.update(state)
        for key in ("summary", "details"):
            text = self._report[key].replace("--details", "summary(details=True)")
            self._report[key] = text.replace("--format json", "to_statespace()")

    def __repr__(self) -> str:
        inputs, record = ", ".join(self.inputs) or "no inputs", self._record
        return (
            f"<fit of {', '.join(self.states)} to {inputs}: {record['transitions']} transitions, "
            f"lags={self.lags}, {len(self.warnings)} warnings>"
        )


class _Unavailable(NamedTuple):
    """Stands for the core in a pickled fit, and repeats why it could not give a chart or a scenario."""

    reason: str

    def chart(self) -> str:
        raise InputError(self.reason)

    def scenario(self) -> str:
        raise InputError(self.reason)


def identify(
    log: object = None,
    states: object = None,
    inputs: object = None,
    *,
    time: object = None,
    run: object = None,
    intercept: bool = False,
    lags: int | Literal["auto"] = 1,
    hold_out: float | None = None,
    sigma: float | None = None,
    missing: float | str | Sequence[float | str] = (),
    level: float = 0.95,
    dt: float | None = None,
) -> Fit:
    """Fits x⁺ = Ax + Bu to logs, with error bars, and checks the fit. Each failed check is a `FitWarning`.

    A table is read by the same rules as a file. A row's input acts between that row and the next, and NaN
    marks a missing value.

    Parameters
    ----------
    log : table, path, or a list of them, optional
        A frame of pandas, polars or pyarrow, a dict of columns, a list of records, or an array with a row for
        each sample. A list is several runs. A long table of (time, name, value) is taken too.
    states, inputs : column or list of columns
        Names, or positions from 0. Without a `log` they are the arrays themselves, or lists with one for each
        run.
    time : column or False, optional
        It shows the sampling interval and any gaps. By default it is found by its name or its dates, in the
        index too.
    run : column, optional
        It names the run of each row.
    intercept : bool
        Adds a constant, for data around an operating point.
    lags : int or "auto"
        The number of past samples in the model. "auto" chooses it, and any dead time.
    hold_out : float, optional
        The last share of the samples, which then only scores the fit.
    sigma : float, optional
        The noise's deviation, if that is known.
    missing : number, text, or a list of them
        Values that stand for no value, such as a sensor's error code.
    level : float
        The level of the error bars.
    dt : float, optional
        The sampling interval of a log that does not tell the time.

    Returns
    -------
    Fit
    """
    if states is None:
        raise InputError("states must be given")
    logs = _logs.gather(log, _logs.Selection(states, inputs, time, run))
    request = {
        **logs.columns,
        "missing": [str(value) for value in np.ravel(np.array(missing, dtype=object))],
        "intercept": bool(intercept),
        "lags": None if isinstance(lags, str) and lags == "auto" else count("lags", lags),
        "hold_out": None if hold_out is None else probability("hold_out", hold_out),
        "sigma": None if sigma is None else number("sigma", sigma),
        "level": probability("level", level),
        "dt": interval(dt),
    }
    has_labels = is_pandas(log[0] if isinstance(log, list | tuple) else log)
    fit = Fit(_core.identify(logs.sources, request), has_labels)
    for warning in fit.warnings:
        warnings.warn(warning, FitWarning, stacklevel=2)
    return fit
