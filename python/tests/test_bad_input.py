"""Bad input is a ValueError that names the argument, and changes nothing."""

import pickle

import control as ct
import numpy as np
import pandas as pd
import pytest

import lqac

UNSTABLE = ([[1.1, 0.1], [0, 0.9]], [0, 1])
LOG = pd.DataFrame({"x": np.sin(np.arange(50.0) ** 2), "u": np.cos(np.arange(50.0) ** 3), "note": "text"})

REFUSALS = [
    ("A", lambda: lqac.lqr([[np.nan]], 1, 1, 1)),
    ("A", lambda: lqac.lqr([[1, 2], [3]], 1, 1, 1)),
    ("A", lambda: lqac.lqr([[1j]], 1, 1, 1)),
    ("B", lambda: lqac.lqr(np.eye(2), np.ones((3, 1)), 1, 1)),
    ("Q", lambda: lqac.lqr(*UNSTABLE, [1, 2, 3], 1)),
    ("R", lambda: lqac.lqr(*UNSTABLE, 1, -1)),
    ("dt", lambda: lqac.lqr(ct.tf(1, [1, 1]), 1, 1)),
    ("dt", lambda: lqac.lqr(*UNSTABLE, 1, 1, dt=0.1)),
    ("lacks b and has the unknown c", lambda: lqac.Controller(1, {"a": 1, "b": 2}, u_max={"a": 1, "c": 2})),
    ("system", lambda: lqac.Plant("no such plant")),
    ("K0", lambda: lqac.Plant(UNSTABLE)),
    ("sigma", lambda: lqac.Plant("stable", sigma=-1)),
    ("K0 needs its sign.*negative_feedback.*positive_feedback", lambda: lqac.Controller(1, 1, K0=[[0.5]])),
    ("one sign", lambda: lqac.Gain()),
    ("u_max", lambda: lqac.Controller(1, 1, u_min=1, u_max=0)),
    ("seed", lambda: lqac.Controller(1, 1, seed=-1)),
    ("lags", lambda: lqac.Controller(1, 1, lags="many")),
    ("policy", lambda: lqac.Controller(1, 1, policy='ofu"\n')),
    ("states", lambda: lqac.identify(LOG, "y", "u")),
    ("inputs", lambda: lqac.identify(LOG, "x", "note")),
    ("inputs", lambda: lqac.identify(LOG, "x", 3)),
    ("lags", lambda: lqac.identify(LOG, "x", "u", lags=10**9)),
    ("hold_out", lambda: lqac.identify(LOG, "x", "u", hold_out=2)),
    ("log", lambda: lqac.identify(LOG[:0], "x", "u")),
    ("log", lambda: lqac.identify([], "x", "u")),
    ("log", lambda: lqac.identify(LOG.assign(x=np.inf), "x", "u")),
    ("steps", lambda: lqac.simulate("stable", steps=0)),
    ("runs", lambda: lqac.simulate("stable", runs=10**6, steps=10**6)),
    ("x0", lambda: lqac.simulate("stable", x0=[1, 2, 3])),
    ("controller", lambda: lqac.simulate("stable", lqac.Controller(1, 1))),
    ("threads", lambda: lqac.simulate("stable", threads=0)),
    ("policies", lambda: lqac.compare("stable", [3])),
    ("plants", lambda: lqac.compare([], "auto")),
    ("claim", lambda: lqac.verify("stable", "theorem-9")),
]


@pytest.mark.parametrize(("name", "call"), REFUSALS)
def test_it_is_refused_by_name(name, call):
    with pytest.raises(ValueError, match=name) as raised:
        call()
    assert isinstance(raised.value, lqac.InputError) and " --" not in str(raised.value)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_a_gain_of_the_wrong_sign_is_pointed_out():
    K = ct.dlqr(UNSTABLE[0], [[0], [1]], np.eye(2), 1)[0]
    assert np.array_equal(lqac.Plant(UNSTABLE, K0=lqac.Gain(negative_feedback=K)).K0.positive_feedback, -K)
    with pytest.raises(ValueError, match="other sign"):
        lqac.Plant(UNSTABLE, K0=lqac.Gain(positive_feedback=K))
    with pytest.raises(TypeError, match="positive_feedback"):
        np.ones((2, 1)) @ lqac.Gain(negative_feedback=K)


def test_a_refused_step_leaves_the_controller_unchanged():
    controller = lqac.Controller(Q=[1, 1], R=1)
    controller.step([0.1, 0.2])
    before = pickle.dumps(controller)
    for x in ([np.nan, 0.0], [1.0], "12", None, np.ones((2, 2)), [1e200, 0.0]):
        with pytest.raises(ValueError, match="state"):
            controller.step(x)
    assert pickle.dumps(controller) == before


def test_a_frozen_sensor_is_a_warning_that_stays():
    controller, rng, x = lqac.Controller(1, 0.1, setpoint=1, u_min=-5, u_max=5), np.random.default_rng(0), 0.0
    for _ in range(400):
        x = 0.8 * x + controller.step(x)[0] + 0.05 * rng.normal()
    with pytest.warns(lqac.ControlWarning, match="sensor") as issued:
        for _ in range(100):
            controller.step(x)
    assert [str(warning.message) for warning in issued] == controller.warnings
    assert issued[0].filename == __file__
