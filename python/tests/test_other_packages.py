"""Against python-control, SciPy, statsmodels, pandas and matplotlib."""

import array
import subprocess
import sys

import control as ct
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.signal
import statsmodels.api as sm
from numpy.testing import assert_allclose

import lqac

A, B, Q, R = np.array([[0.99, 0.1], [-0.2, 0.93]]), np.array([[0.01], [0.2]]), np.diag([4.0, 1]), 0.5


def test_lqr_is_dlqr_under_its_own_sign():
    N = np.array([[0.1], [-0.2]])
    K, P, poles = ct.dlqr(A, B, Q, R, N)
    for system in (ct.ss(A, B, np.eye(2), 0, dt=0.1), scipy.signal.dlti(A, B, np.eye(2), [[0], [0]]), (A, B)):
        regulator = lqac.lqr(system, Q, R, N=N)
        assert_allclose(regulator.gain.negative_feedback, K, rtol=1e-10)
        assert_allclose(regulator.P, P, rtol=1e-10)
        assert_allclose(np.sort_complex(regulator.poles), np.sort_complex(poles), rtol=1e-6)


def test_a_continuous_model_is_sampled_only_when_asked():
    system = ct.ss([[0, 1], [-2, -0.3]], [[0], [1]], np.eye(2), 0)
    for continuous in (system, scipy.signal.lti(system.A, system.B, system.C, system.D)):
        with pytest.raises(ValueError, match=r"continuous.*dt="):
            lqac.lqr(continuous, Q, R)
        assert_allclose(
            lqac.lqr(continuous, Q, R, dt=0.2).gain.negative_feedback, ct.dlqr(ct.c2d(system, 0.2), Q, R)[0]
        )
    back = lqac.Plant(system, dt=0.2).to_statespace()
    assert back.dt == 0.2 and np.allclose(back.A, ct.c2d(system, 0.2).A)


def test_any_spelling_of_an_array_gives_the_same_gain():
    whole = np.array([[1, 2], [0, 1]])
    expected = lqac.lqr(whole.astype(float), [[0.0], [1.0]], np.diag([4.0, 1]), [[2.0]]).gain
    strided, unaligned = (
        np.kron(whole, np.ones((2, 2)))[::2, ::2],
        np.zeros(33, np.uint8)[1:].view(float).reshape(2, 2),
    )
    unaligned[:] = whole
    for given in (
        whole,
        whole.tolist(),
        np.float32(whole),
        np.asfortranarray(whole, float),
        strided,
        unaligned,
        whole.astype(">f8"),
    ):
        assert lqac.lqr(given, array.array("d", [0, 1]), Q=[4, 1], R=2).gain == expected
    steps = [
        lqac.Controller(Q=[1, 1], R=1).step(x)
        for x in ([1, 2], (1.0, 2.0), [[1], [2]], np.float32([1, 2]), pd.Series([1, 2]))
    ]
    assert all(u.shape == (1,) and u.dtype == float and u == steps[0] for u in steps)


def test_the_regression_is_that_of_statsmodels(oven):
    with pytest.warns(lqac.FitWarning) as caught:
        fit = lqac.identify(oven, "temperature", "power", intercept=True)
    assert 'lags="auto"' in str(caught[0].message)
    ols = sm.OLS(oven.temperature[1:].to_numpy(), sm.add_constant(oven[["temperature", "power"]][:-1])).fit()
    assert list(fit.params.index) == list(ols.params.index)
    for own, theirs in ((fit.params, ols.params), (fit.bse, ols.bse), (fit.conf_int(0.2), ols.conf_int(0.2))):
        assert_allclose(own, theirs, rtol=1e-7)


def test_the_state_space_model_holds_the_lags(fit):
    system = fit.to_statespace()
    assert (system.dt, system.input_labels, system.output_labels) == (10, ["power"], ["temperature"])
    assert fit.lags > 1 and len(fit.A) > 1 and abs(np.linalg.eigvals(fit.A)).max() < 1
    assert_allclose(ct.dcgain(system), fit.steady_state_gain[0, 0])
    # The oven rests at 20 degrees with no power.
    assert fit.operating_point.state - fit.steady_state_gain @ fit.operating_point.input == pytest.approx(
        20, abs=1
    )


def test_a_datetime_index_gives_the_interval_and_the_gaps(oven):
    times = pd.Timestamp("2024-03-31", tz="Europe/Paris") + pd.to_timedelta(oven.pop("time"), unit="s")
    frame = oven.set_index(pd.DatetimeIndex(times).rename(None))
    options = {"states": "temperature", "inputs": "power", "intercept": True, "lags": 4}
    apart = lqac.identify([frame[:300], frame[320:]], **options)
    with pytest.warns(lqac.FitWarning):
        gapped = lqac.identify(frame.drop(frame.index[300:320]), **options)
    holed = frame.astype("Float64")
    holed.iloc[300:320] = pd.NA
    with pytest.warns(lqac.FitWarning, match="missing"):
        missing = lqac.identify(holed, **options)
    assert gapped.dt == 10
    assert_allclose(gapped.params, apart.params)
    assert_allclose(missing.params, apart.params)


def test_arrays_run_down_the_rows(oven, fit):
    x, u = oven.temperature.to_numpy(), oven.power.to_numpy()
    assert_allclose(lqac.identify(states=x, inputs=u[:-1], intercept=True, lags="auto").params, fit.params)
    with pytest.raises(ValueError, match="transpose"):
        lqac.identify(states=x[None], inputs=u[None])


def test_plots_return_their_axes_in_the_logs_time(fit):
    style = dict(plt.rcParams)
    runs = lqac.simulate(
        fit, lqac.Controller.from_fit(fit, setpoint=60, u_min=0, u_max=100), steps=50, runs=3
    )
    measured, applied = runs.plot()
    assert (measured.get_title(), applied.get_title()) == ("temperature", "power")
    assert [list(line.get_ydata()) for line in applied.lines[:2]] == [[0, 0], [100, 100]]
    assert measured.lines[0].get_xdata()[-1] == 500
    own = plt.subplots()[1]
    assert fit.plot(own) is own and np.diff(own.lines[0].get_xdata())[0] == 10
    assert len(lqac.compare("stable", ["auto", "fixed"], runs=3, steps=100).plot()[0].lines) == 2
    assert dict(plt.rcParams) == style
    plt.close("all")


def test_no_optional_package_is_needed_and_nothing_is_printed():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['pandas', 'matplotlib', 'control', 'scipy']))\n"
        "import lqac\n"
        "runs = lqac.simulate('stable', 'stepwise', steps=500, runs=1)\n"
        "import numpy as np; states = np.transpose([runs.states['x1'][0], runs.states['x2'][0]])\n"
        "fit = lqac.identify(states=states, inputs=runs.inputs['u1'][0]); fit.summary(); fit.conf_int()\n"
        "lqac.Controller.from_fit(fit, u_min=-1, u_max=1).step([0, 1])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
