"""What the first release of the package promised. Nothing in `tests/data/release-3` may be edited."""

import inspect
import json
import pickle
from functools import reduce
from pathlib import Path

import pytest

import lqac
from lqac._controller import Options

FOLDER = Path(__file__).parents[2] / "tests" / "data" / "release-3"
STORED = json.loads((FOLDER / "python.json").read_text())


@pytest.mark.parametrize("name", STORED["names"])
def test_each_name_keeps_its_arguments(name):
    found, old = reduce(getattr, name.split("."), lqac), STORED["names"][name]
    if old is None:
        return
    parameters = inspect.signature(found).parameters
    for place, (argument, kind, default) in enumerate(old):
        parameter = parameters[argument]
        assert parameter.kind.name == kind
        assert kind != "POSITIONAL_OR_KEYWORD" or list(parameters).index(argument) == place
        assert default is None or repr(parameter.default) == default
    added = [each for key, each in parameters.items() if key not in [entry[0] for entry in old]]
    assert all(each.default is not each.empty for each in added)


def test_a_controller_keeps_its_keywords():
    assert set(STORED["options"]) <= set(Options.__annotations__)


def test_a_pickled_controller_opens_whole_and_goes_on():
    controller, old = pickle.loads((FOLDER / "controller.pickle").read_bytes()), STORED["controller"]
    assert controller.steps == old["steps"] and controller.setpoint == [60]
    assert controller.gain.positive_feedback[0] == pytest.approx(old["gain"][0])
    assert controller.step(55.9)[0] == pytest.approx(old["next_input"], rel=0.01)


def test_a_pickled_fit_opens_whole_and_makes_a_controller():
    fit, old = pickle.loads((FOLDER / "fit.pickle").read_bytes()), STORED["fit"]
    assert (fit.params.tolist(), fit.A.tolist(), fit.dt, fit.lags, fit.summary()) == tuple(old.values())
    assert len(fit.plot()) == 2
    assert 0 <= lqac.Controller.from_fit(fit, R=0.01, setpoint=60, u_min=0, u_max=100).step(55)[0] <= 100
